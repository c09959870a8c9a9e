/* Partial dependence. All the values of the variable go down a tree together with their row, and
 * part only at splits on that variable. A leaf then adds its estimate to a run of values at once.
 */
#include <string.h>

#include "leaf/incidence.h"
#include "support/slices.h"
#include "support/tasks.h"
#include "tree/descent.h"

enum { BLOCK_CELLS = 1 << 16, FEWEST_ROWS = 16 };

typedef struct {
    const RfJob *job;
    const RfQuery *query;
    RfSweep sweep;
    const RfGrid *grid;
    Slices blocks;
    int64_t row_length;
    double *results;
} Partial;

/* Values `first` to `end - 1`, which have come to a node together. */
typedef struct {
    int32_t node, first, end;
} Run;

typedef struct {
    Run *waiting;    /* the runs never overlap, so there are no more of them than values */
    int32_t *counts; /* row of the block x value: the leaves that had an estimate */
} Scratch;

static void *make_scratch(const void *shared, Arena *arena) {
    const Partial *self = shared;
    Scratch *scratch = NEW(arena, Scratch, 1);
    if (!scratch) return NULL;
    scratch->waiting = NEW(arena, Run, self->sweep.n_values);
    scratch->counts = NEW(arena, int32_t, (int64_t)self->blocks.length * self->sweep.n_values);
    return scratch;
}

/* The values at the start of a run that go the same way at a split on their variable. */
static Run leading_run(const Partial *self, const Tree *tree, Run run) {
    const double *values = self->sweep.values;
    RfNode split = tree->nodes[run.node];
    int32_t end = run.first + 1;
    if (self->query->x.n_levels[split.variable]) {
        const uint32_t *subset = tree->subsets + (int64_t)split.cut;
        bool left = in_subset(subset, (int32_t)values[run.first]);
        while (end < run.end && in_subset(subset, (int32_t)values[end]) == left)
            end++;
        return (Run){split.next + !left, run.first, end};
    }
    if (values[run.first] > split.cut) return (Run){split.next + 1, run.first, run.end};
    for (int32_t beyond = run.end; end < beyond;) {
        int32_t middle = end + (beyond - end) / 2;
        if (values[middle] > split.cut)
            beyond = middle;
        else
            end = middle + 1;
    }
    return (Run){split.next, run.first, end};
}

/* The same at an oblique split. */
static Run leading_oblique_run(const Partial *self, const Tree *tree, Run run, int32_t row) {
    RfNode split = tree->nodes[run.node];
    bool first_side = false;
    for (int32_t at = run.first; at < run.end; at++) {
        bool is_swept = false;
        double sum = 0;
        for (const RfTerm *term = terms_of(tree, split); term->variable != END; term++) {
            bool own = term->variable == self->sweep.variable;
            is_swept |= own;
            sum += value_of_term(term, own ? self->sweep.values[at]
                                           : value_at(&self->query->x, term->variable, row));
        }
        if (at == run.first) first_side = sum > split.cut;
        if (!is_swept) break;
        if (first_side != (sum > split.cut)) run.end = at;
    }
    return (Run){split.next + first_side, run.first, run.end};
}

static inline void add_to_run(double *cells, Run run, double amount) {
    for (int32_t value = run.first; value < run.end; value++)
        cells[value] += amount;
}

static void add_leaf(const Partial *self, int64_t leaf, Run run, double *sums, int32_t *counts) {
    const RfForest *forest = self->query->forest;
    const RfGrid *grid = self->grid;
    const double *estimate = forest->values + leaf * forest->width;
    int64_t n_values = self->sweep.n_values;
    if (isnan(estimate[0])) return;
    for (int32_t value = run.first; value < run.end; value++)
        counts[value]++;
    if (!grid) {
        for (int32_t k = 0; k < forest->width; k++)
            add_to_run(sums + k * n_values, run, estimate[k]);
        return;
    }
    Incidence incidence = INCIDENCE_START;
    for (int64_t j = forest->jump_start[leaf]; j < forest->jump_start[leaf + 1]; j++) {
        RfJump jump = forest->jumps[j];
        int64_t time = grid->first_time[jump.time];
        if (time == grid->n_times) break;
        add_to_run(sums + (time * grid->n_causes + jump.cause) * n_values, run,
                   grid->curve == RF_HAZARD ? jump.hazard : incidence_step(&incidence, jump));
    }
}

