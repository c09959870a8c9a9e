/* One thread's dynamic programme (Huisman and others, 2024, equation 10): the best tree on a set of
 * rows is a leaf, or a split with the best trees on its two sides.
 *
 * The best trees so far are upper bounds. A side's least cost, and then its solution, is a lower
 * bound, and a split is left as soon as these show that it improves on nothing. The bounds never
 * depend on what happens to be cached, so the same subproblems are solved on any number of threads.
 */
#ifndef RF_SUBTREES_H
#define RF_SUBTREES_H

#include "optimal/cache.h"
#include "optimal/depth_two.h"

/* The splits of a node that are worth trying. `inside` is by feature. */
typedef struct {
    int32_t n, *features;
    Summary *inside;
} Splits;

typedef struct {
    const Problem *problem;
    const RfJob *job;
    Cache *cache;
    PairSums pairs;
    DepthTwo depth_two;
    int32_t *sizes;
    Splits splits[RF_DEEPEST_OPTIMAL + 1]; /* these two are by the depth that remains */
    int32_t *rows[RF_DEEPEST_OPTIMAL + 1];
} Solver;

Solver *solver_create(const Problem *problem, const RfJob *job, Cache *cache, int32_t max_depth,
                      Arena *arena);

/* Valid until the next call with the same depth. */
const Splits *find_splits(Solver *solver, const Subset *node, int32_t depth);

/* Replaces those of `best` that a split on the feature beats. */
RfStatus try_split(Solver *solver, const Subset *node, const Splits *splits, int32_t feature,
                   Budget budget, Choice *best);

/* Only a depth above one can fail, or be cancelled. */
RfStatus solve(Solver *solver, const Subset *node, Budget budget, Choice *best);

/* Spells out the tree behind a choice for k splits, from the cache. Returns the end of `tree`. */
int32_t *write_tree(Solver *solver, const Subset *node, Budget budget, int32_t k, Choice choice,
                    int32_t *tree);

#endif
