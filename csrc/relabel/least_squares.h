/* Weighted least squares in a node, on centred columns, for the relabellings that fit a line. */
#ifndef RF_LEAST_SQUARES_H
#define RF_LEAST_SQUARES_H

#include "relabel/relabelling.h"
#include "support/cholesky.h"

/* The regressors are the columns of y after its outcomes. */
typedef struct {
    int32_t n_regressors;
    int64_t stride;
    double *centred; /* column x case: the outcomes and then the regressors */
    double *means;
    double *gram; /* regressor x regressor, in the lower triangle */
    double *coefficients;
} LeastSquares;

void *least_squares_create(const Relabeller *relabeller, int32_t max_rows, Arena *arena);

/* Centres the columns and forms the regressors' cross-products. */
void least_squares_start(const Relabeller *relabeller, const Cases *cases);

/* Replaces an outcome's centred column by its residuals, once `gram` holds its Cholesky factor. */
double *least_squares_residuals(const Relabeller *relabeller, const Cases *cases, int32_t outcome);

static inline double *regressor(const Relabeller *relabeller, int32_t k) {
    const LeastSquares *fit = relabeller->state;
    return fit->centred + (relabeller->options->n_outcomes + k) * fit->stride;
}

#endif
