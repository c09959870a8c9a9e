/* Log-rank splitting: logrank, for survival or cause by cause, and Gray's version, logrankCR. With
 * weights a_j on the causes the score is |sum a_j U_j| / sqrt(sum a_j^2 V_j). */
#include <math.h>

#include "split/lane_vectors.h"
#include "split/logrank_bound.h"
#include "support/table.h"

typedef struct {
    const RfTable *y;
    bool subdistribution;
    int32_t n_causes; /* of positive weight */
    struct Cause {
        int32_t status;
        double weight;
        RiskSets sets;
    } *causes;
    TimelineMaker timeline;
    VarianceBound bound;
    double *variances; /* by cut point */
} Logrank;

static void *create(const RuleSetup *setup, Arena *arena) {
    Logrank *self = NEW(arena, Logrank, 1);
    struct Cause *causes = NEW(arena, struct Cause, n_causes_of(setup->y));
    if (!causes) return NULL;
    const double *weights = setup->splitting->cause_weights;
    int64_t max_items = timeline_create(&self->timeline, setup->y, setup->max_rows, arena);
    self->y = setup->y;
    self->subdistribution = setup->variant == SUBDISTRIBUTION;
    self->causes = causes;
    for (int32_t j = 0; j < n_causes_of(setup->y); j++) {
        if (weights && weights[j] == 0) continue;
        struct Cause *cause = &causes[self->n_causes++];
        cause->status = j + 1;
        cause->weight = weights ? weights[j] : 1;
        risk_sets_create(&cause->sets, max_items, arena);
    }
    self->variances = NEW(arena, double, setup->max_rows);
    return self;
}

static bool prepare(void *state, const RuleNode *node) {
    Logrank *self = state;
    const Cases *cases = &node->cases;
    if (!survival_varies(self->y, cases)) return false;
    self->bound.is_known = false;
    Timeline timeline = timeline_of(&self->timeline, self->y, cases);
    for (struct Cause *cause = self->causes; cause < self->causes + self->n_causes; cause++)
        risk_sets_prepare(&cause->sets, &timeline, cause->status, self->subdistribution);
    return true;
}

const RiskSets *logrank_risk_sets(const void *state) {
    return &((const Logrank *)state)->causes->sets;
}

/* A split that parts no risk set has U = V = 0 but for rounding; it scores 0, as in R. */
static inline void standardise(double *restrict u, const double *v, int32_t count) {
    for (int32_t c = 0; c < count; c++)
        u[c] = v[c] > 1e-9 ? fabs(u[c]) / sqrt(v[c]) : 0;
}

static void score_lanes(void *state, const Lanes *lanes, double scores[LANES]) {
    const Logrank *self = state;
    double variances[LANES];
    for (int v = 0; v < VECTORS; v++) {
        store(scores, v, splat(0));
        store(variances, v, splat(0));
    }
    for (const struct Cause *cause = self->causes; cause < self->causes + self->n_causes; cause++)
        risk_sets_add_lanes(&cause->sets, lanes, cause->weight, scores, variances);
    standardise(scores, variances, lanes_to_score(lanes));
}

static void score_sorted(void *state, const SortedCuts *cuts, double *scores) {
    Logrank *self = state;
    memset(scores, 0, (size_t)cuts->n_cuts * sizeof(double));
    SortedCuts hopeful = *cuts;
    if (self->n_causes == 1)
        hopeful.n_cuts = count_hopeful_cuts(&self->bound, &self->causes->sets, cuts);
    memset(self->variances, 0, (size_t)hopeful.n_cuts * sizeof(double));
    for (struct Cause *cause = self->causes; cause < self->causes + self->n_causes; cause++)
        risk_sets_add_sorted(&cause->sets, &hopeful, cause->weight, scores, self->variances);
    standardise(scores, self->variances, hopeful.n_cuts);
}

const SplitRule logrank_rule = {
    .create = create, .prepare = prepare, .score_lanes = score_lanes, .score_sorted = score_sorted};
