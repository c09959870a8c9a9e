/* What a leaf estimator is. To add one, write a file that defines it and list it in estimators.c.
 */
#ifndef RF_ESTIMATOR_H
#define RF_ESTIMATOR_H

#include "rfsrc.h"
#include "support/cases.h"

typedef struct {
    const RfLeaves *options;
    const RfTable *y;
    double *scratch; /* for a survival outcome: as many as there are rows and causes */
} LeafSetup;

/* Writes the leaf's `width` values, NaN where the cases say nothing, and at most one jump for each
 * case, in time order. Returns the number of jumps. */
typedef int32_t Estimator(const LeafSetup *setup, const Cases *cases, double *values,
                          RfJump *jumps);

Estimator *find_estimator(const char *name); /* or NULL */

Estimator estimate_means, estimate_mortality, estimate_years_lost;

#endif
