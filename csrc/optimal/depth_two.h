/* The best trees of depth two from pair sums alone (Huisman and others, 2024, algorithm 1). Two
 * features make four leaves, whose costs serve whichever of the two is at the root. */
#ifndef RF_DEPTH_TWO_H
#define RF_DEPTH_TWO_H

#include "optimal/budget.h"
#include "optimal/pair_sums.h"

typedef struct {
    const PairSums *pairs;
    int32_t *sizes, *features;
    Sums *sides;           /* two for each listed feature: its inside, then its outside */
    double *whole, *split; /* the cost of each side as a leaf, and with its best split */
    Sums *leaves;
    double *costs;
} DepthTwo;

void depth_two_create(DepthTwo *self, const PairSums *pairs, Arena *arena);

/* Chooses for 0 to 3 splits, given one of the tables of `pairs` and the sums over its rows. */
void solve_depth_two(DepthTwo *self, const Sums *table, Sums all, Choice *best);

#endif
