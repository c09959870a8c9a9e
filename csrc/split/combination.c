#include "split/combination.h"

#include "support/cholesky.h"
#include "support/terms.h"
#include "support/vector.h"

enum { GROUP = 4, MOST_LEVELS = 8 }; /* products added side by side; a factor's terms in a split */

/* In cases, or for survival in events. A small node's direction is thus near the marginal one. */
static const double PENALTY = 30;

void combination_create(Combination *self, const Training *data, const RuleSetup *setup,
                        const SplitRule *rule, Arena *arena) {
    const RfSplitting *options = setup->splitting;
    int64_t most = options->place_missing ? 2 * options->mtry : options->mtry, for_levels = 0;
    for (int32_t column = 0, left = options->mtry; column < data->x->n_columns && left; column++)
        if (data->x->n_levels[column] > 2) {
            for_levels += MOST_LEVELS - 1;
            left--;
        }
    most += for_levels;
    int64_t room = (int64_t)setup->max_rows + GROUP;
    *self = (Combination){.data = data, .options = options};
    working_response_create(&self->response, setup, rule, arena);
    self->terms = NEW(arena, RfTerm, most + 1);
    self->rows = NEW(arena, int32_t, room);
    self->inputs = NEW(arena, double, room);
    self->roots = NEW(arena, double, room);
    self->sums = NEW(arena, double, room);
    self->deviations = NEW(arena, double, most *room);
    self->design = NEW(arena, double, most *room);
    self->scales = NEW(arena, double, most);
    self->step = NEW(arena, double, most);
    self->gram = NEW(arena, double, most *most);
}

