#include "forest/routes.h"

#include "support/slices.h"
#include "support/tasks.h"
#include "tree/descent.h"

enum { BLOCK_LEAVES = 1 << 20 };

typedef struct {
    RouteVisitor visitor;
    const RfJob *job;
    Slices blocks;
} Tour;

typedef struct {
    Descent descent;
    int32_t *leaves; /* row x tree */
    void *scratch;
} Workspace;

static void *make_workspace(const void *shared, Arena *arena) {
    const Tour *tour = shared;
    const RfQuery *query = tour->visitor.query;
    Workspace *space = NEW(arena, Workspace, 1);
    if (!space) return NULL;
    descent_create(&space->descent, query, tour->blocks.length, arena);
    space->leaves = NEW(arena, int32_t, (int64_t)tour->blocks.length * query->forest->n_trees);
    space->scratch = tour->visitor.make_scratch(tour->visitor.shared, arena);
    return space;
}

static RfStatus visit_block(const void *shared, void *scratch, int64_t block) {
    const Tour *tour = shared;
    const RfQuery *query = tour->visitor.query;
    Workspace *space = scratch;
    Slice rows = slice_of(tour->blocks, block);
    int64_t n_trees = query->forest->n_trees;
    for (int64_t at = 0; at < (rows.end - rows.first) * n_trees; at++)
        space->leaves[at] = -1;
    for (int32_t tree = query->first_tree; tree < query->end_tree; tree++) {
        const Arrivals *arrivals = descend(&space->descent, tree, rows.first, rows.end);
        for (int32_t i = 0; i < arrivals->n; i++)
            space->leaves[(arrivals->rows[i] - rows.first) * n_trees + tree] = arrivals->leaves[i];
    }
    for (int32_t row = rows.first; row < rows.end; row++) {
        if (tour->job->cancel) return RF_CANCELLED;
        Route route = {query->forest, row, space->leaves + (row - rows.first) * n_trees};
        tour->visitor.visit(tour->visitor.shared, space->scratch, &route);
    }
    return RF_OK;
}

RfStatus visit_routes(RfJob *job, RouteVisitor visitor) {
    const RfQuery *query = visitor.query;
    Tour tour = {visitor, job,
                 slice_up(query->x.n_rows, job->threads, BLOCK_LEAVES / query->forest->n_trees)};
    return run_tasks(job,
                     (Tasks){count_slices(tour.blocks), &tour, make_workspace, visit_block, false});
}
