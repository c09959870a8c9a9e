#include "split/node_quantiles.h"

#include <math.h>

#include "support/table.h"

void node_quantiles_create(NodeQuantiles *self, const RuleSetup *setup, Arena *arena) {
    self->y = setup->y;
    self->n_probs = setup->splitting->n_parameters;
    self->probs = setup->splitting->parameters;
    sorter_create(&self->sorter, setup->max_rows, arena);
    self->values = NEW(arena, double, setup->max_rows);
    self->bounds = NEW(arena, double, (int64_t)self->n_probs + 1);
}

/* Type 7 of Hyndman and Fan (1996), counting repeats. The fuzz keeps a position that should be
 * whole, such as 100 * 0.29, from falling just short of it. */
static void find_bounds(NodeQuantiles *self, const Cases *cases) {
    const int32_t *order = self->order;
    double end = cases->weights[order[0]]; /* of the positions that case order[i] takes up */
    for (int32_t k = 0, i = 0; k < self->n_probs; k++) {
        double position = (self->weight - 1) * self->probs[k];
        while (position * (1 + 1e-14) >= end && i < cases->n - 1)
            end += cases->weights[order[++i]];
        double below = self->values[order[i]], beyond = position - (end - 1);
        self->bounds[k] = beyond > 0 && i < cases->n - 1
                              ? below + beyond * (self->values[order[i + 1]] - below)
                              : below;
    }
    self->bounds[self->n_probs] = INFINITY;
}

bool node_quantiles_prepare(NodeQuantiles *self, const RuleNode *node) {
    const Cases *cases = &node->cases;
    const double *y = column_of(self->y, node->outcome);
    double least = INFINITY;
    self->weight = 0;
    for (int32_t i = 0; i < cases->n; i++) {
        least = y[cases->rows[i]] < least ? y[cases->rows[i]] : least;
        self->weight += cases->weights[i];
    }
    for (int32_t i = 0; i < cases->n; i++)
        self->values[i] = y[cases->rows[i]] - least;
    self->order = order_doubles(&self->sorter, self->values, cases->n);
    if (self->values[self->order[cases->n - 1]] == 0) return false;
    find_bounds(self, cases);
    return true;
}
