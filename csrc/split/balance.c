#include "split/balance.h"

#include <math.h>

#include "support/hints.h"
#include "support/table.h"

enum { ROWS, EVENTS, WEIGHT, FIRST_ARM };
enum { BELOW, DEVIATION, SQUARE, TERMS_AN_ARM };

void balance_create(Balance *self, const RuleSetup *setup, Arena *arena) {
    RfBalance limits = *setup->splitting->balance;
    int32_t n_terms = limits.n_arms       ? FIRST_ARM + TERMS_AN_ARM * limits.n_arms
                      : limits.event >= 0 ? WEIGHT
                                          : EVENTS;
    *self =
        (Balance){.limits = limits, .y = setup->y, .n_terms = n_terms, .stride = setup->max_rows};
    self->terms = NEW(arena, double, n_terms * self->stride);
    self->totals = NEW(arena, double, n_terms);
    self->least_spread = NEW(arena, double, limits.n_arms);
    self->sums = NEW(arena, double, n_terms);
    self->rest = NEW(arena, double, n_terms);
    self->lane_sums = arena_allocate(arena, n_terms, sizeof *self->lane_sums);
}

static inline double *series(const Balance *self, int32_t term) {
    return self->terms + term * self->stride;
}

static double total_of(const double *values, int32_t n) {
    double sum = 0;
    for (int32_t i = 0; i < n; i++)
        sum += values[i];
    return sum;
}

/* An arm's weighted sum of squares about the daughter's own mean. */
static inline double spread(const double *sums, int32_t arm) {
    const double *own = sums + FIRST_ARM + TERMS_AN_ARM * arm;
    return own[SQUARE] - own[DEVIATION] * own[DEVIATION] / sums[WEIGHT];
}

static bool prepare_arm(Balance *self, const Cases *cases, int32_t arm) {
    const double *values = column_of(self->y, self->limits.first_arm + arm);
    int32_t first = FIRST_ARM + TERMS_AN_ARM * arm;
    double mean = 0;
    for (int32_t i = 0; i < cases->n; i++)
        mean += cases->weights[i] * values[cases->rows[i]];
    mean /= self->totals[WEIGHT];
    for (int32_t i = 0; i < cases->n; i++) {
        double deviation = values[cases->rows[i]] - mean;
        series(self, first + BELOW)[i] = deviation < 0;
        series(self, first + DEVIATION)[i] = cases->weights[i] * deviation;
        series(self, first + SQUARE)[i] = cases->weights[i] * deviation * deviation;
    }
    for (int32_t term = first; term < first + TERMS_AN_ARM; term++)
        self->totals[term] = total_of(series(self, term), cases->n);
    self->least_spread[arm] = self->limits.alpha * spread(self->totals, arm);
    return fmin(self->totals[first + BELOW], cases->n - self->totals[first + BELOW]) >=
           2 * self->limits.fewest;
}

bool balance_prepare(Balance *self, const Cases *cases) {
    const RfBalance *limits = &self->limits;
    double least = fmax(1, ceil(limits->alpha * cases->n));
    self->totals[ROWS] = self->n_cases = cases->n;
    self->least_rows = limits->n_arms || limits->event >= 0 ? 1 : least;
    self->least_events = least;
    if (limits->event >= 0) {
        for (int32_t i = 0; i < cases->n; i++)
            series(self, EVENTS)[i] = column_of(self->y, limits->event)[cases->rows[i]] > 0;
        if ((self->totals[EVENTS] = total_of(series(self, EVENTS), cases->n)) < 2 * least)
            return false;
    }
    if (limits->n_arms) {
        memcpy(series(self, WEIGHT), cases->weights, (size_t)cases->n * sizeof(double));
        self->totals[WEIGHT] = total_of(cases->weights, cases->n);
    }
    for (int32_t arm = 0; arm < limits->n_arms; arm++)
        if (!prepare_arm(self, cases, arm)) return false;
    return true;
}

KERNEL bool is_enough(const Balance *self, int32_t n_arms, const double *sums) {
    bool enough = sums[ROWS] >= self->least_rows &&
                  (self->limits.event < 0 || sums[EVENTS] >= self->least_events);
    for (int32_t arm = 0; arm < n_arms; arm++) {
        const double *own = sums + FIRST_ARM + TERMS_AN_ARM * arm;
        double slack = own[SQUARE] * (1 + 1e-12) - self->least_spread[arm];
        enough &= (own[BELOW] >= self->limits.fewest) &
                  (sums[ROWS] - own[BELOW] >= self->limits.fewest) &
                  (slack * sums[WEIGHT] >= own[DEVIATION] * own[DEVIATION]);
    }
    return enough;
}

