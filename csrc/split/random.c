/* Pure random splitting: every candidate ties, so the first one drawn is taken. */
#include <math.h>

#include "split/risk_sets.h"
#include "support/table.h"

static void *create(const RuleSetup *setup, Arena *arena) {
    RuleSetup *self = NEW(arena, RuleSetup, 1);
    if (self) *self = *setup;
    return self;
}

static bool varies(const double *y, const Cases *cases) {
    double seen = NAN;
    for (int32_t i = 0; i < cases->n; i++) {
        double value = y[cases->rows[i]];
        if (value < seen || value > seen) return true;
        if (isnan(seen)) seen = value;
    }
    return false;
}

static bool prepare(void *state, const RuleNode *node) {
    const RuleSetup *self = state;
    if (self->survival) return survival_varies(self->y, &node->cases);
    for (int32_t outcome = 0; outcome < self->y->n_columns; outcome++)
        if (varies(column_of(self->y, outcome), &node->cases)) return true;
    return false;
}

static void score_lanes(void *state, const Lanes *lanes, double scores[LANES]) {
    (void)state;
    for (int lane = 0; lane < lanes->n_lanes; lane++)
        scores[lane] = 1;
}

const SplitRule random_rule = {.create = create, .prepare = prepare, .score_lanes = score_lanes};
