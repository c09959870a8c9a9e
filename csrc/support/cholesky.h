/* Solving with a symmetric positive definite q x q matrix, of which the lower triangle is read. */
#ifndef RF_CHOLESKY_H
#define RF_CHOLESKY_H

#include <stdbool.h>
#include <stdint.h>

/* Replaces the matrix by its Cholesky factor; false if it is singular. */
bool cholesky_factor(double *matrix, int64_t q);

/* Multiplies a vector by the inverse of the matrix that was factored. */
void cholesky_solve(const double *factor, int64_t q, double *vector);

#endif
