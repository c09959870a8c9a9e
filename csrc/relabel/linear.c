/* "linear": each outcome is regressed on the treatments, and a response is a case's influence on
 * one coefficient: (W'W)^-1 w times its residual. The responses run outcome by outcome.
 *
 * Columns: the outcomes, then the treatments. Parameters: a weight for each response. */
#include <math.h>

#include "relabel/least_squares.h"

static double size_of(const double *values, int32_t n) {
    double sum = 0;
    for (int32_t i = 0; i < n; i++)
        sum += fabs(values[i]);
    return sum;
}

static bool relabel(const Relabeller *self, const Cases *cases) {
    LeastSquares *fit = self->state;
    int32_t q = fit->n_regressors, n_outcomes = self->options->n_outcomes;
    if (cases->n <= q + 1) return false;
    least_squares_start(self, cases);
    if (!cholesky_factor(fit->gram, fit->n_regressors)) return false;
    bool inexact = false;
    for (int32_t outcome = 0; outcome < n_outcomes; outcome++) {
        double before = size_of(fit->centred + outcome * fit->stride, cases->n);
        double after = size_of(least_squares_residuals(self, cases, outcome), cases->n);
        inexact |= is_more_than_rounding(after, before);
    }
    if (!inexact) return false;

    double *leverage = fit->coefficients;
    for (int32_t i = 0; i < cases->n; i++) {
        for (int32_t k = 0; k < q; k++)
            leverage[k] = regressor(self, k)[i];
        cholesky_solve(fit->gram, fit->n_regressors, leverage);
        for (int32_t response = 0; response < n_outcomes * q; response++)
            self->responses[response][i] = self->options->parameters[response] *
                                           leverage[response % q] *
                                           fit->centred[response / q * fit->stride + i];
    }
    return true;
}

const Relabelling linear_relabelling = {.create = least_squares_create, .relabel = relabel};
