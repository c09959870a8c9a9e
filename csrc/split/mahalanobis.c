/* Mahalanobis splitting. A daughter's impurity is the sum of its rows' squared distances from its
 * mean, and the rule minimises the impurities' mean, weighted by the daughters' sizes.
 *
 * The outcomes are first whitened, which makes the distance Euclidean: by the node's own
 * covariance, or by `parameters`, a square matrix whose rows are the new axes.
 *
 * A node with hardly more rows than outcomes has no covariance to speak of: whitened by it, all its
 * rows are about equally far apart, and a split's score depends on little but the daughters'
 * sizes. There the outcomes are only standardised, and scored as "mv" scores them. */
#include <math.h>

#include "split/rule.h"
#include "support/table.h"

/* In smaller nodes there is next to nothing to choose between splits. */
enum { FEWEST_AXES_TO_STANDARDISE = 4 };

typedef struct {
    const RfTable *y;
    const double *whitening;
    int32_t n, n_axes;
    bool standardised;
    const double *weights;  /* by case */
    double *centred, *axes; /* outcome x case and axis x case; the axes are weighted at the end */
    double *squares;        /* by case: the weighted squared distance from the node's mean */
    double weight, square;  /* the node's totals */
    double *left_sums;      /* by axis */
} Mahalanobis;

static void *create(const RuleSetup *setup, Arena *arena) {
    Mahalanobis *self = NEW(arena, Mahalanobis, 1);
    if (!self) return NULL;
    int64_t cells = (int64_t)setup->max_rows * setup->y->n_columns;
    self->y = setup->y;
    self->whitening = setup->splitting->n_parameters ? setup->splitting->parameters : NULL;
    self->centred = NEW(arena, double, cells);
    self->axes = NEW(arena, double, cells);
    self->squares = NEW(arena, double, setup->max_rows);
    self->left_sums = NEW(arena, double, setup->y->n_columns);
    return self;
}

static double *series(const Mahalanobis *self, double *matrix, int32_t number) {
    return matrix + (int64_t)number * self->n;
}

static double dot(const Mahalanobis *self, const double *a, const double *b) {
    double sum = 0;
    for (int32_t i = 0; i < self->n; i++)
        sum += self->weights[i] * a[i] * b[i];
    return sum;
}

static void add_multiple(const Mahalanobis *self, double *to, double factor, const double *from) {
    for (int32_t i = 0; i < self->n; i++)
        to[i] += factor * from[i];
}

/* A missing outcome is put at the mean. Differences from one of the values keep their digits. */
static void centre(const Mahalanobis *self, const Cases *cases, int32_t outcome) {
    const double *y = column_of(self->y, outcome);
    double *centred = series(self, self->centred, outcome), origin = NAN, weight = 0, sum = 0;
    for (int32_t i = 0; i < cases->n; i++) {
        if (isnan(origin)) origin = y[cases->rows[i]];
        centred[i] = y[cases->rows[i]] - origin;
        if (isnan(centred[i])) continue;
        weight += cases->weights[i];
        sum += cases->weights[i] * centred[i];
    }
    for (int32_t i = 0; i < cases->n; i++)
        centred[i] = isnan(centred[i]) ? 0 : centred[i] - sum / weight;
}

/* Gram-Schmidt. An outcome that the earlier ones determine adds no axis, which amounts to using the
 * generalised inverse of the covariance. */
static void whiten_by_node(Mahalanobis *self) {
    self->n_axes = 0;
    for (int32_t outcome = 0; outcome < self->y->n_columns; outcome++) {
        double *rest = series(self, self->centred, outcome), before = dot(self, rest, rest);
        for (int32_t k = 0; k < self->n_axes; k++) {
            const double *axis = series(self, self->axes, k);
            add_multiple(self, rest, -dot(self, rest, axis), axis);
        }
        double after = dot(self, rest, rest);
        if (!(after > 1e-12 * before)) continue;
        double *axis = series(self, self->axes, self->n_axes++), scale = 1 / sqrt(after);
        for (int32_t i = 0; i < self->n; i++)
            axis[i] = scale * rest[i];
    }
}