static void sweep_tree(const Partial *self, int32_t number, Slice rows, Scratch *scratch) {
    const RfQuery query = *self->query; /* a copy, which the stores below cannot alias */
    const Tree tree = tree_of(query.forest, number);
    const RfSweep sweep = self->sweep;
    for (int32_t row = rows.first; row < rows.end; row++) {
        if (!takes_row(&query, number, row)) continue;
        scratch->waiting[0] = (Run){0, 0, sweep.n_values};
        for (int32_t n_waiting = 1; n_waiting > 0;) {
            Run run = scratch->waiting[--n_waiting];
            for (int32_t variable; (variable = tree.nodes[run.node].variable) != LEAF;) {
                if (variable != sweep.variable && variable >= 0) {
                    run.node = daughter(&tree, run.node, &query.x, query.row_keys, row);
                    continue;
                }
                Run leading = variable >= 0 ? leading_run(self, &tree, run)
                                            : leading_oblique_run(self, &tree, run, row);
                if (leading.end < run.end)
                    scratch->waiting[n_waiting++] = (Run){run.node, leading.end, run.end};
                run = leading;
            }
            add_leaf(self, query.forest->leaf_start[number] + tree.nodes[run.node].next, run,
                     self->results + row * self->row_length,
                     scratch->counts + (int64_t)(row - rows.first) * sweep.n_values);
        }
    }
}

/* Turns a row's sums into means. Jumps are first added up over time. */
static void average(const Partial *self, double *sums, const int32_t *counts) {
    const RfGrid *grid = self->grid;
    int64_t n_values = self->sweep.n_values;
    if (grid) {
        int64_t cells_a_time = grid->n_causes * n_values;
        for (int64_t at = cells_a_time; at < self->row_length; at++)
            sums[at] += sums[at - cells_a_time];
    }
    for (double *cells = sums; cells < sums + self->row_length; cells += n_values) {
        for (int64_t value = 0; value < n_values; value++)
            cells[value] /= counts[value]; /* 0 / 0 where no tree took the row */
        for (int64_t value = 0; grid && value < n_values; value++)
            cells[value] = curve_value(grid->curve, cells[value]);
    }
}

static RfStatus sweep_block(const void *shared, void *own, int64_t block) {
    const Partial *self = shared;
    Scratch *scratch = own;
    Slice rows = slice_of(self->blocks, block);
    int64_t n_values = self->sweep.n_values;
    memset(scratch->counts, 0, (size_t)(self->blocks.length * n_values) * sizeof(int32_t));
    for (int32_t tree = self->query->first_tree; tree < self->query->end_tree; tree++) {
        if (self->job->cancel) return RF_CANCELLED;
        sweep_tree(self, tree, rows, scratch);
    }
    for (int32_t row = rows.first; row < rows.end; row++)
        average(self, self->results + row * self->row_length,
                scratch->counts + (row - rows.first) * n_values);
    return RF_OK;
}

RfStatus rf_partial(RfJob *job, const RfQuery *query, const RfSweep *sweep, const RfGrid *grid,
                    double *results) {
    int64_t width = grid ? (int64_t)grid->n_times * grid->n_causes : query->forest->width;
    int64_t row_length = width * sweep->n_values;
    Slices blocks = slice_up(query->x.n_rows, job->threads, FEWEST_ROWS + BLOCK_CELLS / row_length);
    Partial self = {job, query, *sweep, grid, blocks, row_length, results};
    return run_tasks(job, (Tasks){count_slices(blocks), &self, make_scratch, sweep_block, false});
}
