#include "split/logrank_bound.h"

#include <math.h>

enum { FEWEST_ROWS = 160, ALWAYS_SCANNED = 16, SUMS = 8 };

static void group_times(VarianceBound *self, const RiskSets *sets) {
    *self = (VarianceBound){.is_known = true, .is_usable = !sets->has_entries};
    for (int32_t i = sets->n - 1, time = 0; i >= 0; i--) {
        self->is_usable &= sets->weights[i] == 1;
        if (!(sets->w[i] > 0)) continue;
        int64_t group = (int64_t)time * TIME_GROUPS / sets->n_times;
        self->last_time[group] = ++time;
        self->at_risk[group] = i + 1;
        self->w[group] += (float)sets->w[i];
    }
}

static double least_variance(const VarianceBound *self, const int32_t *surely_right,
                             const int32_t *maybe_right) {
    float sums[SUMS] = {0}, total = 0;
    for (int first = 0; first < TIME_GROUPS; first += SUMS)
        for (int k = 0; k < SUMS; k++)
            sums[k] += self->w[first + k] * (float)surely_right[first + k] *
                       (float)(self->at_risk[first + k] - maybe_right[first + k]);
    for (int k = 0; k < SUMS; k++)
        total += sums[k];
    return total;
}

/* Moves the cases to the right daughter from the last, in runs that are short near either end. */
int32_t count_hopeful_cuts(VarianceBound *self, RiskSets *sets, const SortedCuts *cuts) {
    if (cuts->n_rows < FEWEST_ROWS || cuts->n_rows > 1 << 20 || !(cuts->to_beat > 0))
        return cuts->n_cuts;
    const Exposure *exits = risk_sets_exposures(sets);
    if (!self->is_known) group_times(self, sets);
    if (!self->is_usable) return cuts->n_cuts;

    /* Rounding, here and in the exact scan, is far below these allowances. */
    double limit = 0.99 * cuts->to_beat * cuts->to_beat, error = 1e-9 * cuts->n_rows, u = 0;
    int32_t right[TIME_GROUPS] = {0}, first_right[TIME_GROUPS], n = cuts->n_rows, n_left = n;
    int32_t hopeful = n - 1, last_cut = cuts->n_left[cuts->n_cuts - 1];
    for (; hopeful > ALWAYS_SCANNED; hopeful = n_left - 1) {
        int32_t end = hopeful - (hopeful < n - hopeful ? hopeful : n - hopeful) / 6;
        double largest = 0;
        while (n_left > end) {
            const Exposure *moved = &exits[cuts->order[--n_left]];
            u += moved->residual;
            largest = fabs(u) > largest ? fabs(u) : largest;
            for (int group = 0; group < TIME_GROUPS; group++)
                right[group] += moved->n_times >= self->last_time[group];
            if (n_left == hopeful) memcpy(first_right, right, sizeof right);
        }
        double variance = least_variance(self, first_right, right) - error;
        if (end <= last_cut && !((largest + error) * (largest + error) < limit * variance)) break;
    }
    int32_t low = 0, high = cuts->n_cuts;
    while (low < high) {
        int32_t middle = low + (high - low) / 2;
        if (cuts->n_left[middle] <= hopeful)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
