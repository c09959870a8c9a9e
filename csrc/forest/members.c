/* Listing the rows that each leaf holds, a tree to a task. */
#include <string.h>

#include "support/tasks.h"
#include "tree/descent.h"

typedef struct {
    const RfQuery *query;
    const int64_t *tree_start;
    int64_t *ends;
    int32_t *members;
} Listing;

static void *make_placement(const void *shared, Arena *arena) {
    Placement *placement = NEW(arena, Placement, 1);
    if (placement) placement_create(placement, ((const Listing *)shared)->query, arena);
    return placement;
}

static RfStatus list_tree(const void *shared, void *scratch, int64_t tree) {
    const Listing *self = shared;
    Placement *placement = scratch;
    place_rows(placement, (int32_t)tree, NULL);
    int64_t first = self->tree_start[tree];
    int64_t *ends = self->ends + self->query->forest->leaf_start[tree];
    for (int32_t leaf = 0; leaf < n_leaves_of(&placement->tree); leaf++)
        ends[leaf] = first + placement->layout.leaf_end[leaf];
    Cases all = cases_of(&placement->layout, 0);
    memcpy(self->members + first, all.rows, (size_t)all.n * sizeof *all.rows);
    return RF_OK;
}

RfStatus rf_list_members(RfJob *job, const RfQuery *query, const int64_t *tree_start, int64_t *ends,
                         int32_t *members) {
    Listing self = {query, tree_start, ends, members};
    return run_tasks(job, (Tasks){query->forest->n_trees, &self, make_placement, list_tree, false});
}
