#include "forest/blocks.h"

#include "support/tasks.h"

enum { BLOCK_ROWS = 8192 };

typedef struct {
    Visitor visitor;
    const RfJob *job;
    Slices blocks;
} Tour;

static void *make_descent(const void *shared, Arena *arena) {
    const Tour *tour = shared;
    Descent *descent = NEW(arena, Descent, 1);
    if (descent) descent_create(descent, tour->visitor.query, tour->blocks.length, arena);
    return descent;
}

static RfStatus visit_block(const void *shared, void *descent, int64_t block) {
    const Tour *tour = shared;
    const Visitor *visitor = &tour->visitor;
    const RfQuery *query = visitor->query;
    Slice rows = slice_of(tour->blocks, block);
    for (int32_t tree = query->first_tree; tree < query->end_tree; tree++) {
        if (tour->job->cancel) return RF_CANCELLED;
        visitor->visit(query, rows, descend(descent, tree, rows.first, rows.end), visitor->output);
    }
    return RF_OK;
}

RfStatus visit_leaves(RfJob *job, Visitor visitor) {
    Tour tour = {visitor, job, slice_up(visitor.query->x.n_rows, job->threads, BLOCK_ROWS)};
    return run_tasks(job,
                     (Tasks){count_slices(tour.blocks), &tour, make_descent, visit_block, false});
}
