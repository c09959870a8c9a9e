/* "purity", the probability forests' rule: the daughters' sums of squared class counts, each over
 * its size. It ranks splits as Gini does, but stays above 0 in a pure node, which is therefore
 * split too: the rows that fill honest leaves need not be pure where those that split them are. */
#include "split/classes.h"

static bool prepare(void *state, const RuleNode *node) {
    classes_prepare(state, node);
    return true;
}

static void add_parent(const Classes *self, double *scores, int32_t count) {
    double purity = 0;
    for (int32_t k = 0; k < self->n_classes; k++)
        purity += self->total[k] * self->total[k] / self->weight;
    for (int32_t c = 0; c < count; c++)
        scores[c] += purity;
}

static void score_lanes(void *state, const Lanes *lanes, double scores[LANES]) {
    gini_rule.score_lanes(state, lanes, scores);
    add_parent(state, scores, LANES);
}

static void score_sorted(void *state, const SortedCuts *cuts, double *scores) {
    gini_rule.score_sorted(state, cuts, scores);
    add_parent(state, scores, cuts->n_cuts);
}

const SplitRule purity_rule = {.create = classes_create,
                               .prepare = prepare,
                               .score_lanes = score_lanes,
                               .score_sorted = score_sorted};
