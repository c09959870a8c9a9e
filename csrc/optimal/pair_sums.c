#include "optimal/pair_sums.h"

#include <string.h>

void pair_sums_create(PairSums *pairs, const Problem *problem, const RfJob *job, Arena *arena) {
    int64_t n_features = problem->data.n_features, n_pairs = n_features * (n_features + 1) / 2;
    *pairs = (PairSums){.problem = problem,
                        .job = job,
                        .n_pairs = n_pairs,
                        .offset = NEW(arena, int64_t, n_features),
                        .whole = NEW(arena, Sums, n_pairs),
                        .inside = NEW(arena, Sums, n_pairs),
                        .outside = NEW(arena, Sums, n_pairs),
                        .entered = NEW(arena, Sums, n_pairs),
                        .feature = -1,
                        .rows = NEW(arena, int32_t, problem->data.n_rows),
                        .holding = NEW(arena, int32_t, problem->data.n_axes)};
    if (arena->failed) return;
    for (int64_t i = 1; i < n_features; i++)
        pairs->offset[i] = pairs->offset[i - 1] + n_features - i;
}

static void enter_rows(PairSums *pairs, const int32_t *rows, int32_t n_rows, Sums *restrict table) {
    const Problem *problem = pairs->problem;
    const int32_t n_axes = problem->data.n_axes, none = problem->data.n_features;
    int32_t *restrict holding = pairs->holding;
    for (int32_t at = 0; at < n_rows && !pairs->job->cancel; at++) {
        const int32_t *innermost = innermost_of(problem, rows[at]);
        const Sums own = problem->summary[rows[at]].sums;
        int32_t n = 0;
        for (int32_t axis = 0; axis < n_axes; axis++)
            n += (holding[n] = innermost[axis]) != none;
        for (int32_t i = 0; i < n; i++) {
            Sums *line = table + pairs->offset[holding[i]];
            for (int32_t j = i; j < n; j++)
                line[holding[j]] = plus(line[holding[j]], own);
        }
    }
}

static void run_sums(const PairSums *pairs, Sums *table) {
    const int32_t n_features = pairs->problem->data.n_features, *parent = pairs->problem->parent;
    for (int32_t i = 0; i < n_features; i++) {
        Sums *line = table + pairs->offset[i];
        for (int32_t j = i; j < n_features; j++)
            if (parent[j] < n_features) line[parent[j]] = plus(line[parent[j]], line[j]);
    }
    for (int32_t i = 0; i < n_features; i++) {
        if (parent[i] == n_features) continue;
        Sums *line = table + pairs->offset[i], *outer = table + pairs->offset[parent[i]];
        for (int32_t j = parent[i]; j < n_features; j++)
            outer[j] = plus(outer[j], line[j]);
    }
}

const Sums *pairs_of_node(PairSums *pairs, const Subset *node) {
    if (!same_rows(pairs->owner, node->summary.fingerprint)) {
        memset(pairs->whole, 0, (size_t)pairs->n_pairs * sizeof(Sums));
        enter_rows(pairs, node->rows, node->n, pairs->whole);
        run_sums(pairs, pairs->whole);
        pairs->owner = node->summary.fingerprint;
        pairs->feature = -1;
    }
    return pairs->whole;
}

static void move_to_feature(PairSums *pairs, const Subset *node, int32_t feature) {
    const Problem *problem = pairs->problem;
    size_t bytes = (size_t)pairs->n_pairs * sizeof(Sums);
    Subset joining = {.rows = pairs->rows};
    joining.n = select_side(problem, node, feature, true, pairs->rows);
    if (encloses(problem, feature, pairs->feature))
        joining.n = select_side(problem, &joining, pairs->feature, false, pairs->rows);
    else
        memset(pairs->entered, 0, bytes);
    enter_rows(pairs, joining.rows, joining.n, pairs->entered);
    memcpy(pairs->inside, pairs->entered, bytes);
    run_sums(pairs, pairs->inside);
    pairs->feature = feature;
}

const Sums *pairs_of_daughter(PairSums *pairs, const Subset *node, int32_t feature, bool inside) {
    const Sums *whole = pairs_of_node(pairs, node);
    if (pairs->feature != feature) move_to_feature(pairs, node, feature);
    if (inside) return pairs->inside;
    for (int64_t at = 0, n = pairs->n_pairs; at < n; at++)
        pairs->outside[at] = minus(whole[at], pairs->inside[at]);
    return pairs->outside;
}
