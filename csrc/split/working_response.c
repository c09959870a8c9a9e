#include "split/working_response.h"

#include "support/table.h"

void working_response_create(WorkingResponse *self, const RuleSetup *setup, const SplitRule *rule,
                             Arena *arena) {
    self->y = setup->y;
    self->cause_weights = setup->splitting->cause_weights;
    self->survival = setup->survival;
    self->subdistribution = rule == &logrank_rule && setup->variant == SUBDISTRIBUTION;
    self->rule_has_sets = rule == &logrank_rule && n_causes_of(setup->y) == 1;
    if (setup->survival && !self->rule_has_sets)
        risk_sets_create(&self->sets,
                         timeline_create(&self->timeline, setup->y, setup->max_rows, arena), arena);
    self->residuals = NEW(arena, double, (int64_t)setup->max_rows + LANES);
    self->curvatures = NEW(arena, double, (int64_t)setup->max_rows + LANES);
}

/* The class or status of a case that is drawn by its weight, times its cause's. */
static double draw_level(WorkingResponse *self, const double *levels, const Cases *cases,
                         Random *random) {
    double *running = self->curvatures, total = 0;
    for (int32_t i = 0; i < cases->n; i++) {
        int32_t cause = (int32_t)levels[cases->rows[i]] - 1;
        double factor = self->survival && cause < 0 ? 0
                        : self->cause_weights       ? self->cause_weights[cause]
                                                    : 1;
        running[i] = total += factor * cases->weights[i];
    }
    double drawn = total * random_unit(random);
    int32_t at = 0;
    while (at < cases->n - 1 && running[at] <= drawn)
        at++;
    return levels[cases->rows[at]];
}

static void of_survival(WorkingResponse *self, const Cases *cases, const void *rule_state,
                        Random *random) {
    const double *status = column_of(self->y, RF_STATUS);
    double cause = n_causes_of(self->y) > 1 ? draw_level(self, status, cases, random) : 1;
    cause = cause > 0 ? cause : 1;
    const RiskSets *sets = self->rule_has_sets ? logrank_risk_sets(rule_state) : &self->sets;
    if (!self->rule_has_sets) {
        Timeline timeline = timeline_of(&self->timeline, self->y, cases);
        risk_sets_prepare(&self->sets, &timeline, (int32_t)cause, self->subdistribution);
    }
    memset(self->residuals, 0, (size_t)cases->n * sizeof(double));
    for (int32_t item = 0; item < sets->n; item++)
        self->residuals[sets->cases[item]] += sets->residuals[item];
    for (int32_t i = 0; i < cases->n; i++) {
        double expected =
            cases->weights[i] * (status[cases->rows[i]] == cause) - self->residuals[i];
        self->curvatures[i] = expected > 0 ? expected : 0;
    }
}

/* The null model gives every case the same variance, which can therefore be left out. */
static void of_a_mean(WorkingResponse *self, const Cases *cases, Random *random) {
    const double *y = column_of(self->y, 0);
    bool is_factor = self->y->n_levels[0] > 0;
    double level = is_factor ? draw_level(self, y, cases, random) : 0, sum = 0, total = 0;
    for (int32_t i = 0; i < cases->n; i++) {
        self->residuals[i] = is_factor ? y[cases->rows[i]] == level : y[cases->rows[i]];
        total += self->curvatures[i] = cases->weights[i];
        sum += cases->weights[i] * self->residuals[i];
    }
    for (int32_t i = 0; i < cases->n; i++)
        self->residuals[i] = cases->weights[i] * (self->residuals[i] - sum / total);
}

void working_response_find(WorkingResponse *self, const Cases *cases, const void *rule_state,
                           Random *random) {
    if (self->survival)
        of_survival(self, cases, rule_state, random);
    else
        of_a_mean(self, cases, random);
}
