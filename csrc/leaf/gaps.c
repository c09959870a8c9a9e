#include "leaf/gaps.h"

#include <math.h>

#include "support/elementary.h"
#include "support/table.h"

/* The rise from one step to another in one of the options' running sums. */
static double rise(const LeafSetup *setup, const double *sums, int32_t cause, double from,
                   double to) {
    int64_t n_causes = setup->options->width;
    return sums[(int64_t)to * n_causes + cause] - sums[(int64_t)from * n_causes + cause];
}

static double observed_over_expected(const LeafSetup *setup, Cases cases, int32_t cause) {
    const double *step = column_of(setup->y, RF_STEP), *entry = column_of(setup->y, RF_ENTRY_STEP);
    double observed = 0, expected = 0;
    for (int32_t i = 0; i < cases.n; i++) {
        int32_t row = cases.rows[i];
        observed += cases.weights[i] * (column_of(setup->y, RF_STATUS)[row] == cause + 1);
        expected += cases.weights[i] *
                    rise(setup, setup->options->pooled_hazard, cause, entry[row], step[row]);
    }
    return expected > 0 ? observed / expected : 0;
}

Gaps gaps_of(const LeafSetup *setup, Cases cases) {
    Gaps gaps = {setup, cases.rows, 0, 0, setup->scratch, setup->scratch + setup->options->width};
    if (!has_entry(setup->y)) return gaps;
    for (int32_t cause = 0; cause < setup->options->width; cause++)
        gaps.ratios[cause] = observed_over_expected(setup, cases, cause);
    const double *entry = column_of(setup->y, RF_ENTRY_STEP);
    double earliest = INFINITY;
    for (int32_t i = 0; i < cases.n; i++) {
        if (cases.weights[i] > 0 && entry[cases.rows[i]] < earliest)
            earliest = entry[cases.rows[i]];
        gaps.entries[i] = isinf(earliest) ? 0 : earliest;
    }
    gaps.n_left = cases.n;
    return gaps;
}

static void bridge(const Gaps *gaps, double to, Incidence *incidence, double *values) {
    const LeafSetup *setup = gaps->setup;
    const RfLeaves *options = setup->options;
    double share = 1, hazard = 0;
    for (int32_t cause = 0; cause < options->width; cause++)
        hazard += gaps->ratios[cause] * rise(setup, options->pooled_hazard, cause, gaps->from, to);
    if (incidence && hazard > 0) {
        double lost = incidence->surviving * one_minus_exp_minus(hazard);
        incidence->surviving -= lost;
        share = lost / hazard;
    }
    for (int32_t cause = 0; cause < options->width; cause++)
        values[cause] +=
            share * gaps->ratios[cause] * rise(setup, options->pooled_reach, cause, gaps->from, to);
}

void bridge_gaps(Gaps *gaps, int32_t time, Incidence *incidence, double *values) {
    for (; gaps->n_left > 0 && gaps->from <= time; gaps->n_left--) {
        double exit = column_of(gaps->setup->y, RF_STEP)[gaps->rows[gaps->n_left - 1]];
        double to = fmin(exit, gaps->entries[gaps->n_left - 1]);
        if (to > gaps->from) bridge(gaps, to, incidence, values);
        gaps->from = (int32_t)exit;
    }
}
