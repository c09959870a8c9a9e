/* Mean squared error splitting: mse, mse.unwt and mse.hvwt. The score is the fall in impurity
 * times the node's size, over the node's variance, so the outcome's unit and origin drop out. */
#include "split/variance.h"

#include <math.h>

#include "split/buckets.h"
#include "support/hints.h"
#include "support/table.h"

enum { FEWEST_FOR_BUCKETS = 128 }; /* cases, for a single outcome */

void *variance_create(const RuleSetup *setup, Arena *arena) {
    Variance *self = NEW(arena, Variance, 1);
    if (!self) return NULL;
    self->y = setup->y;
    self->weighting = setup->variant;
    self->responses = NEW(arena, double, setup->max_rows);
    self->weights = NEW(arena, double, setup->max_rows);
    self->centred = NEW(arena, double, setup->max_rows);
    self->squares = NEW(arena, double, setup->max_rows);
    self->items = NEW(arena, double, (int64_t)MOST_SERIES * setup->max_rows);
    self->left_weight = NEW(arena, double, setup->max_rows);
    self->left_sum = NEW(arena, double, setup->max_rows);
    self->left_square = NEW(arena, double, setup->max_rows);
    return self;
}

/* Four running sums, so that the additions overlap. The order is fixed, and so is the result. */
static inline double dot(const double *a, const double *b, int32_t n) {
    double sums[4] = {0};
    int32_t i = 0;
    for (; i + 4 <= n; i += 4)
        for (int k = 0; k < 4; k++)
            sums[k] += a[i + k] * b[i + k];
    for (; i < n; i++)
        sums[0] += a[i] * b[i];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

bool variance_prepare_responses(Variance *self, const Cases *cases) {
    double *restrict responses = self->responses, *restrict weights = self->weights;
    double *restrict centred = self->centred;
    int32_t n = cases->n, first = 0;
    while (first < n - 1 && isnan(responses[first]))
        first++;

    /* Differences from one of the values keep their digits when the outcome is far from 0. */
    double origin = responses[first];
    int64_t uneven = 0;
    for (int32_t i = 0; i < n; i++) {
        bool missing = isnan(responses[i]);
        responses[i] = missing ? 0 : responses[i] - origin;
        weights[i] = missing ? 0 : cases->weights[i];
        centred[i] = fabs(responses[i]);
        uneven |= weights[i] != 1;
    }
    double spread = dot(weights, centred, n);
    if (spread == 0) return false;

    self->equal_weights = !uneven;
    self->n_in_items = 0;
    self->weight = uneven ? 0 : n;
    for (int32_t i = 0; uneven && i < n; i++)
        self->weight += weights[i];
    double mean = dot(weights, responses, n) / self->weight, scale = 1 / spread;
    for (int32_t i = 0; i < n; i++) {
        centred[i] = (responses[i] - mean) * scale;
        responses[i] = weights[i] * centred[i];
    }
    self->square = dot(responses, centred, n);
    self->unit = self->weight * self->weight / self->square;
    self->variance = self->square / self->weight * spread * spread;
    for (int32_t i = 0; self->weighting != WEIGHTED && i < n; i++)
        self->squares[i] = responses[i] * centred[i];
    return true;
}

static bool prepare(void *state, const RuleNode *node) {
    Variance *self = state;
    const double *y = column_of(self->y, node->outcome);
    for (int32_t i = 0; i < node->cases.n; i++)
        self->responses[i] = y[node->cases.rows[i]];
    return variance_prepare_responses(self, &node->cases);
}

/* The responses are centred, so the right daughter's sum is minus the left one's. */
KERNEL void score(const Variance *self, int32_t count, const double *left_weight,
                  const double *left_sum, const double *left_square, double *restrict scores) {
    double n = self->weight, total = self->square, unit = self->unit;
    double least = 1e-13 * n * n; /* an empty daughter's weight may be a rounding error */
    if (self->weighting == WEIGHTED || !left_square) {
        for (int32_t c = 0; c < count; c++) {
            double sizes = left_weight[c] * (n - left_weight[c]);
            scores[c] = sizes > least ? unit * left_sum[c] * left_sum[c] / sizes : NAN;
        }
        return;
    }
    for (int32_t c = 0; c < count; c++) {
        double n_left = left_weight[c], n_right = n - n_left, between = left_sum[c] * left_sum[c];
        double left = left_square[c] - between / n_left;
        double right = total - left_square[c] - between / n_right;
        double fall = self->weighting == UNWEIGHTED
                          ? 2 * total / n - left / n_left - right / n_right
                          : total / n - (n_left * left + n_right * right) / (n * n);
        scores[c] = n_left * n_right > least ? unit * fall : NAN;
    }
}

KERNEL void list_items(int n_series, Variance *const *each, int count, int32_t n) {
    const double *a = each[0]->responses, *b = each[count / 2]->responses;
    const double *c = each[count - 1]->responses;
    double *restrict items = each[0]->items;
    for (int64_t i = 0; i < n; i++) {
        double item[MOST_SERIES] = {1, a[i], b[i], c[i]};
        for (int k = 0; k < n_series; k++)
            items[i * n_series + k] = item[k];
    }
    each[0]->n_in_items = count;
}

bool variance_score_together(Variance *const *each, int count, const Lanes *lanes,
                             double scores[][LANES]) {
    for (int k = 0; k < count; k++)
        if (!each[k]->equal_weights || each[k]->weighting != WEIGHTED || lanes->subsets)
            return false;
    if (each[0]->n_in_items != count && count == 1) list_items(2, each, 1, lanes->n_rows);
    if (each[0]->n_in_items != count) list_items(MOST_SERIES, each, count, lanes->n_rows);
    double sums[MOST_SERIES][LANES];
    sum_left_by_buckets(lanes, each[0]->items, count == 1 ? 2 : MOST_SERIES, sums);
    for (int k = 0; k < count; k++)
        for (int lane = 0; lane < lanes->n_lanes; lane += 4)
            score(each[k], 4, sums[0] + lane, sums[k + 1] + lane, NULL, scores[k] + lane);
    return true;
}

void variance_score_lanes(void *state, const Lanes *lanes, double scores[LANES]) {
    Variance *self = state;
    if (lanes->n_rows >= FEWEST_FOR_BUCKETS &&
        variance_score_together(&self, 1, lanes, (double (*)[LANES])scores))
        return;
    double weight[LANES], sum[LANES], square[LANES];
    const double *weights = self->equal_weights ? NULL : self->weights;
    sum_left(lanes, weights, self->responses, weight, sum);
    if (self->weighting != WEIGHTED) sum_left(lanes, weights, self->squares, weight, square);
    for (int lane = 0; lane < lanes->n_lanes; lane += 4)
        score(self, 4, weight + lane, sum + lane, square + lane, scores + lane);
}

/* The sums of a series up to each cut. */
static void sum_to_cuts(const double *series, const SortedCuts *cuts, double *restrict sums) {
    const int32_t *order = cuts->order, *n_left = cuts->n_left;
    int32_t first = n_left[0] - 1, last = n_left[cuts->n_cuts - 1] - 1;
    double sum = 0;
    for (int32_t i = 0; i < first; i++)
        sum += series[order[i]];
    for (int32_t i = first; i <= last; i++)
        sums[i - first] = sum += series[order[i]];
    for (int32_t c = 0; last - first >= cuts->n_cuts && c < cuts->n_cuts; c++)
        sums[c] = sums[n_left[c] - 1 - first];
}

void variance_score_sorted(void *state, const SortedCuts *cuts, double *scores) {
    const Variance *self = state;
    sum_to_cuts(self->responses, cuts, self->left_sum);
    if (self->weighting != WEIGHTED) sum_to_cuts(self->squares, cuts, self->left_square);
    if (self->equal_weights)
        for (int32_t c = 0; c < cuts->n_cuts; c++)
            self->left_weight[c] = cuts->n_left[c];
    else
        sum_to_cuts(self->weights, cuts, self->left_weight);
    score(self, cuts->n_cuts, self->left_weight, self->left_sum, self->left_square, scores);
}

const SplitRule variance_rule = {.create = variance_create,
                                 .prepare = prepare,
                                 .score_lanes = variance_score_lanes,
                                 .score_sorted = variance_score_sorted};
