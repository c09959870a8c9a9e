/* Ensemble curves. A row collects its leaves' jumps on the grid, and adds them up once. */
#include <math.h>

#include "forest/routes.h"
#include "leaf/incidence.h"
#include "support/hints.h"

enum { LEAVES_AHEAD = 6 };

typedef struct {
    const RfQuery *query;
    RfGrid grid;
    double *curves;
} Curves;

typedef struct {
    const RfJump *first, *end;
} Jumps;

typedef struct {
    int64_t *leaves; /* numbered through the forest */
    Jumps *jumps;
} Finds;

static void *make_finds(const void *shared, Arena *arena) {
    int32_t n_trees = ((const Curves *)shared)->query->forest->n_trees;
    Finds *finds = NEW(arena, Finds, 1);
    if (finds)
        *finds = (Finds){NEW(arena, int64_t, n_trees), NEW(arena, Jumps, n_trees + LEAVES_AHEAD)};
    return finds;
}

static void prefetch_jumps(Jumps jumps) {
    PREFETCH(jumps.first);
    PREFETCH(jumps.first + (jumps.end - jumps.first) / 2);
    PREFETCH(jumps.end);
}

/* Lists the jumps of the row's leaves that have an estimate, and returns their number. */
static int32_t find_jumps(const Route *route, Finds finds) {
    const RfForest forest = *route->forest;
    int32_t n_leaves = 0, count = 0;
    for (int32_t tree = 0; tree < forest.n_trees; tree++) {
        finds.leaves[n_leaves] = forest.leaf_start[tree] + route->leaves[tree];
        n_leaves += route->leaves[tree] >= 0;
    }
    for (int32_t k = 0; k < n_leaves; k++) {
        const int64_t *start = forest.jump_start + finds.leaves[k];
        finds.jumps[count] = (Jumps){forest.jumps + start[0], forest.jumps + start[1]};
        if (k < LEAVES_AHEAD) prefetch_jumps(finds.jumps[count]);
        count += start[0] < start[1] || !isnan(forest.values[finds.leaves[k] * forest.width]);
    }
    return count;
}

KERNEL void add_jumps(bool hazards, RfGrid grid, const Jumps *leaves, int32_t n, double *curve) {
    for (const Jumps *leaf = leaves; leaf < leaves + n; leaf++) {
        prefetch_jumps(leaf[LEAVES_AHEAD]);
        Incidence incidence = INCIDENCE_START;
        for (const RfJump *jump = leaf->first; jump < leaf->end; jump++) {
            int64_t time = grid.first_time[jump->time];
            if (time == grid.n_times) break;
            curve[time * grid.n_causes + jump->cause] +=
                hazards ? jump->hazard : incidence_step(&incidence, *jump);
        }
    }
}

static void find_curve(const void *shared, void *scratch, const Route *route) {
    const Curves *self = shared;
    const RfGrid grid = self->grid;
    const Finds *finds = scratch;
    int64_t length = (int64_t)grid.n_times * grid.n_causes;
    double *curve = self->curves + route->row * length;
    for (int64_t at = 0; at < length; at += 8)
        PREFETCH(curve + at);
    int32_t n_leaves = find_jumps(route, *finds);
    if (grid.curve == RF_HAZARD)
        add_jumps(true, grid, finds->jumps, n_leaves, curve);
    else
        add_jumps(false, grid, finds->jumps, n_leaves, curve);

    double share = n_leaves ? 1.0 / n_leaves : NAN;
    for (int32_t cause = 0; cause < grid.n_causes; cause++) {
        double sum = 0;
        for (int64_t at = cause; at < length; at += grid.n_causes) {
            sum += curve[at];
            curve[at] = curve_value(grid.curve, sum * share);
        }
    }
}

RfStatus rf_curves(RfJob *job, const RfQuery *query, const RfGrid *grid, double *curves) {
    Curves self = {query, *grid, curves};
    return visit_routes(job, (RouteVisitor){query, &self, make_finds, find_curve});
}
