#include "forest/tree_buffer.h"

#include <stdlib.h>
#include <string.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "support/tasks.h"

enum { BYTES_A_RELEASE = 1 << 25 };

RfTreeBuffer *rf_tree_buffer_new(int32_t n_trees) {
    RfTreeBuffer *tree_buffer = malloc(sizeof *tree_buffer);
    if (!tree_buffer) return NULL;
    *tree_buffer = (RfTreeBuffer){n_trees, calloc((size_t)n_trees, sizeof *tree_buffer->pieces)};
    if (tree_buffer->pieces) return tree_buffer;
    free(tree_buffer);
    return NULL;
}

void *tree_buffer_reserve(RfTreeBuffer *tree_buffer, int64_t tree, RfPart part, int64_t bytes) {
    struct Piece *piece = &tree_buffer->pieces[tree][part];
    piece->data = malloc(bytes ? (size_t)bytes : 1);
    piece->bytes = piece->data ? bytes : 0;
    return piece->data;
}

bool tree_buffer_store(RfTreeBuffer *tree_buffer, int64_t tree, RfPart part, const void *data,
                       int64_t bytes) {
    void *room = tree_buffer_reserve(tree_buffer, tree, part, bytes);
    if (room && bytes) memcpy(room, data, (size_t)bytes);
    return room != NULL;
}

void rf_tree_buffer_sizes(const RfTreeBuffer *tree_buffer, RfPart part, int64_t *bytes_by_tree) {
    for (int32_t tree = 0; tree < tree_buffer->n_trees; tree++)
        bytes_by_tree[tree] = tree_buffer->pieces[tree][part].bytes;
}

typedef struct {
    const RfTreeBuffer *tree_buffer;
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
    struct Piece *pieces = move->tree_buffer->pieces[tree];
    for (struct Piece *piece = pieces; piece < pieces + RF_N_PARTS; piece++) {
        if (piece->bytes) memcpy(piece->destination, piece->data, (size_t)piece->bytes);
        free(piece->data);
        *piece = (struct Piece){NULL, NULL, 0};
    }
    if ((tree + 1) % move->trees_a_release == 0) release_freed_memory();
    return RF_OK;
}

RfStatus rf_tree_buffer_take(RfJob *job, RfTreeBuffer *tree_buffer, void *destinations[]) {
    int64_t bytes = 1;
    for (int part = 0; part < RF_N_PARTS; part++) {
        char *end = destinations[part];
        for (int32_t tree = 0; tree < tree_buffer->n_trees; tree++) {
            struct Piece *piece = &tree_buffer->pieces[tree][part];
            piece->destination = end;
            end += piece->bytes;
            bytes += piece->bytes;
        }
    }
    Move move = {tree_buffer, 1 + (int64_t)tree_buffer->n_trees * BYTES_A_RELEASE / bytes};
    return run_tasks(job, (Tasks){tree_buffer->n_trees, &move, NULL, move_tree, true});
}

void rf_tree_buffer_free(RfTreeBuffer *tree_buffer) {
    for (int32_t tree = 0; tree < tree_buffer->n_trees; tree++)
        for (int part = 0; part < RF_N_PARTS; part++)
            free(tree_buffer->pieces[tree][part].data);
    free(tree_buffer->pieces);
    free(tree_buffer);
}
