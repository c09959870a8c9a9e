/* The multivariate and unsupervised rules. The variance rule divides by the node's variance and the
 * Gini index has no unit, so no outcome outweighs the others. */
#include "split/composite.h"

#include <math.h>

#include "split/variance.h"
#include "support/sampler.h"

enum { TOGETHER = 3 }; /* numeric outcomes in one pass */

typedef struct {
    void *states[2]; /* for a number and for a factor */
    const SplitRule *rule;
    void *state;
    double weight;
} Part;

typedef struct {
    const RfTable *y;
    const SplitRule *rules[2];
    int32_t ytry, n_parts; /* a pure outcome takes no part */
    Part *parts;
    Sampler outcomes;
    double *part_scores;
} Composite;

void *composite_create(const RuleSetup *setup, const SplitRule *for_numbers,
                       const SplitRule *for_factors, Arena *arena) {
    int32_t ytry = setup->splitting->ytry;
    Composite *self = NEW(arena, Composite, 1);
    Part *parts = NEW(arena, Part, ytry);
    if (!parts) return NULL;
    *self = (Composite){
        .y = setup->y, .rules = {for_numbers, for_factors}, .ytry = ytry, .parts = parts};
    bool needed[2] = {false, false};
    for (int32_t outcome = 0; outcome < setup->y->n_columns; outcome++)
        needed[setup->y->n_levels[outcome] > 0] = true;
    for (Part *part = parts; part < parts + ytry; part++)
        for (int kind = 0; kind < 2; kind++)
            if (needed[kind]) part->states[kind] = self->rules[kind]->create(setup, arena);
    sampler_create(&self->outcomes, setup->y->n_columns, setup->splitting->outcome_weights, arena);
    self->part_scores = NEW(arena, double, (int64_t)setup->max_rows + LANES);
    if (!arena->failed) sampler_reset(&self->outcomes);
    return self;
}

static void add_part(Composite *self, const RuleNode *node, int32_t outcome, double weight) {
    RuleNode question = *node;
    question.outcome = outcome;
    int kind = self->y->n_levels[outcome] > 0;
    Part *part = &self->parts[self->n_parts];
    part->rule = self->rules[kind];
    part->state = part->states[kind];
    part->weight = weight;
    self->n_parts += part->rule->prepare(part->state, &question);
}

/* Outcome weights are the chances of being drawn; when every outcome is used there is no draw, and
 * they weigh the scores instead. */
static bool prepare_without(Composite *self, const RuleNode *node, int32_t excluded) {
    Sampler *sampler = &self->outcomes;
    self->n_parts = 0;
    if (self->ytry >= sampler->left - (excluded >= 0)) {
        for (int32_t outcome = 0; outcome < sampler->n_items; outcome++) {
            double weight = sampler->weights ? sampler->weights[outcome] : 1;
            if (weight > 0 && outcome != excluded) add_part(self, node, outcome, weight);
        }
    } else {
        Random random = random_stream(node->key, (uint64_t)(excluded + 1));
        for (int32_t drawn = 0; drawn < self->ytry;) {
            int32_t outcome = sampler_draw(sampler, &random);
            if (outcome == excluded) continue;
            add_part(self, node, outcome, 1);
            drawn++;
        }
        sampler_undo(sampler);
    }
    double total = 0;
    for (int32_t k = 0; k < self->n_parts; k++)
        total += self->parts[k].weight;
    for (int32_t k = 0; k < self->n_parts; k++)
        self->parts[k].weight /= total;
    return self->n_parts > 0;
}

bool composite_prepare(void *state, const RuleNode *node) {
    return prepare_without(state, node, -1);
}

/* A split is refused only if every part refuses it. */
static inline void add_scores(const Composite *self, int32_t k, const double *part_scores,
                              double *restrict scores, int32_t count) {
    for (int32_t c = 0; c < count; c++) {
        double own = self->parts[k].weight * part_scores[c];
        double before = k == 0 ? NAN : scores[c];
        scores[c] = isnan(own) ? before : isnan(before) ? own : before + own;
    }
}

void composite_score_lanes(void *state, const Lanes *lanes, double scores[LANES]) {
    const Composite *self = state;
    double own[TOGETHER][LANES];
    for (int32_t first = 0, count; first < self->n_parts; first += count) {
        const Part *parts = self->parts + first;
        Variance *numbers[TOGETHER];
        for (count = 0; count < TOGETHER && first + count < self->n_parts &&
                        parts[count].rule == &variance_rule;
             count++)
            numbers[count] = parts[count].state;
        if (count < 2 || !variance_score_together(numbers, count, lanes, own)) {
            count = count ? count : 1;
            memset(own, 0, sizeof own);
            for (int32_t k = 0; k < count; k++)
                parts[k].rule->score_lanes(parts[k].state, lanes, own[k]);
        }
        for (int lane = 0; lane < lanes->n_lanes; lane += 4)
            for (int32_t k = 0; k < count; k++)
                add_scores(self, first + k, own[k] + lane, scores + lane, 4);
    }
}

static void score_sorted(void *state, const SortedCuts *cuts, double *scores) {
    const Composite *self = state;
    for (int32_t k = 0; k < self->n_parts; k++) {
        self->parts[k].rule->score_sorted(self->parts[k].state, cuts, self->part_scores);
        add_scores(self, k, self->part_scores, scores, cuts->n_cuts);
    }
}

static void *create(const RuleSetup *setup, Arena *arena) {
    return composite_create(setup, &variance_rule, &gini_rule, arena);
}

const SplitRule multivariate_rule = {.create = create,
                                     .prepare = composite_prepare,
                                     .score_lanes = composite_score_lanes,
                                     .score_sorted = score_sorted};

/* Here y is x, and each variable is judged by a fresh draw of the others. */
static bool prepare_unsupervised(void *state, const RuleNode *node) {
    return prepare_without(state, node, node->variable);
}

const SplitRule unsupervised_rule = {.create = create,
                                     .prepare = prepare_unsupervised,
                                     .score_lanes = composite_score_lanes,
                                     .score_sorted = score_sorted,
                                     .prepared_for_each_variable = true};
