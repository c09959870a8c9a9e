#include "support/cholesky.h"

#include <math.h>

#include "support/hints.h"

enum { ROWS_AT_ONCE = 4 };

/* Entry k of some rows. Each has its own chain of subtractions, so these overlap. */
KERNEL void find_entries(int n_rows, double *rows, const double *row_k, int64_t k, int64_t q) {
    double left[ROWS_AT_ONCE];
    for (int r = 0; r < n_rows; r++)
        left[r] = rows[r * q + k];
    for (int64_t m = 0; m < k; m++)
        for (int r = 0; r < n_rows; r++)
            left[r] -= rows[r * q + m] * row_k[m];
    for (int r = 0; r < n_rows; r++)
        rows[r * q + k] = left[r] / row_k[k];
}

bool cholesky_factor(double *matrix, int64_t q) {
    for (int64_t k = 0; k < q; k++) {
        double *row = matrix + k * q, left = row[k];
        for (int64_t m = 0; m < k; m++)
            left -= row[m] * row[m];
        if (!(left > 1e-10 * row[k])) return false;
        row[k] = sqrt(left);
        int64_t j = k + 1;
        for (; j + ROWS_AT_ONCE <= q; j += ROWS_AT_ONCE)
            find_entries(ROWS_AT_ONCE, matrix + j * q, row, k, q);
        for (; j < q; j++)
            find_entries(1, matrix + j * q, row, k, q);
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
