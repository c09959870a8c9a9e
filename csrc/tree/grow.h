/* Growing the branches of one tree. */
#ifndef RF_GROW_H
#define RF_GROW_H

#include "split/search.h"
#include "tree/excerpt.h"
#include "tree/layout.h"

/* One thread's workspace. After grow_tree it holds the tree, and the in-bag rows by node. */
typedef struct {
    Search search;
    Excerpt excerpts[MOST_EXCERPTS];
    int n_excerpts; /* in use, one inside another */
    Layout layout;
    Tree tree;
    int32_t n_leaves;
    RfNode *nodes;
    RfCover *covers;
    uint32_t *subsets;
    int64_t n_words, room_for_words;
    Arena *arena;
} Grower;

void grower_create(Grower *grower, const Training *training, const RfJob *job,
                   const SplitRule *rule, const RuleSetup *setup, Arena *arena);

/* `counts` are the in-bag counts of the caller's rows. */
RfStatus grow_tree(Grower *grower, uint64_t key, RfNarrow counts);

#endif
