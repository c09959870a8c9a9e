/* What SHAP needs of a forest whatever the rows: the leaves' outputs, their means, path lengths. */
#ifndef RF_SHAP_SETUP_H
#define RF_SHAP_SETUP_H

#include <math.h>

#include "rfsrc.h"
#include "support/slices.h"

/* The most that any path has. */
typedef struct {
    int32_t depth, n_variables;
} Longest;

/* Leaves are numbered across the trees. Ensembles pass over one that has no estimate. */
static inline bool has_estimate(const RfForest *forest, int64_t leaf) {
    return !isnan(forest->values[leaf * forest->width]);
}

void read_leaf(const RfForest *forest, int64_t leaf, const RfOutputs *outputs, Slice wanted,
               double *estimates);

/* A base value is the mean of the leaves that have an estimate, each weighted by its path's share.
 */
RfStatus setup_forest(RfJob *job, const RfQuery *query, const RfOutputs *outputs,
                      double *base_values, Longest *longest);

#endif
