/* "instrumental": with the node's own estimate tau = cov(z, y) / cov(z, w), and all three centred,
 * the response is z (y - tau w). A causal forest has z = w.
 *
 * Columns: the outcome y, the treatment w, the instrument. Parameter: the share of w that is mixed
 * into the instrument to make z. */
#include <math.h>

#include "relabel/relabelling.h"

enum { OUTCOME, TREATMENT, INSTRUMENT };

static bool relabel(const Relabeller *self, const Cases *cases) {
    const double *y = column_of(self->y, OUTCOME), *w = column_of(self->y, TREATMENT);
    const double *instrument = column_of(self->y, INSTRUMENT);
    double mean_y = mean_of(self, OUTCOME, cases), mean_w = mean_of(self, TREATMENT, cases);
    double mean_instrument = mean_of(self, INSTRUMENT, cases), share = self->options->parameters[0];
    double *z = self->responses[0], zy = 0, zw = 0, scale = 0;
    for (int32_t i = 0; i < cases->n; i++) {
        int32_t row = cases->rows[i];
        z[i] = (1 - share) * (instrument[row] - mean_instrument) + share * (w[row] - mean_w);
        zy += cases->weights[i] * z[i] * (y[row] - mean_y);
        zw += cases->weights[i] * z[i] * (w[row] - mean_w);
        scale += cases->weights[i] * fabs(z[i] * (w[row] - mean_w));
    }
    if (!(fabs(zw) > 1e-10 * scale)) return false;
    double tau = zy / zw, before = 0, after = 0;
    for (int32_t i = 0; i < cases->n; i++) {
        double deviation = y[cases->rows[i]] - mean_y;
        before += fabs(z[i] * deviation);
        after += fabs(z[i] *= deviation - tau * (w[cases->rows[i]] - mean_w));
    }
    return is_more_than_rounding(after, before);
}

const Relabelling instrumental_relabelling = {.relabel = relabel};
