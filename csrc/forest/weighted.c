/* Forest weights, and the quantiles and survival curves that are read off them row by row. */
#include "forest/neighbours.h"
#include "support/elementary.h"

typedef struct {
    const RfNeighbours *source;
    void (*read)(const void *request, Neighbourhood *near, int64_t row);
    const void *request;
} Reader;

static void *make_scratch(const void *shared, Arena *arena) {
    return neighbourhood_create(((const Reader *)shared)->source, arena);
}

static void visit(const void *shared, void *near, const Route *route) {
    const Reader *reader = shared;
    neighbourhood_find(near, route);
    reader->read(reader->request, near, route->row);
}

static RfStatus read_rows(RfJob *job, Reader reader) {
    return visit_routes(job, (RouteVisitor){reader.source->query, &reader, make_scratch, visit});
}

typedef struct {
    int64_t *counts;
    const int64_t *start;
    int32_t *bins;
    double *weights;
} Sparse;

static void count_weights(const void *request, Neighbourhood *near, int64_t row) {
    ((const Sparse *)request)->counts[row] = near->n;
}

static void list_weights(const void *request, Neighbourhood *near, int64_t row) {
    const Sparse *sparse = request;
    for (int32_t i = 0; i < near->n; i++) {
        sparse->bins[sparse->start[row] + i] = near->bins[i];
        sparse->weights[sparse->start[row] + i] = near->weights[i];
    }
}

RfStatus rf_count_weights(RfJob *job, const RfNeighbours *neighbours, int64_t *counts) {
    return read_rows(job, (Reader){neighbours, count_weights, &(Sparse){.counts = counts}});
}

RfStatus rf_list_weights(RfJob *job, const RfNeighbours *neighbours, const int64_t *start,
                         int32_t *bins, double *weights) {
    return read_rows(job,
                     (Reader){neighbours, list_weights, &(Sparse){NULL, start, bins, weights}});
}

typedef struct {
    int32_t n;
    const double *probabilities, *values;
    double *results;
} Quantiles;

static void read_quantiles(const void *request, Neighbourhood *near, int64_t row) {
    const Quantiles *self = request;
    double below = 0;
    for (int32_t k = 0, i = 0; k < self->n; k++) {
        while (i < near->n - 1 && below + near->weights[i] < self->probabilities[k] - 1e-12)
            below += near->weights[i++];
        self->results[row * self->n + k] = near->n ? self->values[near->bins[i]] : NAN;
    }
}

RfStatus rf_weighted_quantiles(RfJob *job, const RfNeighbours *neighbours, const double *values,
                               int32_t n_quantiles, const double *probabilities, double *results) {
    Quantiles self = {n_quantiles, probabilities, values, results};
    return read_rows(job, (Reader){neighbours, read_quantiles, &self});
}

typedef struct {
    RfSteps steps;
    bool nelson_aalen;
    double *results;
} Curves;

static void read_survival(const void *request, Neighbourhood *near, int64_t row) {
    const Curves *self = request;
    const int32_t *steps = self->steps.steps + (self->steps.by_row ? row * self->steps.n : 0);
    double *hazards = near->weights, at_risk = 0, survival = near->n ? 1 : NAN;
    for (int32_t i = near->n - 1; i >= 0; i--) {
        at_risk += hazards[i];
        hazards[i] /= at_risk;
    }
    for (int32_t k = 0, i = 0; k < self->steps.n; k++) {
        for (; i < near->n && near->bins[i] / 2 <= steps[k]; i++)
            if (near->bins[i] % 2 == 0)
                survival *= self->nelson_aalen ? exp_minus(hazards[i]) : 1 - hazards[i];
        self->results[row * self->steps.n + k] = survival;
    }
}

RfStatus rf_weighted_survival(RfJob *job, const RfNeighbours *neighbours, const RfSteps *steps,
                              bool nelson_aalen, double *results) {
    Curves self = {*steps, nelson_aalen, results};
    return read_rows(job, (Reader){neighbours, read_survival, &self});
}
