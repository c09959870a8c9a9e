/* For each pair of features, the sums over the rows where both hold.
 *
 * A row is entered once for each pair of axes, under its innermost features. Running sums from the
 * inner features to the outer ones give the rest. The tables of a node's daughters then cost
 * little: one grows from threshold to threshold, and the other is what remains of the node's own.
 */
#ifndef RF_PAIR_SUMS_H
#define RF_PAIR_SUMS_H

#include "optimal/problem.h"

typedef struct {
    const Problem *problem;
    const RfJob *job;
    int64_t n_pairs, *offset; /* features i <= j are at offset[i] + j */
    Sums *whole, *inside, *outside;
    Sums *entered;     /* `inside` before the running sums */
    Fingerprint owner; /* the rows of `whole` */
    int32_t feature;   /* that `inside` is for, or -1 */
    int32_t *rows, *holding;
} PairSums;

void pair_sums_create(PairSums *pairs, const Problem *problem, const RfJob *job, Arena *arena);

/* Each table is valid until the next call, and is incomplete if the job was cancelled. */
const Sums *pairs_of_node(PairSums *pairs, const Subset *node);
const Sums *pairs_of_daughter(PairSums *pairs, const Subset *node, int32_t feature, bool inside);

#endif
