#include "split/risk_sets.h"

#include "split/lane_vectors.h"
#include "support/table.h"

void risk_sets_create(RiskSets *sets, int64_t max_items, Arena *arena) {
    int64_t room = max_items + 1;
    sets->cases = NEW(arena, int32_t, room);
    sets->weights = NEW(arena, double, room);
    sets->residuals = NEW(arena, double, room);
    sets->at_risk = NEW(arena, double, room);
    sets->w = NEW(arena, double, room);
    sets->events = NEW(arena, double, room);
    sets->exits = NEW(arena, Exposure, room);
    sets->entries = NEW(arena, Exposure, room);
    prefix_create(&sets->left_weights, room, arena);
    prefix_create(&sets->left_exposures, room, arena);
}

/* A censored row may be a mere episode, so it counts only if it is at risk at the event. */
static bool varies_with_entries(const RfTable *y, const Cases *cases) {
    const double *step = column_of(y, RF_STEP), *entry = column_of(y, RF_ENTRY_STEP);
    const double *status = column_of(y, RF_STATUS);
    int32_t first = 0;
    while (first < cases->n && status[cases->rows[first]] == 0)
        first++;
    for (int32_t i = 0; first < cases->n && i < cases->n; i++) {
        int32_t row = cases->rows[i], event = cases->rows[first];
        if (status[row] > 0 ? status[row] != status[event] || step[row] != step[event]
                            : entry[row] < step[event] && step[event] <= step[row])
            return true;
    }
    return false;
}

bool survival_varies(const RfTable *y, const Cases *cases) {
    if (has_entry(y)) return varies_with_entries(y, cases);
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
    int32_t *restrict cases = sets->cases, n = sets->n, joined = 0;
    if (!subdistribution) {
        for (int32_t i = 0; i < n; i++)
            cases[i] = i;
        return;
    }
    for (int competing = 1; competing >= 0; competing--)
        for (int32_t i = 0; i < n; i++) {
            cases[joined] = i;
            joined += ((statuses[i] != 0) & (statuses[i] != cause)) == competing;
        }
}

void risk_sets_prepare(RiskSets *sets, const Timeline *timeline, int32_t cause,
                       bool subdistribution) {
    static const double AS_DOUBLE[2] = {0, 1}; /* in place of branches that cannot be predicted */
    const int32_t *steps = timeline->steps, *statuses = timeline->statuses;
    int32_t n = sets->n = timeline->n;
    sets->has_entries = timeline->cases != NULL;
    sets->n_times = -1;
    order_cases(sets, statuses, cause, subdistribution);
    sets->cases[n] = sets->cases[n - 1];

    double at_risk = 0, events = 0, counted = 0;
    for (int32_t i = 0; i < n; i++) {
        int32_t at = sets->cases[i];
        double weight = sets->weights[i] = timeline->weights[at];
        sets->at_risk[i] = at_risk += weight;
        events += sets->residuals[i] = weight * AS_DOUBLE[statuses[at] == cause];
        double due = events * AS_DOUBLE[(i == n - 1) | (steps[at] != steps[sets->cases[i + 1]])];
        due = due > counted ? due : counted;
        sets->events[i] = due - counted;
        counted = due;
    }

    double *restrict w = sets->w, *restrict hazards = sets->events;
    for (int32_t i = 0; i < n; i++) {
        double y = sets->at_risk[i], hazard = hazards[i] = y > 0 ? hazards[i] / y : 0;
        w[i] = y > 1 + 1e-9 ? hazard * (1 - hazard) / (y - 1) : 0;
    }
    double cumulative = 0;
    sets->has_few_times = n > 64 && (counted < at_risk / 5 || steps[0] - steps[n - 1] < n / 5);
    for (int32_t i = n - 1; i >= 0; i--) {
        cumulative += hazards[i];
        sets->residuals[i] -= sets->weights[i] * cumulative;
    }
    for (int32_t i = 0; sets->has_entries && i < n; i++)
        sets->cases[i] = timeline->cases[sets->cases[i]];
}

/* Most items end no event time, and add nothing to V. `skips` them if that branch can be foreseen.
 */
