/* The leaves' curves on a grid. As leaf values they let a Brier score be a forest's error. */
#include <math.h>

#include "leaf/incidence.h"
#include "support/tasks.h"

typedef struct {
    const RfForest *forest;
    const RfGrid *grid;
    double *curves;
} LeafCurves;

static RfStatus fill_tree(const void *shared, void *scratch, int64_t tree) {
    (void)scratch;
    const LeafCurves *self = shared;
    const RfForest *forest = self->forest;
    int64_t n_causes = self->grid->n_causes, width = self->grid->n_times * n_causes;
    for (int64_t leaf = forest->leaf_start[tree]; leaf < forest->leaf_start[tree + 1]; leaf++) {
        double *curve = self->curves + leaf * width;
        for (int64_t cause = 0; cause < n_causes; cause++)
            curve[cause] = isnan(forest->values[leaf * forest->width]) ? NAN : 0;
        Incidence incidence = INCIDENCE_START;
        for (int64_t j = forest->jump_start[leaf]; j < forest->jump_start[leaf + 1]; j++) {
            RfJump jump = forest->jumps[j];
            int64_t time = self->grid->first_time[jump.time];
            if (time == self->grid->n_times) break;
            curve[time * n_causes + jump.cause] += incidence_step(&incidence, jump);
        }
        for (int64_t at = n_causes; at < width; at++)
            curve[at] += curve[at - n_causes];
    }
    return RF_OK;
}

RfStatus rf_leaf_curves(RfJob *job, const RfForest *forest, const RfGrid *grid, double *curves) {
    LeafCurves self = {forest, grid, curves};
    return run_tasks(job, (Tasks){forest->n_trees, &self, NULL, fill_tree, true});
}
