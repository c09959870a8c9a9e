/* Variable importance by blocks of trees. A task is one block and a slice of the groups. */
#include <string.h>

#include "forest/error.h"
#include "forest/perturb.h"
#include "support/slices.h"
#include "support/tasks.h"

enum { MOST_CHANGES = 1 << 23 }; /* doubles that one thread holds */

typedef struct {
    const RfQuery *query;
    const RfPerturbation *plan;
    const RfLoss *loss;
    const RfJob *job;
    int32_t block_size;
    int64_t cells; /* in one set of predictions */
    Slices groups;
    int64_t n_slices; /* at least one, since the first also scores the block unperturbed */
    double *rises, *errors;
} Importance;

typedef struct {
    Perturber perturber;
    Scorer scorer;
    double *sums, *counts; /* of the block's leaves, unperturbed */
    double *changes;       /* to the sums, by group; all 0 between tasks */
    bool *changed;
    double *predicted, *errors;
} Workspace;

static void *make_workspace(const void *shared, Arena *arena) {
    const Importance *self = shared;
    Workspace *space = NEW(arena, Workspace, 1);
    if (!space) return NULL;
    perturber_create(&space->perturber, self->query, self->plan, arena);
    scorer_create(&space->scorer, self->loss, arena);
    space->sums = NEW(arena, double, self->cells);
    space->counts = NEW(arena, double, self->query->x.n_rows);
    space->changes = NEW(arena, double, self->cells * self->groups.length);
    space->changed = NEW(arena, bool, self->groups.length);
    space->predicted = NEW(arena, double, self->cells);
    space->errors = NEW(arena, double, self->loss->n_errors);
    return space;
}

static void add_unperturbed(const RfForest *forest, Workspace *space, int32_t tree) {
    const Placement *placement = &space->perturber.placement;
    Cases cases = cases_of(&placement->layout, 0);
    for (int32_t i = 0; i < cases.n; i++) {
        int64_t row = cases.rows[i];
        const double *values = leaf_values(forest, tree, placement->leaves[row]);
        if (isnan(values[0])) continue;
        for (int32_t k = 0; k < forest->width; k++)
            space->sums[row * forest->width + k] += values[k];
        space->counts[row]++;
    }
}

static void add_changes(const RfForest *forest, const int32_t *leaves, const Arrivals *moved,
                        double *changes) {
    for (int32_t i = 0; i < moved->n; i++) {
        int64_t row = moved->rows[i];
        const double *before = leaf_values(forest, moved->tree, leaves[row]);
        const double *after = leaf_values(forest, moved->tree, moved->leaves[i]);
        if (isnan(before[0] + after[0])) continue;
        for (int32_t k = 0; k < forest->width; k++)
            changes[row * forest->width + k] += after[k] - before[k];
    }
}

/* A row that no tree of the block took is 0 / 0, and so left out. */
static void score(const Importance *self, Workspace *space, const double *changes, double *errors) {
    int64_t width = self->loss->width;
    for (int64_t row = 0; row < self->query->x.n_rows; row++)
        for (int64_t at = row * width; at < (row + 1) * width; at++)
            space->predicted[at] =
                (space->sums[at] + (changes ? changes[at] : 0)) / space->counts[row];
    score_predictions(&space->scorer, space->predicted, errors);
}

static void score_rise(const Importance *self, Workspace *space, int32_t slot, double *rise) {
    double *changes = space->changes + slot * self->cells;
    if (space->changed[slot]) {
        score(self, space, changes, rise);
        memset(changes, 0, (size_t)self->cells * sizeof *changes);
    }
    for (int32_t k = 0; k < self->loss->n_errors; k++)
        rise[k] = (space->changed[slot] ? rise[k] : space->errors[k]) - space->errors[k];
    space->changed[slot] = false;
}

static RfStatus run_block(const void *shared, void *scratch, int64_t task) {
    const Importance *self = shared;
    const RfForest *forest = self->query->forest;
    Workspace *space = scratch;
    int64_t block = task / self->n_slices, n_errors = self->loss->n_errors;
    Slice groups = slice_of(self->groups, task % self->n_slices);
    memset(space->sums, 0, (size_t)self->cells * sizeof(double));
    memset(space->counts, 0, (size_t)self->query->x.n_rows * sizeof(double));

    int32_t first_tree = self->query->first_tree + (int32_t)block * self->block_size;
    for (int32_t tree = first_tree; tree < first_tree + self->block_size; tree++) {
        perturber_start(&space->perturber, tree);
        add_unperturbed(forest, space, tree);
        for (int32_t slot = 0; slot < groups.end - groups.first; slot++) {
            if (self->job->cancel) return RF_CANCELLED;
            const Arrivals *moved = perturb(&space->perturber, groups.first + slot);
            add_changes(forest, space->perturber.placement.leaves, moved,
                        space->changes + slot * self->cells);
            space->changed[slot] |= moved->n > 0;
        }
    }

    score(self, space, NULL, space->errors);
    if (groups.first == 0)
        memcpy(self->errors + block * n_errors, space->errors, (size_t)n_errors * sizeof(double));
    for (int32_t group = groups.first; group < groups.end && !self->job->cancel; group++)
        score_rise(self, space, group - groups.first,
                   self->rises + (block * self->plan->n_groups + group) * n_errors);
    return RF_OK;
}

RfStatus rf_importance(RfJob *job, const RfQuery *query, const RfPerturbation *perturbation,
                       const RfLoss *loss, int32_t block_size, double *rises, double *errors) {
    int64_t n_blocks = (query->end_tree - query->first_tree) / block_size;
    int64_t cells = query->x.n_rows * loss->width;
    int64_t parts = n_blocks >= 4 * job->threads ? 1 : job->threads;
    Slices groups = slice_up(perturbation->n_groups, parts, MOST_CHANGES / cells);
    int64_t n_slices = perturbation->n_groups ? count_slices(groups) : 1;
    Importance self = {query, perturbation, loss,     job,   block_size,
                       cells, groups,       n_slices, rises, errors};
    return run_tasks(job, (Tasks){n_blocks * n_slices, &self, make_workspace, run_block, false});
}
