#include "split/risk_sets.h"

#include "split/vector.h"
#include "support/table.h"

/* What a case is exposed to: the sums W of w_k and B of w_k Y_k over its `n_times` event times. */
typedef struct Exposure {
    double weight, residual, w, b;
    int32_t n_times;
} Exposure;

typedef struct Pair {
    double weight, weighted_w;
} Pair;

void risk_sets_create(RiskSets *sets, int32_t max_rows, Arena *arena) {
    int64_t room = (int64_t)max_rows + 1;
    sets->cases = NEW(arena, int32_t, room);
    sets->weights = NEW(arena, double, room);
    sets->residuals = NEW(arena, double, room);
    sets->at_risk = NEW(arena, double, room);
    sets->w = NEW(arena, double, room);
    sets->events = NEW(arena, double, room);
    sets->exposures = NEW(arena, Exposure, room);
    sets->tree = NEW(arena, Pair, room);
}

bool survival_varies(const RfTable *y, const Cases *cases) {
    const double *time = column_of(y, RF_TIME), *status = column_of(y, RF_STATUS);
    int32_t first = cases->rows[0];
    for (int32_t i = 1; i < cases->n; i++) {
        int32_t row = cases->rows[i];
        if (status[row] != status[first] || (status[row] > 0 && time[row] != time[first]))
            return true;
    }
    return false;
}

static void order_cases(RiskSets *sets, const int32_t *statuses, int32_t cause,
                        bool subdistribution) {
    int32_t joined = 0;
    for (int32_t i = 0; subdistribution && i < sets->n; i++) {
        sets->cases[joined] = i;
        joined += (statuses[i] != 0) & (statuses[i] != cause);
    }
    for (int32_t i = 0; i < sets->n; i++) {
        sets->cases[joined] = i;
        joined += !subdistribution | (statuses[i] == 0) | (statuses[i] == cause);
    }
}

void risk_sets_prepare(RiskSets *sets, const Cases *cases, const int32_t *steps,
                       const int32_t *statuses, int32_t cause, bool subdistribution) {
    int32_t n = sets->n = cases->n;
    sets->n_times = -1;
    order_cases(sets, statuses, cause, subdistribution);
    sets->cases[n] = sets->cases[n - 1];

    /* Multiplying by 0 or 1 stands in for branches that no processor could predict. */
    double at_risk = 0, events = 0;
    for (int32_t i = 0; i < n; i++) {
        int32_t at = sets->cases[i];
        double weight = sets->weights[i] = cases->weights[at];
        double last_of_time = (i == n - 1) | (steps[at] != steps[sets->cases[i + 1]]);
        sets->at_risk[i] = at_risk += weight;
        events += sets->residuals[i] = weight * (statuses[at] == cause);
        events -= sets->events[i] = events * last_of_time;
    }

    double *restrict w = sets->w, *restrict hazards = sets->events;
    for (int32_t i = 0; i < n; i++) {
        double y = sets->at_risk[i], hazard = hazards[i] /= y;
        w[i] = y > 1 ? hazard * (1 - hazard) / (y - 1) : 0;
    }
    double cumulative = 0;
    for (int32_t i = n - 1; i >= 0; i--) {
        cumulative += hazards[i];
        sets->residuals[i] -= sets->weights[i] * cumulative;
    }
}

KERNEL void scan_lanes(int vectors, const Lanes *lanes, const RiskSets *sets, double weight,
                       double *u, double *v) {
    Vector at_risk[VECTORS], numerator[VECTORS], variance[VECTORS];
    for (int k = 0; k < vectors; k++)
        at_risk[k] = numerator[k] = variance[k] = splat(0);
    for (int32_t i = 0; i < sets->n; i++)
        for (int k = 0; k < vectors; k++) {
            Mask left = left_mask(lanes, k, lanes->keys[sets->cases[i]]);
            numerator[k] += where(left, sets->residuals[i]);
            at_risk[k] += where(left, sets->weights[i]);
            variance[k] += sets->w[i] * (at_risk[k] * (sets->at_risk[i] - at_risk[k]));
        }
    for (int k = 0; k < vectors; k++) {
        store(u, k, load(u, k) + weight * numerator[k]);
        store(v, k, load(v, k) + weight * weight * variance[k]);
    }
}

void risk_sets_add_lanes(const RiskSets *sets, const Lanes *lanes, double weight, double u[LANES],
                         double v[LANES]) {
    FOR_LANES_IN_USE(scan_lanes, lanes, sets, weight, u, v);
}

static void find_exposures(RiskSets *sets) {
    Exposure exposure = {0};
    for (int32_t i = sets->n - 1; i >= 0; i--) {
        exposure.weight = sets->weights[i];
        exposure.residual = sets->residuals[i];
        exposure.w += sets->w[i];
        exposure.b += sets->w[i] * sets->at_risk[i];
        exposure.n_times += sets->w[i] > 0;
        sets->exposures[sets->cases[i]] = exposure;
    }
    sets->n_times = exposure.n_times;
}

/* Moving a case of weight c to the left adds c (B - c W - 2 S) to V, where S sums c_j min(W, W_j)
 * over the cases j already there. A Fenwick tree over the event times gives S in O(log n). */
void risk_sets_add_sorted(RiskSets *sets, const SortedCuts *cuts, double weight, double *u,
                          double *v) {
    if (sets->n_times < 0) find_exposures(sets);
    Pair *tree = sets->tree;
    int64_t n_times = sets->n_times;
    memset(tree, 0, (size_t)(n_times + 1) * sizeof(Pair));
    double left_weight = 0, numerator = 0, variance = 0;
    for (int32_t i = 0, c = 0; c < cuts->n_cuts; c++) {
        for (; i < cuts->n_left[c]; i++) {
            Exposure e = sets->exposures[cuts->order[i]];
            numerator += e.residual;
            if (e.n_times == 0) continue;
            Pair earlier = {0, 0}, own = {e.weight, e.weight * e.w};
            for (int64_t k = e.n_times; k > 0; k &= k - 1) {
                earlier.weight += tree[k].weight;
                earlier.weighted_w += tree[k].weighted_w;
            }
            for (int64_t k = e.n_times; k <= n_times; k += k & -k) {
                tree[k].weight += own.weight;
                tree[k].weighted_w += own.weighted_w;
            }
            double shared = earlier.weighted_w + (left_weight - earlier.weight) * e.w;
            variance += e.weight * (e.b - own.weighted_w - 2 * shared);
            left_weight += e.weight;
        }
        u[c] += weight * numerator;
        v[c] += weight * weight * variance;
    }
}