/* The groups fix the order of the additions, so the vector width cannot change the result. */
static double dot(const double *a, const double *b, int64_t padded) {
    double sums[GROUP] = {0};
    for (int64_t i = 0; i < padded; i += GROUP)
        for (int k = 0; k < GROUP; k++)
            sums[k] += a[i + k] * b[i + k];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* The same with GROUP vectors that lie end to end, whose additions can overlap. */
static void dots(const double *a, const double *b, int64_t padded, double *results) {
    Vector sums[GROUP][GROUP / WIDTH];
    double parts[GROUP];
    memset(sums, 0, sizeof sums);
    for (int64_t i = 0; i < padded; i += GROUP)
        for (int other = 0; other < GROUP; other++)
            for (int v = 0; v < GROUP / WIDTH; v++)
                sums[other][v] += load(a + i, v) * load(b + other * padded + i, v);
    for (int other = 0; other < GROUP; other++) {
        for (int v = 0; v < GROUP / WIDTH; v++)
            store(parts, v, sums[other][v]);
        results[other] = (parts[0] + parts[1]) + (parts[2] + parts[3]);
    }
}

void combination_start(Combination *self, Cases cases, uint32_t size, const void *rule_state,
                       Random *random) {
    working_response_find(&self->response, &cases, rule_state, random);
    self->cases = cases;
    self->stride = ((int64_t)cases.n + GROUP - 1) / GROUP * GROUP;
    self->n_terms = 0;
    double information = 0, weight = 0;
    for (int32_t i = 0; i < cases.n; i++) {
        self->rows[i] = self->data->order[cases.rows[i]];
        self->roots[i] = sqrt(self->response.curvatures[i]);
        information += self->response.curvatures[i];
        weight += cases.weights[i];
    }
    for (int64_t i = cases.n; i < self->stride; i++)
        self->roots[i] = self->response.residuals[i] = self->response.curvatures[i] = 0;
    self->information = information;
    self->penalty = PENALTY * weight / size;
}

static void gather_inputs(Combination *self, int32_t variable) {
    const RfTable x = *self->data->x;
    const int32_t *rows = self->rows;
    double *restrict inputs = self->inputs;
    int64_t n = self->cases.n;
    for (int64_t i = 0; i < n; i++)
        inputs[i] = value_at(&x, variable, rows[i]);
    for (int64_t i = n; i < self->stride; i++)
        inputs[i] = inputs[0];
}

typedef struct {
    double centre, range;
    bool has_missing;
} Spread;

/* Of the values that are not missing. */
static Spread spread_of(const Combination *self, const double *values) {
    double sum = dot(self->response.curvatures, values, self->stride), total = self->information;
    Vector lows = splat(INFINITY), highs = -lows;
    for (int64_t i = 0; i < self->stride; i += WIDTH) {
        Vector own = load(values + i, 0);
        lows = lesser(own, lows);
        highs = greater(own, highs);
    }
    double lowest[WIDTH], highest[WIDTH];
    store(lowest, 0, lows);
    store(highest, 0, highs);
    for (int k = 1; k < WIDTH; k++) {
        lowest[0] = lowest[k] < lowest[0] ? lowest[k] : lowest[0];
        highest[0] = highest[k] > highest[0] ? highest[k] : highest[0];
    }
    bool has_missing = false;
    if (isnan(sum)) {
        sum = total = 0;
        for (int32_t i = 0; i < self->cases.n; i++) {
            has_missing |= isnan(values[i]) != 0;
            sum += isnan(values[i]) ? 0 : self->response.curvatures[i] * values[i];
            total += isnan(values[i]) ? 0 : self->response.curvatures[i];
        }
    }
    return (Spread){sum / total, highest[0] - lowest[0], has_missing};
}

/* Of the variable that was gathered. Returns whether any case lacks it. A term that is constant is
 * left out. */
static bool add_term(Combination *self, int32_t variable, int32_t level) {
    int64_t stride = self->stride;
    double *restrict deviations = self->deviations + self->n_terms * stride;
    double *restrict design = self->design + self->n_terms * stride;
    const double *inputs = self->inputs, *roots = self->roots;
    if (level != RF_OWN_VALUE) {
        term_inputs(level, inputs, self->sums, stride);
        inputs = self->sums;
    }
    Spread found = spread_of(self, inputs);
    double centre = found.centre, range = found.range;
    bool has_missing = found.has_missing;
    if (!(range > 1e-150 && isfinite(centre) && isfinite(range))) return has_missing;

    double inverse = 1 / range; /* first, so that no square can overflow */
    for (int64_t i = 0; i < stride; i += GROUP)
        for (int k = 0; k < GROUP; k++) {
            deviations[i + k] = term_deviation(inputs[i + k], centre);
            design[i + k] = deviations[i + k] * inverse * roots[i + k];
        }
    double variance = dot(design, design, self->stride) / self->information;
    if (!(variance > 1e-20)) return has_missing;
    /* Indicators share a scale, so that the penalty shrinks a rare level the most. */
    double spread = level == RF_OWN_VALUE ? sqrt(variance) : 0.5;
    self->scales[self->n_terms] = spread;
    self->step[self->n_terms] = dot(deviations, self->response.residuals, self->stride) * inverse;
    self->terms[self->n_terms++] = (RfTerm){inverse, centre, variable, level};
    return has_missing;
}

/* Every level if there are few; otherwise those of some cases that are drawn. */
static bool add_levels(Combination *self, int32_t variable, int32_t n_levels, Random *random) {
    bool has_missing = false;
    if (n_levels <= MOST_LEVELS) {
        for (int32_t level = n_levels == 2; level < n_levels; level++)
            has_missing |= add_term(self, variable, level);
        return has_missing;
    }
    for (int32_t draw = 0, first = self->n_terms; draw < MOST_LEVELS; draw++) {
        double level = self->inputs[random_below(random, self->cases.n)];
        bool is_new = !isnan(level);
        for (int32_t j = first; j < self->n_terms; j++)
            is_new &= self->terms[j].level != level;
        has_missing |= is_new ? add_term(self, variable, (int32_t)level) : isnan(level) != 0;
    }
    return has_missing;
}

void combination_add(Combination *self, int32_t variable, Random *random) {
    int32_t n_levels = self->data->x->n_levels[variable];
    gather_inputs(self, variable);
    bool has_missing = n_levels ? add_levels(self, variable, n_levels, random)
                                : add_term(self, variable, RF_OWN_VALUE);
    if (has_missing && self->options->place_missing) add_term(self, variable, RF_IS_MISSING);
}

bool combination_fit(Combination *self) {
    int64_t m = self->n_terms, stride = self->stride;
    if (m < 2) return false;
    for (int64_t j = 0; j < m; j++) {
        int64_t k = 0;
        for (; k + GROUP <= j + 1; k += GROUP)
            dots(self->design + j * stride, self->design + k * stride, stride,
                 self->gram + j * m + k);
        for (; k <= j; k++)
            self->gram[j * m + k] =
                dot(self->design + j * stride, self->design + k * stride, stride);
        self->gram[j * m + j] += self->penalty * self->scales[j] * self->scales[j];
    }
    if (!cholesky_factor(self->gram, m)) return false;
    cholesky_solve(self->gram, m, self->step);

    double largest = 0;
    for (int64_t j = 0; j < m; j++)
        largest = fmax(largest, fabs(self->step[j] * self->scales[j]));
    if (!(largest > 1e-300 && isfinite(largest))) return false;
    memset(self->sums, 0, (size_t)stride * sizeof(double));
    for (int64_t j = 0; j < m; j++) {
        double coefficient = self->terms[j].coefficient *= self->step[j] / largest;
        const double *deviations = self->deviations + j * stride;
        for (int64_t i = 0; i < stride; i++)
            self->sums[i] += coefficient * deviations[i];
    }
    self->terms[m] = (RfTerm){0, 0, END, RF_OWN_VALUE};
    return true;
}

/* Sums that rounding alone may have parted share a rank. */
int32_t combination_rank(Combination *self, Sorter *sorter, int32_t *ranks) {
    const int32_t *order = order_spread_doubles(sorter, self->sums, self->cases.n, ranks);
    int32_t rank = ranks[order[0]] = 1;
    for (int32_t i = 1; i < self->cases.n; i++) {
        double sum = self->sums[order[i]];
        ranks[order[i]] = rank += sum - self->sums[order[i - 1]] > 1e-10 * (1 + fabs(sum));
    }
    return rank;
}

void combination_place_cut(Combination *self, const int32_t *ranks, int32_t rank) {
    double below = -INFINITY, above = INFINITY;
    for (int32_t i = 0; i < self->cases.n; i++) {
        double sum = self->sums[i];
        below = ranks[i] <= rank && sum > below ? sum : below;
        above = ranks[i] > rank && sum < above ? sum : above;
    }
    self->cut = below + (above - below) / 2;
}

void combination_mark_sides(const Combination *self, const Cases *cases, uint8_t *goes_right) {
    const Training *data = self->data;
    for (int32_t i = 0; i < cases->n; i++) {
        bool is_known = cases->n == self->cases.n;
        double sum =
            is_known ? self->sums[i] : sum_terms(self->terms, data->x, data->order[cases->rows[i]]);
        goes_right[i] = sum > self->cut;
    }
}
