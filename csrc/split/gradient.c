/* The generalized forests' rule (Athey, Tibshirani and Wager, 2019): relabel the node's outcomes,
 * and maximise the sum of squares between the daughters, over all the responses on their own
 * scales. */
#include "relabel/relabelling.h"
#include "split/variance.h"

typedef struct {
    const Relabelling *relabelling;
    Relabeller relabeller;
    int32_t n_responses, n_varying;
    Variance **parts, **varying;
    double total_variance;
    double *part_scores;
} Gradient;

static void *create(const RuleSetup *setup, Arena *arena) {
    const RfRelabelling *options = setup->splitting->relabelling;
    Gradient *self = NEW(arena, Gradient, 1);
    double **responses = NEW(arena, double *, options->n_responses);
    Variance **parts = NEW(arena, Variance *, 2 * options->n_responses);
    if (!parts) return NULL;
    *self = (Gradient){.relabelling = find_relabelling(options->name),
                       .n_responses = options->n_responses,
                       .parts = parts,
                       .varying = parts + options->n_responses};
    for (int32_t k = 0; k < self->n_responses; k++)
        if ((parts[k] = variance_create(setup, arena))) responses[k] = parts[k]->responses;
    self->relabeller = (Relabeller){options, setup->y, responses, NULL};
    if (self->relabelling->create)
        self->relabeller.state =
            self->relabelling->create(&self->relabeller, setup->max_rows, arena);
    self->part_scores = NEW(arena, double, (int64_t)setup->max_rows + LANES);
    return self;
}

static bool prepare(void *state, const RuleNode *node) {
    Gradient *self = state;
    if (!self->relabelling->relabel(&self->relabeller, &node->cases)) return false;
    self->n_varying = 0;
    self->total_variance = 0;
    for (int32_t k = 0; k < self->n_responses; k++)
        if (variance_prepare_responses(self->parts[k], &node->cases)) {
            self->varying[self->n_varying++] = self->parts[k];
            self->total_variance += self->parts[k]->variance;
        }
    return self->n_varying > 0;
}

/* Each part's score is over its own variance; the whole is to be over their total. */
static void add_part(const Gradient *self, int32_t k, double *restrict scores, int32_t count) {
    double share = self->varying[k]->variance / self->total_variance;
    for (int32_t c = 0; c < count; c++)
        scores[c] = (k ? scores[c] : 0) + share * self->part_scores[c];
}

static void score_lanes(void *state, const Lanes *lanes, double scores[LANES]) {
    const Gradient *self = state;
    for (int32_t k = 0; k < self->n_varying; k++) {
        variance_score_lanes(self->varying[k], lanes,
                             self->n_varying > 1 ? self->part_scores : scores);
        if (self->n_varying > 1) add_part(self, k, scores, LANES);
    }
}

static void score_sorted(void *state, const SortedCuts *cuts, double *scores) {
    const Gradient *self = state;
    for (int32_t k = 0; k < self->n_varying; k++) {
        variance_score_sorted(self->varying[k], cuts,
                              self->n_varying > 1 ? self->part_scores : scores);
        if (self->n_varying > 1) add_part(self, k, scores, cuts->n_cuts);
    }
}

static double unit(const void *state) {
    return 1 / ((const Gradient *)state)->total_variance;
}

const SplitRule gradient_rule = {.create = create,
                                 .prepare = prepare,
                                 .score_lanes = score_lanes,
                                 .score_sorted = score_sorted,
                                 .unit = unit};
