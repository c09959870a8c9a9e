/* The generalized forests' limits on lopsided splits, as RfBalance states them. They apply on top
 * of any rule. Every limit only gets easier to meet as a daughter gains rows. */
#ifndef RF_BALANCE_H
#define RF_BALANCE_H

#include "split/rule.h"

/* Each case has a vector of terms, and a daughter is judged by their sums: its rows, its events,
 * its weight, and for each arm its rows below the mean and its weighted deviations and their
 * squares. */
typedef struct {
    RfBalance limits;
    const RfTable *y;
    int32_t n_terms, n_cases;
    int64_t stride;
    double *terms;        /* term x case */
    double *totals;       /* the node's sums */
    double *least_spread; /* by arm */
    double least_rows, least_events;
    double *sums, *rest; /* one daughter's, and the other's */
    double (*lane_sums)[LANES];
    double unit; /* what the rule scores for one unit of penalty */
} Balance;

void balance_create(Balance *self, const RuleSetup *setup, Arena *arena);

/* False if no split of these cases could be balanced. */
bool balance_prepare(Balance *self, const Cases *cases);

/* Refuses the lanes that are not balanced, and takes the penalty from the others. */
void balance_lanes(Balance *self, const Lanes *lanes, double scores[LANES]);

/* The same for sorted cuts, in two steps, so that the refused ones need no score. */
void balance_narrow(Balance *self, SortedCuts *cuts);
void balance_penalise(Balance *self, const SortedCuts *cuts, double *scores);

#endif
