#include "optimal/problem.h"

#include <string.h>

#include "support/random.h"

static inline void include(Summary *whole, const Summary *part) {
    whole->sums = plus(whole->sums, part->sums);
    whole->fingerprint.low += part->fingerprint.low;
    whole->fingerprint.high += part->fingerprint.high;
    whole->least_cost += part->least_cost;
}

Summary summary_without(Summary whole, Summary part) {
    Fingerprint rest = {whole.fingerprint.low - part.fingerprint.low,
                        whole.fingerprint.high - part.fingerprint.high};
    return (Summary){minus(whole.sums, part.sums), rest, whole.least_cost - part.least_cost};
}

static Scale scale_of(const RfBinaryRows *data, int32_t min_leaf_size) {
    double hazard = 0, events = 0;
    for (int32_t row = 0; row < data->n_rows; row++) {
        hazard += data->hazards[row];
        events += data->events[row];
    }
    return scale_for(hazard, events, min_leaf_size);
}

void problem_create(Problem *problem, const RfBinaryRows *data, int32_t min_leaf_size,
                    Arena *arena) {
    int32_t *rows = NEW(arena, int32_t, data->n_rows);
    *problem = (Problem){.data = *data,
                         .scale = scale_of(data, min_leaf_size),
                         .parent = NEW(arena, int32_t, data->n_features),
                         .summary = NEW(arena, Summary, data->n_rows),
                         .all = {.rows = rows, .n = data->n_rows}};
    if (arena->failed) return;

    for (int32_t feature = 0; feature < data->n_features; feature++) {
        problem->parent[feature] = data->n_features;
        for (int32_t child = feature - 1; child >= data->first[feature];
             child = data->first[child] - 1)
            problem->parent[child] = feature;
    }
    Random keys = {0};
    for (int32_t row = 0; row < data->n_rows; row++) {
        Summary *own = &problem->summary[row];
        own->sums =
            sums_of(&problem->scale, data->sizes[row], data->events[row], data->hazards[row]);
        own->fingerprint.low = random_bits(&keys);
        own->fingerprint.high = random_bits(&keys);
        own->least_cost = least_cost(&problem->scale, own->sums);
        include(&problem->all.summary, own);
        rows[row] = row;
    }
}

void summarise_features(const Problem *problem, const Subset *subset, Summary *inside) {
    const int32_t n_features = problem->data.n_features, n_axes = problem->data.n_axes;
    memset(inside, 0, ((size_t)n_features + 1) * sizeof *inside);
    for (int32_t i = 0; i < subset->n; i++) {
        const int32_t *innermost = innermost_of(problem, subset->rows[i]);
        const Summary own = problem->summary[subset->rows[i]];
        for (int32_t axis = 0; axis < n_axes; axis++)
            include(&inside[innermost[axis]], &own);
    }
    for (int32_t feature = 0; feature < n_features; feature++)
        include(&inside[problem->parent[feature]], &inside[feature]);
}

int32_t select_side(const Problem *problem, const Subset *subset, int32_t feature, bool inside,
                    int32_t *rows) {
    int32_t axis = problem->data.axis[feature], n = 0;
    for (int32_t i = 0; i < subset->n; i++) {
        int32_t row = rows[n] = subset->rows[i];
        n += encloses(problem, feature, innermost_of(problem, row)[axis]) == inside;
    }
    return n;
}

int32_t list_splits(const Problem *problem, const int32_t *sizes, int32_t size, int32_t *features) {
    int32_t n = 0, least = (int32_t)problem->scale.min_leaf_size;
    for (int32_t feature = 0; feature < problem->data.n_features; feature++) {
        if (sizes[feature] < least || size - sizes[feature] < least) continue;
        bool repeats = n > 0 && sizes[features[n - 1]] == sizes[feature] &&
                       encloses(problem, feature, features[n - 1]);
        if (!repeats) features[n++] = feature;
    }
    return n;
}
