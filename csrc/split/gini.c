/* Gini splitting: gini, gini.unwt and gini.hvwt. A daughter of size n whose class counts have the
 * sum of squares Q has the index 1 - Q / n^2. The score is the fall in it, times the node's size.
 */
#include <math.h>

#include "split/classes.h"
#include "split/lane_vectors.h"

static double sum_of_squares(const Classes *self) {
    double squares = 0;
    for (int32_t k = 0; k < self->n_classes; k++)
        squares += self->total[k] * self->total[k];
    return squares;
}

static inline double score(int weighting, double n, double parent, double n_left, double left,
                           double right) {
    double n_right = n - n_left, fall;
    if (weighting == WEIGHTED)
        fall = (left * n_right + right * n_left) / (n_left * n_right) - parent / n;
    else if (weighting == UNWEIGHTED)
        fall = n * (left / (n_left * n_left) + right / (n_right * n_right)) - 2 * parent / n;
    else
        fall = (2 * n_left * n_right + left + right - parent) / n;
    return n_left * n_right > 0 ? fall : NAN;
}

static void score_lanes(void *state, const Lanes *lanes, double scores[LANES]) {
    Classes *self = state;
    double n_left[LANES], left[LANES], right[LANES];
    classes_count_left(self, lanes);
    for (int v = 0; v < lanes_to_score(lanes) / WIDTH; v++) {
        Vector size = splat(0), left_squares = size, right_squares = size;
        for (int32_t k = 0; k < self->n_classes; k++) {
            Vector count = load(self->left[k], v), rest = self->total[k] - count;
            size += count;
            left_squares += count * count;
            right_squares += rest * rest;
        }
        store(n_left, v, size);
        store(left, v, left_squares);
        store(right, v, right_squares);
    }
    double n = self->weight, parent = sum_of_squares(self);
    int weighting = self->variant;
    if (weighting == WEIGHTED) /* as a constant, it lets the loop be vectorised */
        for (int first = 0; first < lanes->n_lanes; first += 4)
            for (int lane = first; lane < first + 4; lane++)
                scores[lane] = score(WEIGHTED, n, parent, n_left[lane], left[lane], right[lane]);
    else
        for (int lane = 0; lane < lanes->n_lanes; lane++)
            scores[lane] = score(weighting, n, parent, n_left[lane], left[lane], right[lane]);
}

static void score_sorted(void *state, const SortedCuts *cuts, double *scores) {
    Classes *self = state;
    double parent = sum_of_squares(self), n_left = 0, left = 0, right = parent;
    memset(self->running, 0, (size_t)self->n_classes * sizeof(double));
    for (int32_t i = 0, c = 0; c < cuts->n_cuts; c++) {
        for (; i < cuts->n_left[c]; i++) {
            int32_t k = self->classes[cuts->order[i]];
            double weight = self->weights[cuts->order[i]], count = self->running[k];
            left += weight * (2 * count + weight);
            right -= weight * (2 * (self->total[k] - count) - weight);
            n_left += weight;
            self->running[k] = count + weight;
        }
        scores[c] = score(self->variant, self->weight, parent, n_left, left, right);
    }
}

const SplitRule gini_rule = {.create = classes_create,
                             .prepare = classes_prepare,
                             .score_lanes = score_lanes,
                             .score_sorted = score_sorted};
