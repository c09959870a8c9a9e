/* Log-rank score splitting (Hothorn and Lausen, 2003). Row i has the score
 *   a_i = event_i - the sum over rows k with T_k <= T_i of event_k / (1 + the rows later than T_k),
 * and the statistic standardises the left daughter's sum of scores. Its square is the variance
 * rule's score on the a_i, times (n - 1) / n. */
#include <math.h>

#include "split/risk_sets.h"
#include "split/variance.h"
#include "support/table.h"

static bool prepare(void *state, const RuleNode *node) {
    Variance *self = state;
    const Cases *cases = &node->cases;
    if (!survival_varies(self->y, cases)) return false;
    const double *time = column_of(self->y, RF_TIME), *status = column_of(self->y, RF_STATUS);

    /* The a_i are only needed up to a constant, so the sum may as well run from the latest time. */
    double later = 0, later_hazard = 0;
    for (int32_t begin = 0, end; begin < cases->n; begin = end) {
        double now = time[cases->rows[begin]], tied = 0, events = 0;
        for (end = begin; end < cases->n && time[cases->rows[end]] == now; end++) {
            double event = status[cases->rows[end]] > 0;
            self->responses[end] = event + later_hazard;
            tied += cases->weights[end];
            events += cases->weights[end] * event;
        }
        later_hazard += events / (1 + later);
        later += tied;
    }
    return variance_prepare_responses(self, cases);
}

static void take_roots(const Variance *self, double *scores, int32_t count) {
    double correction = (self->weight - 1) / self->weight;
    for (int32_t c = 0; c < count; c++)
        scores[c] = sqrt(scores[c] * correction);
}

static void score_lanes(void *state, const Lanes *lanes, double scores[LANES]) {
    variance_score_lanes(state, lanes, scores);
    take_roots(state, scores, LANES);
}

static void score_sorted(void *state, const SortedCuts *cuts, double *scores) {
    variance_score_sorted(state, cuts, scores);
    take_roots(state, scores, cuts->n_cuts);
}

const SplitRule logrank_score_rule = {.create = variance_create,
                                      .prepare = prepare,
                                      .score_lanes = score_lanes,
                                      .score_sorted = score_sorted};
