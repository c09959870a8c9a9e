/* Where finished trees wait until the caller takes them. */
#ifndef RF_HARVEST_H
#define RF_HARVEST_H

#include "rfsrc.h"

struct RfHarvest {
    int32_t n_trees;
    struct Piece {
        void *data, *destination;
        int64_t bytes;
    } (*pieces)[RF_N_PARTS];
};

/* Makes room for one part of a tree; NULL if there is none. */
void *harvest_reserve(RfHarvest *harvest, int64_t tree, RfPart part, int64_t bytes);

/* The same, and copies the part there. */
bool harvest_store(RfHarvest *harvest, int64_t tree, RfPart part, const void *data, int64_t bytes);

#endif
