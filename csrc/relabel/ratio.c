/* "ratio": for an effect tau = sum(a) / sum(b), as in a causal survival forest (Cui and others,
 * 2023), the response is (a - tau b) / sum(b).
 *
 * Columns: the numerator a, the denominator b. */
#include <math.h>

#include "relabel/relabelling.h"

static bool relabel(const Relabeller *self, const Cases *cases) {
    const double *a = column_of(self->y, 0), *b = column_of(self->y, 1);
    double sum_a = 0, sum_b = 0, scale = 0;
    for (int32_t i = 0; i < cases->n; i++) {
        sum_a += cases->weights[i] * a[cases->rows[i]];
        sum_b += cases->weights[i] * b[cases->rows[i]];
        scale += cases->weights[i] * fabs(b[cases->rows[i]]);
    }
    if (!(fabs(sum_b) > 1e-10 * scale)) return false;
    double tau = sum_a / sum_b;
    for (int32_t i = 0; i < cases->n; i++)
        self->responses[0][i] = (a[cases->rows[i]] - tau * b[cases->rows[i]]) / sum_b;
    return true;
}

const Relabelling ratio_relabelling = {.relabel = relabel};
