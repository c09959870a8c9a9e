/* New leaf estimates for finished trees, from other rows. */
#include "forest/fill.h"
#include "support/tasks.h"
#include "support/training.h"
#include "tree/descent.h"

typedef struct {
    const RfQuery *query;
    const RfTable *y;
    const RfLeaves *leaves;
    const int32_t *order;
    RfTreeBuffer *tree_buffer;
} Refill;

typedef struct {
    Placement placement;
    Filler filler;
} Workspace;

static void *make_workspace(const void *shared, Arena *arena) {
    const Refill *refill = shared;
    Workspace *space = NEW(arena, Workspace, 1);
    if (!space) return NULL;
    placement_create(&space->placement, refill->query, arena);
    filler_create(&space->filler, refill->leaves, refill->y, most_nodes(refill->query->forest),
                  arena);
    return space;
}

static RfStatus refill_one(const void *shared, void *scratch, int64_t number) {
    const Refill *refill = shared;
    Workspace *space = scratch;
    Placement *placement = &space->placement;
    place_rows(placement, refill->query->first_tree + (int32_t)number, refill->order);
    return fill_leaves(&space->filler, &placement->tree, &placement->layout, refill->tree_buffer,
                       number);
}

RfStatus rf_refill(RfJob *job, const RfQuery *query, const RfTable *y, const RfLeaves *leaves,
                   RfTreeBuffer *tree_buffer) {
    if (!find_estimator(leaves->estimator)) return RF_UNKNOWN_NAME;
    Arena arena = {0};
    Refill refill = {query, y, leaves, outcome_order(y, leaves->survival, &arena), tree_buffer};
    Tasks tasks = {tree_buffer->n_trees, &refill, make_workspace, refill_one, false};
    RfStatus status = arena.failed ? RF_NO_MEMORY : run_tasks(job, tasks);
    arena_free(&arena);
    return status;
}
