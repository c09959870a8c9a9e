/* The sums behind a local linear regression under each row's forest weights, and its little bags
 * (Friedberg, Tibshirani, Athey and Wager, 2021). */
#include "forest/little_bags.h"
#include "forest/neighbours.h"

typedef struct {
    const RfNeighbours *source;
    RfLines lines;
    int32_t n_terms, group_size;
    const double *factors;
    double *products;
    RfSpread *spreads;
} Fitting;

typedef struct {
    Neighbourhood *near;
    double *terms, *residuals, *scores; /* by term, by training row, and by tree */
} Scratch;

static void *make_scratch(const void *shared, Arena *arena) {
    const Fitting *self = shared;
    Scratch *scratch = NEW(arena, Scratch, 1);
    if (scratch)
        *scratch =
            (Scratch){neighbourhood_create(self->source, arena), NEW(arena, double, self->n_terms),
                      NEW(arena, double, self->source->n_bins),
                      NEW(arena, double, self->source->query->forest->n_trees)};
    return scratch;
}

static void list_terms(const Fitting *self, int64_t row, int64_t neighbour,
                       double *restrict terms) {
    const RfLines *lines = &self->lines;
    int32_t q = lines->n_variables;
    terms[0] = 1;
    for (int32_t k = 0; k < q; k++)
        terms[1 + k] = lines->x[neighbour * q + k] - lines->centres[row * q + k];
    for (int32_t k = 0; lines->treatment && k <= q; k++)
        terms[q + 1 + k] = lines->treatment[neighbour] * terms[k];
    terms[self->n_terms - 1] = lines->outcome[neighbour];
}

static void add_products(const void *shared, void *own, const Route *route) {
    const Fitting *self = shared;
    const Scratch *scratch = own;
    const Neighbourhood *near = scratch->near;
    const double *terms = scratch->terms;
    int64_t d = self->n_terms;
    double *restrict products = self->products + route->row * d * d;
    neighbourhood_find(scratch->near, route);
    for (int32_t i = 0; i < near->n; i++) {
        list_terms(self, route->row, near->bins[i], scratch->terms);
        for (int64_t j = 0; j < d; j++) {
            double weighted = near->weights[i] * terms[j];
            for (int64_t k = 0; k <= j; k++)
                products[j * d + k] += weighted * terms[k];
        }
    }
    for (int64_t j = 0; j < d; j++)
        for (int64_t k = 0; k < j; k++)
            products[k * d + j] = products[j * d + k];
}

static double mean_residual(const Fitting *self, const Scratch *scratch, Mates mates) {
    if (mates.first == mates.end) return NAN;
    const double *weights = self->source->weights;
    double sum = 0;
    for (const int32_t *mate = mates.first; mate < mates.end; mate++)
        sum += scratch->residuals[*mate] * (weights ? weights[*mate] : 1);
    return sum / (double)(mates.end - mates.first) / scratch->near->total;
}

static void score_trees(const void *shared, void *own, const Route *route) {
    const Fitting *self = shared;
    const Scratch *scratch = own;
    const Neighbourhood *near = scratch->near;
    int32_t d = self->n_terms, n_trees = route->forest->n_trees;
    const double *factors = self->factors + route->row * 2 * d;
    neighbourhood_find(scratch->near, route);
    for (int32_t i = 0; i < near->n; i++) {
        double first = 0, second = 0;
        list_terms(self, route->row, near->bins[i], scratch->terms);
        for (int32_t k = 0; k < d; k++) {
            first += factors[k] * scratch->terms[k];
            second += factors[d + k] * scratch->terms[k];
        }
        scratch->residuals[near->bins[i]] = first * second;
    }
    for (int32_t tree = 0; tree < n_trees; tree++)
        scratch->scores[tree] = mean_residual(self, scratch, near->mates[tree]);
    for (int32_t i = 0; i < near->n; i++)
        scratch->residuals[near->bins[i]] = 0;
    /* The penalty keeps the scores' mean from being 0. */
    self->spreads[route->row] = spread_of(scratch->scores, n_trees, self->group_size, true);
}

static int32_t count_terms(const RfLines *lines) {
    return (lines->n_variables + 1) * (lines->treatment ? 2 : 1) + 1;
}

RfStatus rf_line_products(RfJob *job, const RfNeighbours *neighbours, const RfLines *lines,
                          double *products) {
    Fitting self = {neighbours, *lines, count_terms(lines), .products = products};
    return visit_routes(job, (RouteVisitor){neighbours->query, &self, make_scratch, add_products});
}

RfStatus rf_line_bags(RfJob *job, const RfNeighbours *neighbours, const RfLines *lines,
                      int32_t group_size, const double *factors, RfSpread *spreads) {
    Fitting self = {neighbours, *lines, count_terms(lines), group_size, factors, NULL, spreads};
    return visit_routes(job, (RouteVisitor){neighbours->query, &self, make_scratch, score_trees});
}
