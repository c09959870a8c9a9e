/* "none": the responses are the first columns of y as they are. */
#include "relabel/relabelling.h"

static bool relabel(const Relabeller *self, const Cases *cases) {
    for (int32_t k = 0; k < self->options->n_responses; k++)
        for (int32_t i = 0; i < cases->n; i++)
            self->responses[k][i] = column_of(self->y, k)[cases->rows[i]];
    return true;
}

const Relabelling no_relabelling = {.relabel = relabel};
