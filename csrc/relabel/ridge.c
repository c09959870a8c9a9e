/* "ridge": the response is the residual of a ridge regression in the node, which leaves the splits
 * to model what is not linear (Friedberg and others, 2021). Small nodes use the whole data's
 * slopes.
 *
 * Columns: the outcome, then the regressors. Parameters: lambda; 1 to penalise each slope by its
 * own column's sum of squares, or 0 by the mean of those and the intercept's; the fewest cases that
 * fit their own line; and the whole data's slopes. */
#include <string.h>

#include "relabel/least_squares.h"

enum { LAMBDA, BY_COLUMN, FEWEST_CASES, SLOPES };

static void penalise(const Relabeller *self, const Cases *cases) {
    LeastSquares *fit = self->state;
    const double *parameters = self->options->parameters;
    int64_t q = fit->n_regressors;
    double weight = 0, *squares = fit->coefficients; /* about 0, not about the mean */
    for (int32_t i = 0; i < cases->n; i++)
        weight += cases->weights[i];
    double trace = weight;
    for (int64_t k = 0; k < q; k++)
        trace += squares[k] = fit->gram[k * q + k] + weight * fit->means[1 + k] * fit->means[1 + k];
    for (int64_t k = 0; k < q; k++) {
        double *diagonal = &fit->gram[k * q + k];
        *diagonal += parameters[LAMBDA] *
                     (parameters[BY_COLUMN] != 0 ? squares[k] : trace / (double)(q + 1));
        if (*diagonal == 0) *diagonal = 1; /* a constant column gets the slope 0 */
    }
}

static bool relabel(const Relabeller *self, const Cases *cases) {
    LeastSquares *fit = self->state;
    const double *parameters = self->options->parameters;
    double *responses = self->responses[0];
    if (cases->n >= parameters[FEWEST_CASES]) {
        least_squares_start(self, cases);
        penalise(self, cases);
        if (cholesky_factor(fit->gram, fit->n_regressors)) {
            memcpy(responses, least_squares_residuals(self, cases, 0),
                   (size_t)cases->n * sizeof(double));
            return true;
        }
    }
    for (int32_t i = 0; i < cases->n; i++) {
        responses[i] = column_of(self->y, 0)[cases->rows[i]];
        for (int32_t k = 0; k < fit->n_regressors; k++)
            responses[i] -= parameters[SLOPES + k] * column_of(self->y, 1 + k)[cases->rows[i]];
    }
    return true;
}

const Relabelling ridge_relabelling = {.create = least_squares_create, .relabel = relabel};
