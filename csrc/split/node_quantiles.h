/* A node's outcomes in order, and their quantiles, which the quantile rules share. */
#ifndef RF_NODE_QUANTILES_H
#define RF_NODE_QUANTILES_H

#include "split/rule.h"
#include "support/sort.h"

/* The quantiles part the line into bins: bin k ends with bounds[k], and the last has no end. */
typedef struct {
    const RfTable *y;
    int32_t n_probs;
    const double *probs; /* increasing */
    Sorter sorter;
    const int32_t *order; /* the cases by increasing outcome */
    double *values;       /* by case: the outcome less the node's least */
    double weight;
    double *bounds; /* on the scale of `values` */
} NodeQuantiles;

void node_quantiles_create(NodeQuantiles *quantiles, const RuleSetup *setup, Arena *arena);

/* False if the outcomes are all equal. */
bool node_quantiles_prepare(NodeQuantiles *quantiles, const RuleNode *node);

/* The bin of a value, which is known to be `first` or a later one. */
static inline int32_t bin_of(const NodeQuantiles *quantiles, double value, int32_t first) {
    for (int32_t count = quantiles->n_probs + 1 - first; count > 1; count -= count / 2)
        first += quantiles->bounds[first + count / 2 - 1] < value ? count / 2 : 0;
    return first;
}

#endif
