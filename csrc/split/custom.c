/* The adapter for rules with R's signature: the only place in the engine where arrays count from 1
 * and a repeated row is written out more than once. */
#include <math.h>

#include "split/composite.h"
#include "split/risk_sets.h"
#include "splitCustom.h"
#include "support/table.h"

typedef struct {
    RuleSetup setup;
    RfCustomRule rule;
    unsigned int n, n_causes, n_event_times, n_levels, n_features;
    int32_t *cases; /* the case that each entry copies */
    char *membership;
    double *time, *event, *event_times, *response, **features;
    double mean, variance;
} Custom;

static bool is_feature(const RuleSetup *setup, int32_t outcome) {
    return setup->splitting->outcome_weights && setup->splitting->outcome_weights[outcome] == 0;
}

static void *create(const RuleSetup *setup, Arena *arena) {
    Custom *self = NEW(arena, Custom, 1);
    double **features = NEW(arena, double *, setup->y->n_columns + 1);
    if (!features) return NULL;
    int64_t room = setup->max_cases + 1;
    self->setup = *setup;
    self->cases = NEW(arena, int32_t, room);
    self->membership = NEW(arena, char, room);
    if (setup->survival) {
        self->time = NEW(arena, double, room);
        self->event = NEW(arena, double, room);
        self->event_times = NEW(arena, double, room);
    } else {
        self->response = NEW(arena, double, room);
    }
    for (int32_t outcome = 0; outcome < setup->y->n_columns; outcome++)
        if (is_feature(setup, outcome)) features[++self->n_features] = NEW(arena, double, room);
    self->features = self->n_features ? features : NULL;
    return self;
}

/* Lists the cases that have the outcome, last first, which puts survival times in order. */
static void list_cases(Custom *self, const Cases *cases, const double *y) {
    self->n = 0;
    for (int32_t i = cases->n - 1; i >= 0; i--)
        for (int64_t copies = isnan(y[cases->rows[i]]) ? 0 : (int64_t)cases->weights[i]; copies--;)
            self->cases[++self->n] = i;
}

static void copy_column(const Custom *self, const Cases *cases, int32_t column, double *to) {
    const double *values = column_of(self->setup.y, column);
    bool counts_from_one = !self->setup.survival && self->setup.y->n_levels[column] > 0;
    for (unsigned int i = 1; i <= self->n; i++)
        to[i] = values[cases->rows[self->cases[i]]] + counts_from_one;
}

static bool prepare_survival(Custom *self, const Cases *cases) {
    const RfTable *y = self->setup.y;
    bool competing = n_causes_of(y) > 1;
    self->rule = self->setup.splitting->custom[competing ? CRSK_FAM : SURV_FAM];
    self->n_causes = (unsigned int)n_causes_of(y);
    list_cases(self, cases, column_of(y, RF_TIME));
    copy_column(self, cases, RF_TIME, self->time);
    copy_column(self, cases, RF_STATUS, self->event);
    unsigned int count = 0;
    for (unsigned int i = 1; i <= self->n; i++)
        if (self->event[i] > 0 && (count == 0 || self->time[i] > self->event_times[count]))
            self->event_times[++count] = self->time[i];
    self->n_event_times = count;
    return survival_varies(y, cases);
}

static bool prepare_response(Custom *self, const Cases *cases, int32_t outcome) {
    const RfTable *y = self->setup.y;
    self->n_levels = (unsigned int)y->n_levels[outcome];
    self->rule = self->setup.splitting->custom[self->n_levels ? CLAS_FAM : REGR_FAM];
    list_cases(self, cases, column_of(y, outcome));
    if (self->n < 2) return false;
    copy_column(self, cases, outcome, self->response);
    for (int32_t column = 0, k = 0; column < y->n_columns; column++)
        if (is_feature(&self->setup, column)) copy_column(self, cases, column, self->features[++k]);

    double origin = self->response[1], sum = 0, squares = 0;
    for (unsigned int i = 1; i <= self->n; i++)
        sum += self->response[i] - origin;
    self->mean = origin + sum / self->n;
    for (unsigned int i = 1; i <= self->n; i++)
        squares += (self->response[i] - self->mean) * (self->response[i] - self->mean);
    self->variance = squares / self->n;
    return squares > 0;
}

static bool prepare(void *state, const RuleNode *node) {
    Custom *self = state;
    return self->setup.survival ? prepare_survival(self, &node->cases)
                                : prepare_response(self, &node->cases, node->outcome);
}

static void score_lanes(void *state, const Lanes *lanes, double scores[LANES]) {
    const Custom *self = state;
    for (int lane = 0; lane < lanes->n_lanes; lane++) {
        unsigned int n_left = 0;
        for (unsigned int i = 1; i <= self->n; i++) {
            bool left = goes_left_in(lanes, lane, lanes->keys[self->cases[i]]);
            self->membership[i] = left ? LEFT : RIGHT;
            n_left += left;
        }
        scores[lane] =
            n_left == 0 || n_left == self->n
                ? NAN
                : self->rule(self->n, self->membership, self->time, self->event, self->n_causes,
                             self->n_event_times, self->event_times, self->response, self->mean,
                             self->variance, self->n_levels, self->features, self->n_features);
    }
}

const SplitRule custom_rule = {.create = create, .prepare = prepare, .score_lanes = score_lanes};

static void *create_multivariate(const RuleSetup *setup, Arena *arena) {
    return composite_create(setup, &custom_rule, &custom_rule, arena);
}

const SplitRule custom_multivariate_rule = {.create = create_multivariate,
                                            .prepare = composite_prepare,
                                            .score_lanes = composite_score_lanes};
