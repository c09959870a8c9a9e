#include "forest/little_bags.h"

#include "forest/routes.h"

RfSpread spread_of(const double *scores, int32_t n_trees, int32_t group_size, bool centred) {
    double n_groups = 0, sum = 0, between = 0, within = 0;
    for (const double *group = scores; group + group_size <= scores + n_trees;
         group += group_size) {
        double mean = 0;
        for (int32_t k = 0; k < group_size; k++)
            mean += group[k];
        if (isnan(mean /= group_size)) continue;
        for (int32_t k = 0; k < group_size; k++)
            within += (group[k] - mean) * (group[k] - mean);
        n_groups++;
        sum += mean;
        between += mean * mean;
    }
    if (centred) between -= sum * sum / n_groups;
    return (RfSpread){n_groups, between / n_groups, within / (n_groups * group_size)};
}

typedef struct {
    int32_t n_trees, group_size, n_scores;
    const double *coefficients;
    RfSpread *spreads;
} Scoring;

static void *make_scores(const void *shared, Arena *arena) {
    return NEW(arena, double, ((const Scoring *)shared)->n_trees);
}

static void score_leaves(const void *shared, void *scratch, const Route *route) {
    const Scoring *self = shared;
    double *scores = scratch;
    int32_t width = route->forest->width;
    for (int64_t at = route->row * self->n_scores; at < (route->row + 1) * self->n_scores; at++) {
        const double *coefficients = self->coefficients + at * width;
        for (int32_t tree = 0; tree < self->n_trees; tree++) {
            scores[tree] = NAN;
            if (route->leaves[tree] < 0) continue;
            const double *values = leaf_values(route->forest, tree, route->leaves[tree]);
            double score = 0;
            for (int32_t k = 0; k < width; k++)
                score += coefficients[k] * values[k];
            scores[tree] = score;
        }
        self->spreads[at] = spread_of(scores, self->n_trees, self->group_size, false);
    }
}

RfStatus rf_little_bags(RfJob *job, const RfQuery *query, int32_t group_size, int32_t n_scores,
                        const double *coefficients, RfSpread *spreads) {
    Scoring self = {query->forest->n_trees, group_size, n_scores, coefficients, spreads};
    return visit_routes(job, (RouteVisitor){query, &self, make_scores, score_leaves});
}
