/* "quantile": the node's own quantiles cut the outcome into bands, and each band's indicator is a
 * response. Splitting on those is Gini splitting on the bands.
 *
 * Column: the outcome. Parameters: increasing probabilities, one fewer than the responses. */
#include "relabel/relabelling.h"
#include "support/sort.h"

typedef struct {
    Sorter sorter;
    double *values;
} Scratch;

static void *create(const Relabeller *self, int32_t max_rows, Arena *arena) {
    (void)self;
    Scratch *scratch = NEW(arena, Scratch, 1);
    if (!scratch) return NULL;
    sorter_create(&scratch->sorter, max_rows, arena);
    scratch->values = NEW(arena, double, max_rows);
    return scratch;
}

/* A value lies above a quantile when the values below it already weigh that share of the node. */
static bool relabel(const Relabeller *self, const Cases *cases) {
    Scratch *scratch = self->state;
    int32_t n_bands = self->options->n_responses, band = 0;
    double total = 0, below = 0;
    for (int32_t i = 0; i < cases->n; i++) {
        scratch->values[i] = column_of(self->y, 0)[cases->rows[i]];
        total += cases->weights[i];
    }
    const int32_t *order = order_doubles(&scratch->sorter, scratch->values, cases->n);
    for (int32_t i = 0; i < cases->n; below += cases->weights[order[i++]]) {
        bool is_new = i > 0 && scratch->values[order[i]] != scratch->values[order[i - 1]];
        while (is_new && band < n_bands - 1 &&
               below >= self->options->parameters[band] * total * (1 - 1e-12))
            band++;
        for (int32_t k = 0; k < n_bands; k++)
            self->responses[k][order[i]] = k == band;
    }
    return true;
}

const Relabelling quantile_relabelling = {.create = create, .relabel = relabel};
