/* Quantile splitting: quantile.regr. The node's quantiles at `prob` put each outcome in a bin, and
 * the Gini rule splits the bins (Athey, Tibshirani and Wager, 2019). */
#include "split/node_quantiles.h"

typedef struct {
    NodeQuantiles quantiles;
    double *bins;       /* by case */
    int32_t *positions; /* 0, 1, 2, ...: the cases' rows in the table of bins */
    int32_t n_bins;
    RfTable table;
    void *gini;
} Quantile;

static void *create(const RuleSetup *setup, Arena *arena) {
    Quantile *self = NEW(arena, Quantile, 1);
    int32_t *positions = NEW(arena, int32_t, setup->max_rows);
    if (!self || !positions) return NULL;
    for (int32_t i = 0; i < setup->max_rows; i++)
        positions[i] = i;
    node_quantiles_create(&self->quantiles, setup, arena);
    self->positions = positions;
    self->bins = NEW(arena, double, setup->max_rows);
    self->n_bins = self->quantiles.n_probs + 1;
    self->table = (RfTable){setup->max_rows, 1, self->bins, &self->n_bins, NULL};
    RuleSetup for_bins = *setup;
    for_bins.y = &self->table;
    self->gini = gini_rule.create(&for_bins, arena);
    return self;
}

static bool prepare(void *state, const RuleNode *node) {
    Quantile *self = state;
    if (!node_quantiles_prepare(&self->quantiles, node)) return false;
    for (int32_t i = 0; i < node->cases.n; i++)
        self->bins[i] = bin_of(&self->quantiles, self->quantiles.values[i], 0);
    RuleNode binned = *node;
    binned.cases.rows = self->positions;
    return gini_rule.prepare(self->gini, &binned);
}

static void score_lanes(void *state, const Lanes *lanes, double scores[LANES]) {
    gini_rule.score_lanes(((Quantile *)state)->gini, lanes, scores);
}

static void score_sorted(void *state, const SortedCuts *cuts, double *scores) {
    gini_rule.score_sorted(((Quantile *)state)->gini, cuts, scores);
}

const SplitRule quantile_rule = {
    .create = create, .prepare = prepare, .score_lanes = score_lanes, .score_sorted = score_sorted};
