/* Growing the branches of one tree. */
#ifndef RF_GROW_H
#define RF_GROW_H

#include "split/search.h"
#include "tree/layout.h"
#include "tree/node_sizer.h"
#include "tree/row_cache.h"

/* An array that grows. */
typedef struct {
    char *data;
    int64_t bytes, room;
} Store;

/* One thread's workspace. After grow_tree it holds the tree, and the in-bag rows by node. */
typedef struct {
    Search search;
    RowCache row_caches[MOST_ROW_CACHES];
    int n_row_caches; /* in use, one inside another */
    Layout layout;
    NodeSizer node_sizer;
    Tree tree;
    int32_t n_leaves;
    int nesting; /* of calls to grow_from */
    RfNode *nodes;
    RfCover *covers;
    Store subsets, terms;
    Arena *arena;
} Grower;

void grower_create(Grower *grower, const RfGrowth *growth, const Training *training,
                   const RfJob *job, const SplitRule *rule, const RuleSetup *setup, Arena *arena);

RfStatus grow_tree(Grower *grower, uint64_t key, Bag bag);

#endif
