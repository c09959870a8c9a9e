/* Concordance between predicted risk and survival time, in O(n log n).
 *
 * An event is compared with every row that outlasts it, a censoring at the same time included. The
 * pair counts 1 if the event had the higher risk and 1/2 if the risks tie. Two events at one time
 * count 1 if their risks tie, else 1/2. With delayed entry only rows that have entered are
 * compared; the steps must then count every time at which one of these rows has an event.
 *
 * Harrell's index for one cause leaves out the rows with another. Uno's weighs a pair by its
 * event's censoring weight; there a row with another cause stays at risk, and once past its time is
 * weighed by the geometric mean of the two weights (Wolbers and others, 2014). */
#ifndef RF_CONCORDANCE_H
#define RF_CONCORDANCE_H

#include "rfsrc.h"
#include "support/prefix.h"
#include "support/sort.h"

typedef struct {
    const RfTable *y;
    const double *censoring_weights;
    const int32_t *by_time; /* the latest first */
    Sorter sorter;
    int32_t *rows, *ranks, *tied; /* `tied` is by rank, and all 0 between uses */
    double *risks, *entries;
    PrefixSums rivals; /* by rank: the rows that the next event is compared with */
    int32_t n, n_ranks;
} Concordance;

void concordance_create(Concordance *self, const RfTable *y, const double *censoring_weights,
                        Arena *arena);

/* Row i's risk is risks[i * stride]. NaN if no pair can be compared. */
double concordance(Concordance *self, const double *risks, int64_t stride, int32_t cause);

#endif
