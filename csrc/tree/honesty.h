/* Honest leaves: a tree that some rows shaped is filled with others (Athey and Imbens, 2016). */
#ifndef RF_HONESTY_H
#define RF_HONESTY_H

#include "tree/descent.h"

typedef struct {
    RfForest forest; /* of the one tree */
    int64_t node_start[2], subset_start;
    RfQuery query;
    Placement placement;
    RfNode *nodes;
    RfCover *covers;
    int32_t *origins, *leaf_numbers;
} Honesty;

void honesty_create(Honesty *honesty, const RfGrowth *growth, Arena *arena);

/* Places the estimating rows in a copy of the tree, whose covers then count them. Pruning replaces
 * each split that has an empty daughter by the other one. */
const Placement *repopulate(Honesty *honesty, const Tree *tree, RfNarrow roles, bool prune);

#endif
