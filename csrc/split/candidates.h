/* Trying one variable. Its ranks, by case, are in `search->keys`; not all are equal. */
#ifndef RF_CANDIDATES_H
#define RF_CANDIDATES_H

#include "split/search.h"

typedef struct {
    int32_t variable;
    Range range;
    Cases cases;
    uint32_t size; /* of the node */
    bool tie_free;
    bool missing_right; /* if missing values are placed, they have a rank above or below the rest */
    void *state;        /* of the rule, prepared for these cases */
} Trial;

void try_cut_points(Search *search, const Trial *trial);

/* The same for cases that are already in order, which needs nothing in `search->keys`. Cases
 * without ties need no sorted keys. */
void try_sorted_cuts(Search *search, const Trial *trial, const int32_t *order,
                     const int32_t *sorted_keys);

/* Scores lanes into `search->scores`, and returns challenge_best's answer. */
int32_t challenge_with_lanes(Search *search, const Trial *trial, const Lanes *lanes,
                             const int32_t *labels);

void try_subsets(Search *search, const Trial *trial);

/* Lists the distinct keys in `search->pool` and returns their number. */
int32_t distinct_keys(Search *search, const Trial *trial);

/* If one of the scores beats the best so far, makes this the best variable and returns that
 * candidate's label, the least of any that tie. Otherwise returns -1. */
int32_t challenge_best(Search *search, const Trial *trial, const double *scores,
                       const int32_t *labels, int32_t count);

#endif
