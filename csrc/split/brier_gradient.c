/* Brier score gradient splitting: bs.gradient. The horizon t is the node's last event time at which
 * its Kaplan-Meier curve S is above 1 - prob, or else its first. The variance rule then splits the
 * gradient of the Brier score at t, w_i (alive_i - S(t)) (Graf and others, 1999).
 *
 * The weight is 0 for a row censored before t, and else 1 / G(min(T_i, t)-). With Y at risk, the
 * chance G(u-) of being uncensored is proportional to Y(u) / S(u-), so one curve serves for both.
 */
#include "split/risk_sets.h"
#include "split/variance.h"
#include "support/table.h"

typedef struct {
    Variance *variance;
    const RfTable *y;
    double prob;
} BrierGradient;

static void *create(const RuleSetup *setup, Arena *arena) {
    BrierGradient *self = NEW(arena, BrierGradient, 1);
    if (!self) return NULL;
    *self =
        (BrierGradient){variance_create(setup, arena), setup->y, setup->splitting->parameters[0]};
    return self;
}

static bool prepare(void *state, const RuleNode *node) {
    const BrierGradient *self = state;
    const Cases *cases = &node->cases;
    if (!survival_varies(self->y, cases)) return false;
    const double *time = column_of(self->y, RF_TIME), *status = column_of(self->y, RF_STATUS);
    double *gradients = self->variance->responses, at_risk = 0, survival = 1, weight = 0;
    for (int32_t i = 0; i < cases->n; i++)
        at_risk += cases->weights[i];

    /* The cases run from the latest time, so those at risk at the horizon are the first ones. */
    int32_t n_at_horizon = 0, n_later = 0;
    for (int32_t end = cases->n, begin; end > 0; end = begin) {
        double now = time[cases->rows[end - 1]], tied = 0, events = 0;
        for (begin = end; begin > 0 && time[cases->rows[begin - 1]] == now; begin--) {
            tied += cases->weights[begin - 1];
            events += cases->weights[begin - 1] * (status[cases->rows[begin - 1]] > 0);
        }
        if (events > 0) {
            double after = survival * (1 - events / at_risk);
            if (n_at_horizon && after <= 1 - self->prob + 1e-12) break;
            weight = survival / at_risk;
            survival = after;
            n_at_horizon = end;
            n_later = begin;
        }
        for (int32_t i = begin; i < end; i++)
            gradients[i] = weight;
        at_risk -= tied;
    }
    for (int32_t i = 0; i < cases->n; i++) {
        bool died = i >= n_later && status[cases->rows[i]] > 0;
        gradients[i] = died               ? -survival * gradients[i]
                       : i < n_at_horizon ? (1 - survival) * weight
                                          : 0;
    }
    return variance_prepare_responses(self->variance, cases);
}

static void score_lanes(void *state, const Lanes *lanes, double scores[LANES]) {
    variance_score_lanes(((BrierGradient *)state)->variance, lanes, scores);
}

static void score_sorted(void *state, const SortedCuts *cuts, double *scores) {
    variance_score_sorted(((BrierGradient *)state)->variance, cuts, scores);
}

const SplitRule brier_gradient_rule = {
    .create = create, .prepare = prepare, .score_lanes = score_lanes, .score_sorted = score_sorted};
