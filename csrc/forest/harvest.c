#include "forest/harvest.h"

#include <stdlib.h>
#include <string.h>

#include "support/tasks.h"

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

/* The last tree goes first: a heap shrinks only from its top, and so the forest is not held twice.
 */
static RfStatus move_tree(const void *shared, void *scratch, int64_t task) {
    (void)scratch;
    const RfHarvest *harvest = shared;
    struct Piece *pieces = harvest->pieces[harvest->n_trees - 1 - task];
    for (struct Piece *piece = pieces; piece < pieces + RF_N_PARTS; piece++) {
        if (piece->bytes) memcpy(piece->destination, piece->data, (size_t)piece->bytes);
        free(piece->data);
        *piece = (struct Piece){NULL, NULL, 0};
    }
    return RF_OK;
}

RfStatus rf_harvest_take(RfJob *job, RfHarvest *harvest, void *destinations[]) {
    for (int part = 0; part < RF_N_PARTS; part++) {
        char *end = destinations[part];
        for (int32_t tree = 0; tree < harvest->n_trees; tree++) {
            harvest->pieces[tree][part].destination = end;
            end += harvest->pieces[tree][part].bytes;
        }
    }
    return run_tasks(job, (Tasks){harvest->n_trees, harvest, NULL, move_tree, true});
}

void rf_harvest_free(RfHarvest *harvest) {
    for (int32_t tree = 0; tree < harvest->n_trees; tree++)
        for (int part = 0; part < RF_N_PARTS; part++)
            free(harvest->pieces[tree][part].data);
    free(harvest->pieces);
    free(harvest);
}