static void standardise(Mahalanobis *self, const Cases *cases) {
    self->n_axes = 0;
    for (int32_t outcome = 0; outcome < self->y->n_columns; outcome++) {
        centre(self, cases, outcome);
        const double *centred = series(self, self->centred, outcome);
        double square = dot(self, centred, centred);
        if (!(square > 0)) continue;
        double *axis = series(self, self->axes, self->n_axes++), scale = 1 / sqrt(square);
        for (int32_t i = 0; i < self->n; i++)
            axis[i] = scale * centred[i];
    }
}

static void whiten_as_given(Mahalanobis *self) {
    self->n_axes = self->y->n_columns;
    const double *factor = self->whitening;
    for (int32_t k = 0; k < self->n_axes; k++) {
        double *axis = memset(series(self, self->axes, k), 0, (size_t)self->n * sizeof *axis);
        for (int32_t outcome = 0; outcome < self->n_axes; outcome++)
            add_multiple(self, axis, *factor++, series(self, self->centred, outcome));
    }
}

static bool prepare(void *state, const RuleNode *node) {
    Mahalanobis *self = state;
    self->n = node->cases.n;
    self->weights = node->cases.weights;
    for (int32_t outcome = 0; outcome < self->y->n_columns; outcome++)
        centre(self, &node->cases, outcome);
    (self->whitening ? whiten_as_given : whiten_by_node)(self);
    self->standardised = !self->whitening && 6.0 * self->n_axes >= 5.0 * (self->n - 1) &&
                         self->n_axes >= FEWEST_AXES_TO_STANDARDISE;
    if (self->standardised) standardise(self, &node->cases);

    memset(self->squares, 0, (size_t)self->n * sizeof *self->squares);
    for (int32_t k = 0; k < self->n_axes; k++) {
        double *axis = series(self, self->axes, k);
        for (int32_t i = 0; i < self->n; i++) {
            self->squares[i] += self->weights[i] * axis[i] * axis[i];
            axis[i] *= self->weights[i];
        }
    }
    self->weight = self->square = 0;
    for (int32_t i = 0; i < self->n; i++) {
        self->weight += self->weights[i];
        self->square += self->squares[i];
    }
    return self->square > 0;
}

/* The fall in impurity times the node's size, over its impurity. `between` is the squared length of
 * the left daughter's sum, which is minus the right one's. */
static double score(const Mahalanobis *self, double n_left, double left_square, double between) {
    double n_right = self->weight - n_left, right_square = self->square - left_square;
    double fall = n_right * left_square + n_left * right_square + 2 * between;
    if (self->standardised) fall = between * self->weight / (n_left * n_right);
    return n_left * n_right > 0 ? fall / self->square : NAN;
}

static void score_lanes(void *state, const Lanes *lanes, double scores[LANES]) {
    const Mahalanobis *self = state;
    double n_left[LANES], square[LANES], sum[LANES], between[LANES] = {0};
    for (int32_t k = 0; k < self->n_axes; k++) {
        sum_left(lanes, self->weights, series(self, self->axes, k), n_left, sum);
        for (int lane = 0; lane < lanes->n_lanes; lane++)
            between[lane] += sum[lane] * sum[lane];
    }
    sum_left(lanes, self->weights, self->squares, n_left, square);
    for (int lane = 0; lane < lanes->n_lanes; lane++)
        scores[lane] = score(self, n_left[lane], square[lane], between[lane]);
}

static void score_sorted(void *state, const SortedCuts *cuts, double *scores) {
    const Mahalanobis *self = state;
    double n_left = 0, square = 0, *sums = self->left_sums;
    memset(sums, 0, (size_t)self->n_axes * sizeof *sums);
    for (int32_t i = 0, c = 0; c < cuts->n_cuts; c++) {
        for (; i < cuts->n_left[c]; i++) {
            int32_t at = cuts->order[i];
            n_left += self->weights[at];
            square += self->squares[at];
            for (int32_t k = 0; k < self->n_axes; k++)
                sums[k] += series(self, self->axes, k)[at];
        }
        double between = 0;
        for (int32_t k = 0; k < self->n_axes; k++)
            between += sums[k] * sums[k];
        scores[c] = score(self, n_left, square, between);
    }
}

const SplitRule mahalanobis_rule = {
    .create = create, .prepare = prepare, .score_lanes = score_lanes, .score_sorted = score_sorted};
