/* The variance rule's parts, for rules that first turn the outcome into a number for each row. */
#ifndef RF_VARIANCE_H
#define RF_VARIANCE_H

#include "split/rule.h"

typedef struct {
    const RfTable *y;
    int weighting;
    double *responses; /* by case; centred and weighted once prepared */
    double *weights;   /* 0 where the response is missing */
    bool equal_weights;
    double variance, unit;
    double *centred, *squares;
    double *items;  /* for buckets: by case, 1 and its response, or those of several outcomes */
    int n_in_items; /* how many responses they hold */
    double weight, square;                        /* the node's totals */
    double *left_weight, *left_sum, *left_square; /* by cut point */
} Variance;

void *variance_create(const RuleSetup *setup, Arena *arena);

/* Prepares the responses that the caller has written; false if they are all equal. */
bool variance_prepare_responses(Variance *variance, const Cases *cases);

void variance_score_lanes(void *state, const Lanes *lanes, double scores[LANES]);

/* The same for up to three outcomes in one pass, which must be those that it was last given unless
 * the first has been prepared since. False if they do not allow it. */
bool variance_score_together(Variance *const *each, int count, const Lanes *lanes,
                             double scores[][LANES]);
void variance_score_sorted(void *state, const SortedCuts *cuts, double *scores);

#endif
