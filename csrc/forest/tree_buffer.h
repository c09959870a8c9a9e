/* Where finished trees wait until the caller takes them. */
#ifndef RF_TREE_BUFFER_H
#define RF_TREE_BUFFER_H

#include "rfsrc.h"

struct RfTreeBuffer {
    int32_t n_trees;
    struct Piece {
        void *data, *destination;
        int64_t bytes;
    } (*pieces)[RF_N_PARTS];
};

/* Makes room for one part of a tree; NULL if there is none. */
void *tree_buffer_reserve(RfTreeBuffer *tree_buffer, int64_t tree, RfPart part, int64_t bytes);

/* The same, and copies the part there. */
bool tree_buffer_store(RfTreeBuffer *tree_buffer, int64_t tree, RfPart part, const void *data,
                       int64_t bytes);

#endif
