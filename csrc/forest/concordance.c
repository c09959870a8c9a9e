#include "forest/concordance.h"

#include <math.h>

#include "support/table.h"
#include "support/training.h"

typedef struct {
    double pairs, concordant;
} Tally;

void concordance_create(Concordance *self, const RfTable *y, const double *censoring_weights,
                        Arena *arena) {
    *self = (Concordance){.y = y, .censoring_weights = censoring_weights};
    self->by_time = outcome_order(y, true, arena);
    sorter_create(&self->sorter, y->n_rows, arena);
    self->rows = NEW(arena, int32_t, y->n_rows);
    self->ranks = NEW(arena, int32_t, y->n_rows);
    self->tied = NEW(arena, int32_t, y->n_rows + 1);
    self->risks = NEW(arena, double, y->n_rows);
    prefix_create(&self->rivals, y->n_rows + 2, arena);
    self->entries = NEW(arena, double, has_entry(y) ? y->n_rows : 0);
}

/* With entry times a competing event censors its row. Dropping the row, as Harrell's C otherwise
 * does, would keep the subject's earlier episodes. */
static bool is_censored(const Concordance *self, double status, double code) {
    return (status == 0) | (has_entry(self->y) & (status > 0) & (status != code));
}

static void select_rows(Concordance *self, const double *risks, int64_t stride, double code) {
    const double *status = column_of(self->y, RF_STATUS);
    bool any_cause = self->censoring_weights != NULL;
    int32_t n = 0;
    for (int64_t i = 0; i < self->y->n_rows; i++) {
        int32_t row = self->rows[n] = self->by_time[i];
        double risk = self->risks[n] = risks[row * stride];
        bool eligible = is_censored(self, status[row], code) | (status[row] == code) |
                        (any_cause & (status[row] > 0));
        n += eligible & !isnan(risk);
    }
    self->n = n;
}

/* Risks that differ only by rounding share a rank. */
static void rank_risks(Concordance *self) {
    const int32_t *order = order_doubles(&self->sorter, self->risks, self->n);
    double largest = fmax(fabs(self->risks[order[0]]), fabs(self->risks[order[self->n - 1]]));
    double previous = -INFINITY;
    int32_t rank = 0;
    for (int32_t i = 0; i < self->n; i++) {
        double risk = self->risks[order[i]];
        self->ranks[order[i]] = rank += risk - previous > 1e-12 * largest;
        previous = risk;
    }
    self->n_ranks = rank;
}

static void add_rival(Concordance *self, int32_t rank, double weight, double *total) {
    *total += weight;
    prefix_add(&self->rivals, rank, weight);
}

static void compare(const Concordance *self, int32_t rank, double weight, double rivals,
                    Tally *tally) {
    tally->pairs += weight * rivals;
    tally->concordant +=
        weight * (prefix_below(&self->rivals, rank) + prefix_below(&self->rivals, rank + 1)) / 2;
}

static double weight_of(const Concordance *self, int32_t i) {
    return self->censoring_weights ? self->censoring_weights[self->rows[i]] : 1;
}

/* The selected rows from the earliest entry to the latest; NULL if all are there from the start. */
static const int32_t *order_entries(Concordance *self) {
    if (!has_entry(self->y)) return NULL;
    for (int32_t i = 0; i < self->n; i++)
        self->entries[i] = column_of(self->y, RF_ENTRY_STEP)[self->rows[i]];
    return order_doubles(&self->sorter, self->entries, self->n);
}

static void compare_with_later(Concordance *self, double code, Tally *tally) {
    const double *time = column_of(self->y, RF_TIME), *status = column_of(self->y, RF_STATUS);
    const int32_t *rows = self->rows, *ranks = self->ranks;
    prefix_clear(&self->rivals, self->n_ranks + 2);
    const int32_t *by_entry = order_entries(self);
    int32_t entered = by_entry ? self->n : 0;
    double rivals = 0;
    for (int32_t begin = 0, end; begin < self->n; begin = end) {
        int32_t events = 0;
        for (end = begin; end < self->n && time[rows[end]] == time[rows[begin]]; end++) {
            if (is_censored(self, status[rows[end]], code)) add_rival(self, ranks[end], 1, &rivals);
            self->tied[ranks[end]] += status[rows[end]] == code;
            events += status[rows[end]] == code;
        }
        while (events && entered &&
               self->entries[by_entry[entered - 1]] >= column_of(self->y, RF_STEP)[rows[begin]])
            add_rival(self, ranks[by_entry[--entered]], -1, &rivals);
        for (int32_t i = begin; i < end; i++) {
            if (status[rows[i]] != code) continue;
            double weight = weight_of(self, i);
            compare(self, ranks[i], weight, rivals, tally);
            tally->pairs += weight * (events - 1) / 2; /* each of a tied pair brings half of it */
            tally->concordant += weight * (events - 1 + self->tied[ranks[i]] - 1) / 4;
        }
        for (int32_t i = begin; i < end; i++) {
            self->tied[ranks[i]] = 0;
            if (!is_censored(self, status[rows[i]], code)) add_rival(self, ranks[i], 1, &rivals);
        }
    }
}

static void compare_with_earlier_competitors(Concordance *self, double code, Tally *tally) {
    const double *time = column_of(self->y, RF_TIME), *status = column_of(self->y, RF_STATUS);
    const int32_t *rows = self->rows;
    prefix_clear(&self->rivals, self->n_ranks + 2);
    double rivals = 0;
    for (int32_t last = self->n - 1, next; last >= 0; last = next) {
        for (next = last; next >= 0 && time[rows[next]] == time[rows[last]]; next--)
            if (status[rows[next]] > 0 && status[rows[next]] != code)
                add_rival(self, self->ranks[next], sqrt(weight_of(self, next)), &rivals);
        for (int32_t i = last; i > next; i--)
            if (status[rows[i]] == code)
                compare(self, self->ranks[i], sqrt(weight_of(self, i)), rivals, tally);
    }
}

double concordance(Concordance *self, const double *risks, int64_t stride, int32_t cause) {
    Tally tally = {0, 0};
    select_rows(self, risks, stride, cause + 1);
    if (self->n < 2) return NAN;
    rank_risks(self);
    compare_with_later(self, cause + 1, &tally);
    if (self->censoring_weights && n_causes_of(self->y) > 1)
        compare_with_earlier_competitors(self, cause + 1, &tally);
    return tally.pairs > 0 ? tally.concordant / tally.pairs : NAN;
}
