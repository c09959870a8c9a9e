#include "optimal/depth_two.h"

#include <math.h>

void depth_two_create(DepthTwo *self, const PairSums *pairs, Arena *arena) {
    int64_t n = pairs->problem->data.n_features;
    *self = (DepthTwo){.pairs = pairs,
                       .sizes = NEW(arena, int32_t, n),
                       .features = NEW(arena, int32_t, n),
                       .sides = NEW(arena, Sums, 2 * n),
                       .whole = NEW(arena, double, 2 * n),
                       .split = NEW(arena, double, 2 * n),
                       .leaves = NEW(arena, Sums, 4 * n),
                       .costs = NEW(arena, double, 4 * n)};
}

static inline double lesser(double a, double b) {
    return a < b ? a : b;
}

static int32_t list_sides(DepthTwo *self, const Sums *table, Sums all) {
    const Problem *problem = self->pairs->problem;
    const int64_t *offset = self->pairs->offset;
    for (int32_t feature = 0; feature < problem->data.n_features; feature++)
        self->sizes[feature] = size_of(table[offset[feature] + feature]);
    int32_t n = list_splits(problem, self->sizes, size_of(all), self->features);
    for (int32_t i = 0; i < n; i++) {
        self->sides[2 * i] = table[offset[self->features[i]] + self->features[i]];
        self->sides[2 * i + 1] = minus(all, self->sides[2 * i]);
        self->split[2 * i] = self->split[2 * i + 1] = INFINITY;
    }
    leaf_costs(&problem->scale, self->sides, 2 * n, self->whole);
    return n;
}

/* Pairs the i-th listed feature with each later one. */
static void pair_with_later(DepthTwo *self, const Sums *table, int32_t i, int32_t n) {
    const Sums *line = table + self->pairs->offset[self->features[i]];
    const Sums inside = self->sides[2 * i], outside = self->sides[2 * i + 1];
    Sums *leaves = self->leaves;
    for (int64_t j = i + 1; j < n; j++, leaves += 4) {
        Sums both = line[self->features[j]], second_only = minus(self->sides[2 * j], both);
        leaves[0] = both;
        leaves[1] = minus(inside, both);
        leaves[2] = second_only;
        leaves[3] = minus(outside, second_only);
    }
    leaf_costs(&self->pairs->problem->scale, self->leaves, 4 * (n - 1 - i), self->costs);

    const double *restrict costs = self->costs;
    double *restrict split = self->split;
    double best_inside = split[2 * i], best_outside = split[2 * i + 1];
    for (int64_t j = i + 1; j < n; j++, costs += 4) {
        best_inside = lesser(best_inside, costs[0] + costs[1]);
        best_outside = lesser(best_outside, costs[2] + costs[3]);
        split[2 * j] = lesser(split[2 * j], costs[0] + costs[2]);
        split[2 * j + 1] = lesser(split[2 * j + 1], costs[1] + costs[3]);
    }
    split[2 * i] = best_inside;
    split[2 * i + 1] = best_outside;
}

static inline void offer(Choice *best, double cost, int32_t feature, int32_t nodes_inside) {
    if (cost < best->cost) *best = (Choice){cost, feature, nodes_inside};
}

void solve_depth_two(DepthTwo *self, const Sums *table, Sums all, Choice *best) {
    choose_leaf((Budget){2, 0, 3}, leaf_cost(&self->pairs->problem->scale, all), best);
    int32_t n = list_sides(self, table, all);
    for (int32_t i = 0; i < n && !self->pairs->job->cancel; i++) {
        pair_with_later(self, table, i, n);
        const double *whole = self->whole + 2 * i;
        double inside = lesser(whole[0], self->split[2 * i]);
        double outside = lesser(whole[1], self->split[2 * i + 1]);
        offer(&best[1], whole[0] + whole[1], self->features[i], 0);
        offer(&best[2], whole[0] + outside, self->features[i], 0);
        offer(&best[2], inside + whole[1], self->features[i], 1);
        offer(&best[3], inside + outside, self->features[i], 1);
    }
}
