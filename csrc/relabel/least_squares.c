#include "relabel/least_squares.h"

void *least_squares_create(const Relabeller *self, int32_t max_rows, Arena *arena) {
    int64_t n_columns = self->y->n_columns, q = n_columns - self->options->n_outcomes;
    LeastSquares *fit = NEW(arena, LeastSquares, 1);
    if (fit)
        *fit = (LeastSquares){(int32_t)q,
                              max_rows,
                              NEW(arena, double, n_columns *max_rows),
                              NEW(arena, double, n_columns),
                              NEW(arena, double, q *q),
                              NEW(arena, double, q)};
    return fit;
}

static double cross_product(const double *a, const double *b, const Cases *cases) {
    double sum = 0;
    for (int32_t i = 0; i < cases->n; i++)
        sum += cases->weights[i] * a[i] * b[i];
    return sum;
}

void least_squares_start(const Relabeller *self, const Cases *cases) {
    LeastSquares *fit = self->state;
    for (int32_t column = 0; column < self->y->n_columns; column++) {
        double mean = fit->means[column] = mean_of(self, column, cases);
        for (int32_t i = 0; i < cases->n; i++)
            fit->centred[column * fit->stride + i] =
                column_of(self->y, column)[cases->rows[i]] - mean;
    }
    for (int32_t j = 0; j < fit->n_regressors; j++)
        for (int32_t k = 0; k <= j; k++)
            fit->gram[(int64_t)j * fit->n_regressors + k] =
                cross_product(regressor(self, j), regressor(self, k), cases);
}

double *least_squares_residuals(const Relabeller *self, const Cases *cases, int32_t outcome) {
    const LeastSquares *fit = self->state;
    double *residuals = fit->centred + outcome * fit->stride;
    for (int32_t k = 0; k < fit->n_regressors; k++)
        fit->coefficients[k] = cross_product(regressor(self, k), residuals, cases);
    cholesky_solve(fit->gram, fit->n_regressors, fit->coefficients);
    for (int32_t k = 0; k < fit->n_regressors; k++)
        for (int32_t i = 0; i < cases->n; i++)
            residuals[i] -= fit->coefficients[k] * regressor(self, k)[i];
    return residuals;
}
