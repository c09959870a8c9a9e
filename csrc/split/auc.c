/* AUC splitting. As a classifier of two classes, a split that sends the shares a and b of them left
 * has the area (1 + |a - b|) / 2 under its ROC curve. The score is |a - b|, averaged over the pairs
 * of classes in the node, times the node's size. A rare class counts as much as a common one. */
#include <math.h>

#include "split/classes.h"

static double score(const Classes *self, const double *left, int64_t stride) {
    double n_left = 0, gaps = 0, n_present = 0, n_pairs = 0;
    for (int32_t k = 0; k < self->n_classes; k++) {
        if (self->total[k] == 0) continue;
        n_pairs += n_present++;
        double share = left[k * stride] / self->total[k];
        n_left += left[k * stride];
        for (int32_t other = 0; other < k; other++)
            if (self->total[other] > 0)
                gaps += fabs(share - left[other * stride] / self->total[other]);
    }
    return n_left > 0 && n_left < self->weight ? self->weight * gaps / n_pairs : NAN;
}

static void score_lanes(void *state, const Lanes *lanes, double scores[LANES]) {
    classes_score_lanes(score, state, lanes, scores);
}

static void score_sorted(void *state, const SortedCuts *cuts, double *scores) {
    classes_score_sorted(score, state, cuts, scores);
}

const SplitRule auc_rule = {.create = classes_create,
                            .prepare = classes_prepare,
                            .score_lanes = score_lanes,
                            .score_sorted = score_sorted};
