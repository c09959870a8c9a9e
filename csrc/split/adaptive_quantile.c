/* Locally adaptive quantile splitting: la.quantile.regr. Each outcome is moved by the difference
 * between the node's mean and its daughter's, and then binned by the node's quantiles. The score is
 * the sum over the daughters of their squared bin counts over their size, as for the Gini index.
 *
 * The bins depend on the split, so each candidate takes a pass over the node. */
#include <math.h>

#include "split/node_quantiles.h"

typedef struct {
    NodeQuantiles quantiles;
    const double *weights; /* by case */
    double *deviations;    /* by case: from the node's mean, weighted */
    double slack;          /* so that rounding does not decide the bin of a value on a bound */
    double *side_values[2], *side_weights[2]; /* of each daughter, in order */
} Adaptive;

static void *create(const RuleSetup *setup, Arena *arena) {
    Adaptive *self = NEW(arena, Adaptive, 1);
    if (!self) return NULL;
    node_quantiles_create(&self->quantiles, setup, arena);
    self->deviations = NEW(arena, double, setup->max_rows);
    for (int side = 0; side < 2; side++) {
        self->side_values[side] = NEW(arena, double, setup->max_rows);
        self->side_weights[side] = NEW(arena, double, setup->max_rows);
    }
    return self;
}

static bool prepare(void *state, const RuleNode *node) {
    Adaptive *self = state;
    const NodeQuantiles *quantiles = &self->quantiles;
    if (!node_quantiles_prepare(&self->quantiles, node)) return false;
    self->weights = node->cases.weights;
    double sum = 0;
    for (int32_t i = 0; i < node->cases.n; i++)
        sum += self->weights[i] * quantiles->values[i];
    double mean = sum / quantiles->weight;
    for (int32_t i = 0; i < node->cases.n; i++)
        self->deviations[i] = self->weights[i] * (quantiles->values[i] - mean);
    self->slack = 1e-11 * mean;
    return true;
}

/* The sum of a daughter's squared bin counts, once its `n` values are lowered by `shift`. */
static double squared_counts(const Adaptive *self, int side, int32_t n, double shift) {
    const double *values = self->side_values[side], *weights = self->side_weights[side];
    double squares = 0;
    shift += self->slack;
    for (int32_t i = 0, bin = 0; i < n; bin++) {
        bin = bin_of(&self->quantiles, values[i] - shift, bin);
        double count = weights[i++], bound = self->quantiles.bounds[bin];
        for (; i < n && !(values[i] - shift > bound); i++)
            count += weights[i];
        squares += count * count;
    }
    return squares;
}

/* Deals the cases to the daughters in order, and returns how many went left. */
static int32_t deal(const Adaptive *self, const Lanes *lanes, int lane) {
    int32_t n_left = 0;
    for (int32_t i = 0; i < lanes->n_rows; i++) {
        int32_t at = self->quantiles.order[i], n_right = i - n_left;
        self->side_values[0][n_left] = self->side_values[1][n_right] = self->quantiles.values[at];
        self->side_weights[0][n_left] = self->side_weights[1][n_right] = self->weights[at];
        n_left += goes_left_in(lanes, lane, lanes->keys[at]);
    }
    return n_left;
}

static void score_lanes(void *state, const Lanes *lanes, double scores[LANES]) {
    const Adaptive *self = state;
    double weights[LANES], sums[LANES];
    sum_left(lanes, self->weights, self->deviations, weights, sums);
    for (int lane = 0; lane < lanes->n_lanes; lane++) {
        double left = weights[lane], right = self->quantiles.weight - left, sum = sums[lane];
        int32_t n_left = deal(self, lanes, lane), n_right = lanes->n_rows - n_left;
        scores[lane] = n_left && n_right
                           ? squared_counts(self, 0, n_left, sum / left) / left +
                                 squared_counts(self, 1, n_right, -sum / right) / right
                           : NAN;
    }
}

const SplitRule adaptive_quantile_rule = {
    .create = create, .prepare = prepare, .score_lanes = score_lanes};
