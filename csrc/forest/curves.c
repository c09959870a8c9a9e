/* Ensemble curves. A row collects its leaves' jumps on the grid, and adds them up once at the end.
 *
 * Descent is fastest with many rows in one tree, and adding with many trees in one row. So a block
 * of rows goes down a batch of trees, and each row then adds what it found, in tree order. */
#include <math.h>

#include "leaf/incidence.h"
#include "support/slices.h"
#include "support/tasks.h"
#include "tree/descent.h"

enum { BLOCK_ROWS = 2048, BATCH_TREES = 25, ROWS_AHEAD = 2 };

typedef struct {
    const RfJob *job;
    const RfQuery *query;
    RfGrid grid;
    int64_t row_length;
    Slices blocks;
    double *curves;
} Curves;

typedef struct {
    const RfJump *first, *end;
} Jumps;

/* What one row has found. */
typedef struct {
    int32_t n_leaves, n_waiting;
    Jumps waiting[BATCH_TREES];
} Finds;

typedef struct {
    Descent descent;
    Finds *finds; /* by row of the block */
} Workspace;

static void *make_workspace(const void *shared, Arena *arena) {
    const Curves *self = shared;
    Workspace *space = NEW(arena, Workspace, 1);
    if (!space) return NULL;
    descent_create(&space->descent, self->query, self->blocks.length, arena);
    space->finds = NEW(arena, Finds, self->blocks.length + ROWS_AHEAD);
    return space;
}

static void note_finds(const RfForest *forest, const Arrivals *arrivals, Slice block,
                       Finds *finds) {
    const int64_t *start = forest->jump_start + forest->leaf_start[arrivals->tree];
    const double *values = leaf_values(forest, arrivals->tree, 0);
    for (int32_t i = 0; i < arrivals->n; i++) {
        Finds *own = &finds[arrivals->rows[i] - block.first];
        int64_t leaf = arrivals->leaves[i];
        own->n_leaves += !isnan(values[leaf * forest->width]);
        own->waiting[own->n_waiting++] =
            (Jumps){forest->jumps + start[leaf], forest->jumps + start[leaf + 1]};
    }
}

KERNEL void add_jumps(bool hazards, RfGrid grid, Jumps jumps, double *curve) {
    Incidence incidence = INCIDENCE_START;
    for (const RfJump *jump = jumps.first; jump < jumps.end; jump++) {
        int64_t time = grid.first_time[jump->time];
        if (time == grid.n_times) break;
        curve[time * grid.n_causes + jump->cause] +=
            hazards ? jump->hazard : incidence_step(&incidence, *jump);
    }
}

static void add_finds(const Curves *self, Slice block, Finds *finds) {
    for (int32_t row = block.first; row < block.end; row++, finds++) {
        const Finds *coming = finds + ROWS_AHEAD;
        for (int32_t k = 0; k < coming->n_waiting; k++) {
            Jumps jumps = coming->waiting[k];
            PREFETCH(jumps.first);
            PREFETCH(jumps.first + (jumps.end - jumps.first) / 2);
            PREFETCH(jumps.end);
        }
        double *curve = self->curves + row * self->row_length;
        for (int32_t k = 0; k < finds->n_waiting; k++)
            if (self->grid.curve == RF_HAZARD)
                add_jumps(true, self->grid, finds->waiting[k], curve);
            else
                add_jumps(false, self->grid, finds->waiting[k], curve);
        finds->n_waiting = 0;
    }
}

static void accumulate(const Curves *self, Slice block, Finds *finds) {
    const RfGrid grid = self->grid;
    for (int32_t row = block.first; row < block.end; row++, finds++) {
        double *curve = self->curves + row * self->row_length;
        double share = finds->n_leaves ? 1.0 / finds->n_leaves : NAN;
        for (int32_t cause = 0; cause < grid.n_causes; cause++) {
            double sum = 0;
            for (int64_t at = cause; at < self->row_length; at += grid.n_causes) {
                sum += curve[at];
                curve[at] = curve_value(grid.curve, sum * share);
            }
        }
        finds->n_leaves = 0;
    }
}

static RfStatus run_block(const void *shared, void *scratch, int64_t number) {
    const Curves *self = shared;
    const RfQuery *query = self->query;
    Workspace *space = scratch;
    Slice block = slice_of(self->blocks, number);
    for (int32_t tree = query->first_tree; tree < query->end_tree; tree++) {
        if (self->job->cancel) return RF_CANCELLED;
        const Arrivals *arrivals = descend(&space->descent, tree, block.first, block.end);
        note_finds(query->forest, arrivals, block, space->finds);
        if ((query->end_tree - 1 - tree) % BATCH_TREES == 0) add_finds(self, block, space->finds);
    }
    accumulate(self, block, space->finds);
    return RF_OK;
}

RfStatus rf_curves(RfJob *job, const RfQuery *query, const RfGrid *grid, double *curves) {
    Slices blocks = slice_up(query->x.n_rows, job->threads, BLOCK_ROWS);
    Curves self = {job, query, *grid, (int64_t)grid->n_times * grid->n_causes, blocks, curves};
    return run_tasks(job, (Tasks){count_slices(blocks), &self, make_workspace, run_block, false});
}
