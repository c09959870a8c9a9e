#include "support/cholesky.h"

#include <math.h>

bool cholesky_factor(double *matrix, int64_t q) {
    for (int64_t j = 0; j < q; j++)
        for (int64_t k = 0; k <= j; k++) {
            double *entry = &matrix[j * q + k], left = *entry;
            for (int64_t m = 0; m < k; m++)
                left -= matrix[j * q + m] * matrix[k * q + m];
            if (k == j && !(left > 1e-10 * *entry)) return false;
            *entry = k == j ? sqrt(left) : left / matrix[k * q + k];
        }
    return true;
}

void cholesky_solve(const double *factor, int64_t q, double *vector) {
    for (int64_t j = 0; j < q; j++) {
        for (int64_t k = 0; k < j; k++)
            vector[j] -= factor[j * q + k] * vector[k];
        vector[j] /= factor[j * q + j];
    }
    for (int64_t j = q - 1; j >= 0; j--) {
        for (int64_t k = j + 1; k < q; k++)
            vector[j] -= factor[k * q + j] * vector[k];
        vector[j] /= factor[j * q + j];
    }
}
