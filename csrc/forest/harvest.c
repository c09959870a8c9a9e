#include "forest/harvest.h"

#include <stdlib.h>
#include <string.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "support/tasks.h"

enum { BYTES_A_RELEASE = 1 << 25 };

RfHarvest *rf_harvest_new(int32_t n_trees) {
    RfHarvest *harvest = malloc(sizeof *harvest);
    if (!harvest) return NULL;
    *harvest = (RfHarvest){n_trees, calloc((size_t)n_trees, sizeof *harvest->pieces)};
    if (harvest->pieces) return harvest;
    free(harvest);
    return NULL;
}

void *harvest_reserve(RfHarvest *harvest, int64_t tree, RfPart part, int64_t bytes) {
    struct Piece *piece = &harvest->pieces[tree][part];
    piece->data = malloc(bytes ? (size_t)bytes : 1);
    piece->bytes = piece->data ? bytes : 0;
    return piece->data;
}

bool harvest_store(RfHarvest *harvest, int64_t tree, RfPart part, const void *data, int64_t bytes) {
    void *room = harvest_reserve(harvest, tree, part, bytes);
    if (room && bytes) memcpy(room, data, (size_t)bytes);
    return room != NULL;
}

void rf_harvest_sizes(const RfHarvest *harvest, RfPart part, int64_t *bytes_by_tree) {
    for (int32_t tree = 0; tree < harvest->n_trees; tree++)
        bytes_by_tree[tree] = harvest->pieces[tree][part].bytes;
}

typedef struct {
    const RfHarvest *harvest;
    int64_t trees_a_release;
} Move;

/* glibc would keep the freed pieces, and so a large forest would be held twice. */
static void release_freed_memory(void) {
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}

static RfStatus move_tree(const void *shared, void *scratch, int64_t tree) {
    (void)scratch;
    const Move *move = shared;
    struct Piece *pieces = move->harvest->pieces[tree];
    for (struct Piece *piece = pieces; piece < pieces + RF_N_PARTS; piece++) {
        if (piece->bytes) memcpy(piece->destination, piece->data, (size_t)piece->bytes);
        free(piece->data);
        *piece = (struct Piece){NULL, NULL, 0};
    }
    if ((tree + 1) % move->trees_a_release == 0) release_freed_memory();
    return RF_OK;
}

RfStatus rf_harvest_take(RfJob *job, RfHarvest *harvest, void *destinations[]) {
    int64_t bytes = 1;
    for (int part = 0; part < RF_N_PARTS; part++) {
        char *end = destinations[part];
        for (int32_t tree = 0; tree < harvest->n_trees; tree++) {
            struct Piece *piece = &harvest->pieces[tree][part];
            piece->destination = end;
            end += piece->bytes;
            bytes += piece->bytes;
        }
    }
    Move move = {harvest, 1 + (int64_t)harvest->n_trees * BYTES_A_RELEASE / bytes};
    return run_tasks(job, (Tasks){harvest->n_trees, &move, NULL, move_tree, true});
}

void rf_harvest_free(RfHarvest *harvest) {
    for (int32_t tree = 0; tree < harvest->n_trees; tree++)
        for (int part = 0; part < RF_N_PARTS; part++)
            free(harvest->pieces[tree][part].data);
    free(harvest->pieces);
    free(harvest);
}
