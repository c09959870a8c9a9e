/* Ensemble curves. A row collects its leaves' jumps on the grid, and adds them up once at the end.
 */
#include <math.h>

#include "forest/blocks.h"
#include "leaf/incidence.h"
#include "support/arena.h"

enum { BLOCK_CELLS = 1 << 15 };

typedef struct {
    RfGrid grid;
    int64_t row_length;
    double *curves;
    int32_t *counts;
} Curves;

static void accumulate(const Curves *self, Slice rows) {
    const RfGrid grid = self->grid;
    for (int32_t row = rows.first; row < rows.end; row++) {
        double *curve = self->curves + row * self->row_length;
        double share = self->counts[row] ? 1.0 / self->counts[row] : NAN;
        for (int32_t cause = 0; cause < grid.n_causes; cause++) {
            double sum = 0;
            for (int64_t at = cause; at < self->row_length; at += grid.n_causes) {
                sum += curve[at];
                curve[at] = curve_value(grid.curve, sum * share);
            }
        }
    }
}

KERNEL void add_jumps(bool hazards, const Curves *self, const RfForest *forest,
                      const Arrivals *arrivals) {
    const RfGrid grid = self->grid;
    const int64_t *start = forest->jump_start + forest->leaf_start[arrivals->tree];
    const double *values = leaf_values(forest, arrivals->tree, 0);
    for (int32_t i = 0; i < arrivals->n; i++) {
        PREFETCH(forest->jumps + start[arrivals->leaves[i]]);
        PREFETCH(forest->jumps + start[arrivals->leaves[i] + 1]);
        self->counts[arrivals->rows[i]] +=
            !isnan(values[(int64_t)arrivals->leaves[i] * forest->width]);
    }
    for (int32_t i = 0; i < arrivals->n; i++) {
        double *curve = self->curves + arrivals->rows[i] * self->row_length;
        const RfJump *jump = forest->jumps + start[arrivals->leaves[i]];
        const RfJump *end = forest->jumps + start[arrivals->leaves[i] + 1];
        for (Incidence incidence = INCIDENCE_START; jump < end; jump++) {
            int64_t time = grid.first_time[jump->time];
            if (time == grid.n_times) break;
            curve[time * grid.n_causes + jump->cause] +=
                hazards ? jump->hazard : incidence_step(&incidence, *jump);
        }
    }
}

static void visit(const RfQuery *query, Slice block, const Arrivals *arrivals, void *output) {
    const Curves *self = output;
    if (self->grid.curve == RF_HAZARD)
        add_jumps(true, self, query->forest, arrivals);
    else
        add_jumps(false, self, query->forest, arrivals);
    if (arrivals->tree + 1 == query->end_tree) accumulate(self, block);
}

RfStatus rf_curves(RfJob *job, const RfQuery *query, const RfGrid *grid, double *curves) {
    Arena arena = {0};
    Curves self = {*grid, (int64_t)grid->n_times * grid->n_causes, curves,
                   NEW(&arena, int32_t, query->x.n_rows)};
    int32_t most_rows = 128 + (int32_t)(BLOCK_CELLS / (self.row_length + 32));
    RfStatus status =
        arena.failed ? RF_NO_MEMORY : visit_leaves(job, (Visitor){query, &self, visit, most_rows});
    arena_free(&arena);
    return status;
}
