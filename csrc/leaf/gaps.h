/* With entry times, a leaf may have no one at risk for a stretch before its last exit. Counting no
 * hazard there would make late entrants look safe. So the number that ranks risk gives such a gap
 * the hazard of all the training rows, times the leaf's ratio of observed to expected events. */
#ifndef RF_GAPS_H
#define RF_GAPS_H

#include "leaf/estimator.h"
#include "leaf/incidence.h"

typedef struct {
    const LeafSetup *setup;
    const int32_t *rows; /* latest exit first */
    int32_t n_left;      /* of the rows, the first so many have a gap to look for before them */
    int32_t from;        /* the step at which the next gap may begin */
    double *ratios;      /* by cause */
    double *entries;     /* the earliest among each row and those that outlast it */
} Gaps;

/* Takes over the setup's scratch space. There are no gaps without entry times. */
Gaps gaps_of(const LeafSetup *setup, Cases cases);

/* Adds to `values` the gaps before an event time: their hazard, or if `incidence` is not NULL their
 * incidence, times its reach. */
void bridge_gaps(Gaps *gaps, int32_t time, Incidence *incidence, double *values);

#endif
