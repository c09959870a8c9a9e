/* Filling a tree's leaves with estimates from the rows laid out in them. */
#ifndef RF_FILL_H
#define RF_FILL_H

#include "forest/tree_buffer.h"
#include "leaf/estimator.h"
#include "tree/layout.h"

typedef struct {
    LeafSetup setup;
    Estimator *estimate;
    int32_t *leaf_nodes;
    RfJump *jumps;
    double *inherited;
} Filler;

void filler_create(Filler *filler, const RfLeaves *options, const RfTable *y, int64_t max_leaves,
                   Arena *arena);

/* Stores the values and jumps as those of the buffer's tree `number`. */
RfStatus fill_leaves(Filler *filler, const Tree *tree, const Layout *layout,
                     RfTreeBuffer *tree_buffer, int64_t number);

#endif