static double inverse_size(const Balance *self, const double *sums) {
    double size = self->limits.n_arms == 1 ? spread(sums, 0) : sums[ROWS];
    return size > 0 ? 1 / size : INFINITY;
}

static void find_rest(Balance *self) {
    for (int32_t term = 0; term < self->n_terms; term++)
        self->rest[term] = self->totals[term] - self->sums[term];
}

static double penalty(const Balance *self) {
    return self->unit * self->limits.penalty *
           (inverse_size(self, self->sums) + inverse_size(self, self->rest));
}

void balance_lanes(Balance *self, const Lanes *lanes, double scores[LANES]) {
    double (*sums)[LANES] = self->lane_sums, unused[LANES];
    sum_left(lanes, NULL, series(self, self->n_terms > EVENTS ? EVENTS : ROWS), sums[ROWS],
             self->n_terms > EVENTS ? sums[EVENTS] : unused);
    for (int32_t term = WEIGHT; term < self->n_terms; term += 2) {
        int32_t next = term + 1 < self->n_terms ? term + 1 : term;
        sum_left(lanes, series(self, term), series(self, next), sums[term], sums[next]);
    }
    for (int lane = 0; lane < lanes->n_lanes; lane++) {
        for (int32_t term = 0; term < self->n_terms; term++)
            self->sums[term] = sums[term][lane];
        find_rest(self);
        if (!is_enough(self, self->limits.n_arms, self->sums) ||
            !is_enough(self, self->limits.n_arms, self->rest))
            scores[lane] = NAN;
        else if (self->limits.penalty > 0)
            scores[lane] -= penalty(self);
    }
}

KERNEL void add_case(const Balance *self, int32_t n_terms, int32_t at, double *sums) {
    sums[ROWS]++;
    for (int32_t term = EVENTS; term < n_terms; term++)
        sums[term] += series(self, term)[at];
}

KERNEL int32_t count_until_enough(const Balance *self, int32_t n_arms, int32_t n_terms,
                                  const int32_t *next, int step, double *sums) {
    for (int32_t term = 0; term < n_terms; term++)
        sums[term] = 0;
    for (int32_t taken = 1; taken < self->n_cases; taken++, next += step) {
        add_case(self, n_terms, *next, sums);
        if (is_enough(self, n_arms, sums)) return taken;
    }
    return self->n_cases;
}

/* How many cases, taken from one end of the order, first make a daughter that is large enough. */
static int32_t fewest_from(Balance *self, const int32_t *end, int step) {
    double in_registers[FIRST_ARM + TERMS_AN_ARM];
    if (self->n_terms == EVENTS) return (int32_t)self->least_rows;
    if (self->limits.n_arms == 1)
        return count_until_enough(self, 1, FIRST_ARM + TERMS_AN_ARM, end, step, in_registers);
    return count_until_enough(self, self->limits.n_arms, self->n_terms, end, step, self->sums);
}

/* The number of cuts that send fewer than `n_left` cases left. */
static int32_t cuts_below(const SortedCuts *cuts, int32_t n_left) {
    if (cuts->n_cuts == cuts->n_rows - 1) return n_left - 1;
    int32_t count = 0;
    for (int32_t c = 0; c < cuts->n_cuts; c++)
        count += cuts->n_left[c] < n_left;
    return count;
}

void balance_narrow(Balance *self, SortedCuts *cuts) {
    int32_t n = cuts->n_rows, first = cuts_below(cuts, fewest_from(self, cuts->order, 1));
    int32_t end = first < cuts->n_cuts
                      ? cuts_below(cuts, n - fewest_from(self, cuts->order + n - 1, -1) + 1)
                      : 0;
    cuts->n_left += first;
    cuts->n_cuts = end > first ? end - first : 0;
}

void balance_penalise(Balance *self, const SortedCuts *cuts, double *scores) {
    if (self->limits.penalty == 0) return;
    memset(self->sums, 0, (size_t)self->n_terms * sizeof(double));
    for (int32_t i = 0, c = 0; c < cuts->n_cuts; c++) {
        for (; i < cuts->n_left[c]; i++)
            add_case(self, self->n_terms, cuts->order[i], self->sums);
        find_rest(self);
        scores[c] -= penalty(self);
    }
}
