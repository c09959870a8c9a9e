/* Trying one variable. Its ranks, by case, are in `search->keys`; none is missing and not all are
 * equal. */
#ifndef RF_CANDIDATES_H
#define RF_CANDIDATES_H

#include "split/search.h"

typedef struct {
    int32_t variable;
    Range range;
    Cases cases;
    void *state; /* of the rule, prepared for these cases */
} Trial;

void try_cut_points(Search *search, const Trial *trial);
void try_subsets(Search *search, const Trial *trial);

/* Lists the distinct keys in `search->pool` and returns their number. */
int32_t distinct_keys(Search *search, const Trial *trial);

/* If one of the scores beats the best so far, makes this the best variable and returns that
 * candidate's label, the least of any that tie. Otherwise returns -1. */
int32_t challenge_best(Search *search, const Trial *trial, const double *scores,
                       const int32_t *labels, int32_t count);

#endif
