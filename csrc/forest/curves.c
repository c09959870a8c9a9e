/* Ensemble curves. A row collects its leaves' jumps on the grid, and adds them up once at the end.
 */
#include <math.h>

#include "forest/blocks.h"
#include "leaf/incidence.h"
#include "support/arena.h"

enum { BLOCK_CELLS = 1 << 17 };

typedef struct {
    RfGrid grid;
    int64_t row_length;
    double *curves;
    int32_t *counts;
} Curves;

static void add_jumps(const RfQuery *query, const Arrivals *arrivals, void *output) {
    const Curves *self = output;
    const RfForest *forest = query->forest;
    const RfGrid grid = self->grid;
    for (int32_t i = 0; i < arrivals->n; i++) {
        int64_t leaf = forest->leaf_start[arrivals->tree] + arrivals->leaves[i];
        double *curve = self->curves + arrivals->rows[i] * self->row_length;
        self->counts[arrivals->rows[i]] += !isnan(forest->values[leaf * forest->width]);
        Incidence incidence = INCIDENCE_START;
        for (int64_t j = forest->jump_start[leaf]; j < forest->jump_start[leaf + 1]; j++) {
            RfJump jump = forest->jumps[j];
            int64_t time = grid.first_time[jump.time];
            if (time == grid.n_times) break;
            curve[time * grid.n_causes + jump.cause] +=
                grid.curve == RF_HAZARD ? jump.hazard : incidence_step(&incidence, jump);
        }
    }
}

/* Rounding must not leave a probability just above 1, or a survival curve just off 0. */
static double as_asked(RfCurve curve, double mean) {
    if (curve == RF_HAZARD) return mean;
    double incidence = mean > 1 - 1e-13 ? 1 : mean;
    return curve == RF_SURVIVAL ? 1 - incidence : incidence;
}

static void accumulate(Slice rows, void *output) {
    const Curves *self = output;
    const RfGrid grid = self->grid;
    for (int32_t row = rows.first; row < rows.end; row++) {
        double *curve = self->curves + row * self->row_length;
        double share = self->counts[row] ? 1.0 / self->counts[row] : NAN;
        for (int32_t cause = 0; cause < grid.n_causes; cause++) {
            double sum = 0;
            for (int64_t at = cause; at < self->row_length; at += grid.n_causes) {
                sum += curve[at];
                curve[at] = as_asked(grid.curve, sum * share);
            }
        }
    }
}

RfStatus rf_curves(RfJob *job, const RfQuery *query, const RfGrid *grid, double *curves) {
    Arena arena = {0};
    Curves self = {*grid, (int64_t)grid->n_times * grid->n_causes, curves,
                   NEW(&arena, int32_t, query->x.n_rows)};
    int32_t most_rows = 256 + (int32_t)(BLOCK_CELLS / (self.row_length + 32));
    RfStatus status =
        arena.failed ? RF_NO_MEMORY
                     : visit_leaves(job, (Visitor){query, &self, add_jumps, accumulate, most_rows});
    arena_free(&arena);
    return status;
}
