/* The log-rank numerator U and variance V of one cause, for many splits of a node at once.
 *
 * With d_k events among Y_k at risk at the node's k-th event time, Yl_k of them on the left:
 *   U = the sum over left rows of the martingale residual, event - H(time)
 *   V = the sum over k of w_k Yl_k (Y_k - Yl_k),   w_k = d_k (Y_k - d_k) / (Y_k^2 (Y_k - 1)) */
#ifndef RF_RISK_SETS_H
#define RF_RISK_SETS_H

#include "split/rule.h"
#include "split/timeline.h"
#include "support/prefix.h"

/* What a case is exposed to: the sums W of w_k and B of w_k Y_k over its `n_times` event times. */
typedef struct {
    double weight, residual, w, b;
    int32_t n_times;
} Exposure;

/* The timeline as one cause sees it. */
typedef struct {
    int32_t n;
    int32_t *cases;
    double *weights, *residuals; /* the residuals are weighted */
    double *at_risk;             /* Y once this item has been counted */
    double *w;                   /* w_k for the last item at event time k, else 0 */
    double *events;
    bool has_entries, has_few_times;
    Exposure *exits, *entries; /* by case, for sorted cuts; worked out on first use */
    PrefixSums left_weights, left_exposures;
    int32_t n_times; /* with w_k > 0; -1 until the exposures are known */
} RiskSets;

void risk_sets_create(RiskSets *sets, int64_t max_items, Arena *arena);

/* In Gray's risk sets (`subdistribution`) a row with a competing event stays at risk to the end. */
void risk_sets_prepare(RiskSets *sets, const Timeline *timeline, int32_t cause,
                       bool subdistribution);

/* By case, for its exit. */
const Exposure *risk_sets_exposures(RiskSets *sets);

/* Each adds weight * U to `u` and weight^2 * V to `v`, for every lane or cut. */
void risk_sets_add_lanes(const RiskSets *sets, const Lanes *lanes, double weight, double u[LANES],
                         double v[LANES]);
void risk_sets_add_sorted(RiskSets *sets, const SortedCuts *cuts, double weight, double *u,
                          double *v);

/* Those of the log-rank rule's first cause, as it has prepared them. */
const RiskSets *logrank_risk_sets(const void *state);

/* Whether the rows of a survival outcome can differ: some event, and not all the same. */
bool survival_varies(const RfTable *y, const Cases *cases);

#endif
