/* Ruling out cut points by a lower bound on the log-rank variance, which is much the cheaper.
 *
 * The event times are put in groups. Counting only the cases that outlast a group can only lower
 * its terms w Yl (Y - Yl), and so can leaving the cases between two cuts out of both daughters. */
#ifndef RF_LOGRANK_BOUND_H
#define RF_LOGRANK_BOUND_H

#include "split/risk_sets.h"

enum { TIME_GROUPS = 32 };

typedef struct {
    bool is_known, is_usable; /* for this node; it is usable if every case has weight 1 */
    int32_t last_time[TIME_GROUPS], at_risk[TIME_GROUPS];
    float w[TIME_GROUPS];
} VarianceBound;

/* The number of the first cuts, after which none can score above `cuts->to_beat`. */
int32_t count_hopeful_cuts(VarianceBound *bound, RiskSets *sets, const SortedCuts *cuts);

#endif
