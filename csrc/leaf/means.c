/* The mean of each numeric outcome and the class shares of each factor, side by side. */
#include <math.h>

#include "leaf/estimator.h"
#include "support/table.h"

static double mean(const double *y, const Cases *cases) {
    double origin = NAN, sum = 0, weight = 0; /* the origin makes a constant's mean exact */
    for (int32_t i = 0; i < cases->n; i++) {
        double value = y[cases->rows[i]];
        if (isnan(value)) continue;
        if (weight == 0) origin = value;
        sum += cases->weights[i] * (value - origin);
        weight += cases->weights[i];
    }
    return weight > 0 ? origin + sum / weight : NAN;
}

static void shares(const double *y, const Cases *cases, int32_t n_levels, double *values) {
    double weight = 0;
    for (int32_t level = 0; level < n_levels; level++)
        values[level] = 0;
    for (int32_t i = 0; i < cases->n; i++) {
        double level = y[cases->rows[i]];
        if (isnan(level)) continue;
        values[(int32_t)level] += cases->weights[i];
        weight += cases->weights[i];
    }
    for (int32_t level = 0; level < n_levels; level++)
        values[level] = weight > 0 ? values[level] / weight : NAN;
}

int32_t estimate_means(const LeafSetup *setup, const Cases *cases, double *values, RfJump *jumps) {
    const RfTable *y = setup->y;
    (void)jumps;
    for (int32_t outcome = 0, at = 0; at < setup->options->width; outcome++) {
        int32_t n_levels = y->n_levels[outcome];
        if (n_levels)
            shares(column_of(y, outcome), cases, n_levels, values + at);
        else
            values[at] = mean(column_of(y, outcome), cases);
        at += n_levels ? n_levels : 1;
    }
    return 0;
}