KERNEL void scan_lanes(Shape shape, const Lanes *lanes, bool skips, const RiskSets *sets,
                       double weight, double *u, double *v) {
    Vector at_risk[VECTORS], numerator[VECTORS], variance[VECTORS];
    for (int k = 0; k < shape.vectors; k++)
        at_risk[k] = numerator[k] = variance[k] = splat(0);
    for (int32_t i = 0; i < sets->n; i++) {
        for (int k = 0; k < shape.vectors; k++) {
            Mask left = left_mask(shape, lanes, k, lanes->keys[sets->cases[i]]);
            numerator[k] += where(left, sets->residuals[i]);
            at_risk[k] += where(left, sets->weights[i]);
        }
        if (skips && sets->w[i] == 0) continue;
        for (int k = 0; k < shape.vectors; k++)
            variance[k] += sets->w[i] * (at_risk[k] * (sets->at_risk[i] - at_risk[k]));
    }
    for (int k = 0; k < shape.vectors; k++) {
        store(u, k, load(u, k) + weight * numerator[k]);
        store(v, k, load(v, k) + weight * weight * variance[k]);
    }
}

void risk_sets_add_lanes(const RiskSets *sets, const Lanes *lanes, double weight, double u[LANES],
                         double v[LANES]) {
    if (sets->has_few_times && lanes->n_lanes > 4)
        FOR_LANES_IN_USE(scan_lanes, lanes, true, sets, weight, u, v);
    else
        FOR_LANES_IN_USE(scan_lanes, lanes, false, sets, weight, u, v);
}

const Exposure *risk_sets_exposures(RiskSets *sets) {
    if (sets->n_times >= 0) return sets->exits;
    Exposure exposure = {0};
    for (int32_t i = sets->n - 1; i >= 0; i--) {
        exposure.weight = sets->weights[i];
        exposure.residual = sets->residuals[i];
        exposure.w += sets->w[i];
        exposure.b += sets->w[i] * sets->at_risk[i];
        exposure.n_times += sets->w[i] > 0;
        (exposure.weight < 0 ? sets->entries : sets->exits)[sets->cases[i]] = exposure;
    }
    sets->n_times = exposure.n_times;
    return sets->exits;
}

typedef struct {
    double weight, numerator, variance;
} Left;

/* Moving an item of weight c to the left adds c (B - c W - 2 S) to V, where S sums c_j min(W, W_j)
 * over the items j already there. Two Fenwick sums over the event times give S in O(log n). */
KERNEL void move_left(const PrefixSums *weights, const PrefixSums *exposures, Exposure e,
                      Left *left) {
    double outlasting = left->weight - prefix_below(weights, e.n_times);
    double shared = prefix_below(exposures, e.n_times) + outlasting * e.w;
    left->variance += e.weight * (e.b - e.weight * e.w - 2 * shared);
    left->numerator += e.residual;
    left->weight += e.weight;
    prefix_add(weights, e.n_times, e.weight);
    prefix_add(exposures, e.n_times, e.weight * e.w);
}

KERNEL void scan_sorted(int n_levels, const RiskSets *sets, const SortedCuts *cuts, double weight,
                        double *u, double *v) {
    PrefixSums weights = sets->left_weights, exposures = sets->left_exposures;
    weights.n_levels = exposures.n_levels = n_levels; /* as a constant, it unrolls their loops */
    Left left = {0, 0, 0};
    const Exposure *exits = sets->exits, *entries = sets->has_entries ? sets->entries : NULL;
    const int32_t *order = cuts->order, *n_left = cuts->n_left;
    Exposure next = exits[order[0]]; /* read a move early; every cut leaves a case on the right */
    for (int32_t i = 0, c = 0, n_cuts = cuts->n_cuts; c < n_cuts; c++) {
        for (int32_t end = n_left[c]; i < end; i++) {
            Exposure leaving = next;
            next = exits[order[i + 1]];
            move_left(&weights, &exposures, leaving, &left);
            if (entries) move_left(&weights, &exposures, entries[order[i]], &left);
        }
        u[c] += weight * left.numerator;
        v[c] += weight * weight * left.variance;
    }
}

void risk_sets_add_sorted(RiskSets *sets, const SortedCuts *cuts, double weight, double *u,
                          double *v) {
    risk_sets_exposures(sets);
    prefix_clear(&sets->left_weights, (int64_t)sets->n_times + 1);
    prefix_clear(&sets->left_exposures, (int64_t)sets->n_times + 1);
    switch (sets->left_weights.n_levels) {
    case 2:
        scan_sorted(2, sets, cuts, weight, u, v);
        break;
    case 3:
        scan_sorted(3, sets, cuts, weight, u, v);
        break;
    case 4:
        scan_sorted(4, sets, cuts, weight, u, v);
        break;
    case 5:
        scan_sorted(5, sets, cuts, weight, u, v);
        break;
    default:
        scan_sorted(sets->left_weights.n_levels, sets, cuts, weight, u, v);
    }
}
