/* Entropy splitting. A node of size n with class counts c has n log n - sum c log c nats of
 * entropy in all; the score is what the split removes of it. */
#include <math.h>

#include "split/classes.h"

/* The last bit of log differs between systems, by far less than the margin of a tie. */
static double x_log_x(double x) {
    return x > 0 ? x * log(x) : 0;
}

static double score(const Classes *self, const double *left, int64_t stride) {
    double n_left = 0, gain = 0;
    for (int32_t k = 0; k < self->n_classes; k++) {
        double count = left[k * stride], total = self->total[k];
        n_left += count;
        gain += x_log_x(count) + x_log_x(total - count) - x_log_x(total);
    }
    double n = self->weight, n_right = n - n_left;
    return n_left * n_right > 0 ? gain - (x_log_x(n_left) + x_log_x(n_right) - x_log_x(n)) : NAN;
}

static void score_lanes(void *state, const Lanes *lanes, double scores[LANES]) {
    classes_score_lanes(score, state, lanes, scores);
}

static void score_sorted(void *state, const SortedCuts *cuts, double *scores) {
    classes_score_sorted(score, state, cuts, scores);
}

const SplitRule entropy_rule = {.create = classes_create,
                                .prepare = classes_prepare,
                                .score_lanes = score_lanes,
                                .score_sorted = score_sorted};
