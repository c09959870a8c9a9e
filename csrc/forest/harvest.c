#include "forest/harvest.h"

#include <stdlib.h>
#include <string.h>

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

void rf_harvest_take(RfHarvest *harvest, RfPart part, void *destination) {
    char *end = destination;
    for (int32_t tree = 0; tree < harvest->n_trees; tree++) {
        struct Piece *piece = &harvest->pieces[tree][part];
        if (piece->bytes) memcpy(end, piece->data, (size_t)piece->bytes);
        end += piece->bytes;
        free(piece->data);
        *piece = (struct Piece){NULL, 0};
    }
}

void rf_harvest_free(RfHarvest *harvest) {
    for (int32_t tree = 0; tree < harvest->n_trees; tree++)
        for (int part = 0; part < RF_N_PARTS; part++)
            free(harvest->pieces[tree][part].data);
    free(harvest->pieces);
    free(harvest);
}
