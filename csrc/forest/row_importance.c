/* Error and variable importance row by row. A task takes a slice of the groups through the trees.
 */
#include "forest/error.h"
#include "forest/perturb.h"
#include "support/slices.h"
#include "support/table.h"
#include "support/tasks.h"

typedef struct {
    const RfQuery *query;
    const RfPerturbation *plan;
    const RfLoss *loss;
    const RfJob *job;
    Slices groups;
    double *rises, *losses;
    int32_t *counts;
} RowImportance;

static void *make_perturber(const void *shared, Arena *arena) {
    const RowImportance *self = shared;
    Perturber *perturber = NEW(arena, Perturber, 1);
    if (perturber) perturber_create(perturber, self->query, self->plan, arena);
    return perturber;
}

static double loss_of(const RfLoss *loss, const double *values, int32_t n_classes,
                      double observed) {
    if (isnan(observed)) return NAN;
    if (n_classes) return call(loss, values, n_classes) != observed;
    return (observed - *values) * (observed - *values);
}

/* Adds a leaf's loss on each of a row's outcomes, less that of the leaf `before` if there is one.
 */
static void add_losses(const RfLoss *loss, int64_t row, const double *values, const double *before,
                       double *sums) {
    const RfTable *y = &loss->y;
    for (int32_t outcome = 0, at = 0; outcome < y->n_columns; outcome++) {
        int32_t n_classes = y->n_levels[outcome];
        double observed = column_of(y, outcome)[row];
        sums[row * y->n_columns + outcome] +=
            loss_of(loss, values + at, n_classes, observed) -
            (before ? loss_of(loss, before + at, n_classes, observed) : 0);
        at += n_classes ? n_classes : 1;
    }
}

static void add_unperturbed(const RowImportance *self, const int32_t *leaves, int32_t tree) {
    for (int32_t row = 0; row < self->loss->y.n_rows; row++) {
        if (leaves[row] < 0) continue;
        const double *values = leaf_values(self->query->forest, tree, leaves[row]);
        if (isnan(values[0])) continue;
        add_losses(self->loss, row, values, NULL, self->losses);
        self->counts[row]++;
    }
}

static RfStatus run_groups(const void *shared, void *scratch, int64_t slice) {
    const RowImportance *self = shared;
    const RfForest *forest = self->query->forest;
    Perturber *perturber = scratch;
    const int32_t *leaves = perturber->placement.leaves;
    Slice groups = slice_of(self->groups, slice);
    for (int32_t tree = self->query->first_tree; tree < self->query->end_tree; tree++) {
        perturber_start(perturber, tree);
        if (slice == 0) add_unperturbed(self, leaves, tree);
        for (int32_t group = groups.first; group < groups.end; group++) {
            if (self->job->cancel) return RF_CANCELLED;
            const Arrivals *moved = perturb(perturber, group);
            double *rises = self->rises + group * self->loss->y.n_rows * self->loss->y.n_columns;
            for (int32_t i = 0; i < moved->n; i++) {
                const double *before = leaf_values(forest, tree, leaves[moved->rows[i]]);
                const double *after = leaf_values(forest, tree, moved->leaves[i]);
                if (!isnan(before[0] + after[0]))
                    add_losses(self->loss, moved->rows[i], after, before, rises);
            }
        }
    }
    return RF_OK;
}

RfStatus rf_row_importance(RfJob *job, const RfQuery *query, const RfPerturbation *perturbation,
                           const RfLoss *loss, double *rises, double *losses, int32_t *counts) {
    Slices groups = slice_up(perturbation->n_groups, job->threads, INT32_MAX);
    RowImportance self = {query, perturbation, loss, job, groups, rises, losses, counts};
    int64_t n_tasks = perturbation->n_groups ? count_slices(groups) : 1;
    return run_tasks(job, (Tasks){n_tasks, &self, make_perturber, run_groups, false});
}
