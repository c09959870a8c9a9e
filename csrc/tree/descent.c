#include "tree/descent.h"

enum { ROWS_IN_CACHE = 1024 };

void descent_create(Descent *descent, const RfQuery *query, int32_t most_rows, Arena *arena) {
    *descent =
        (Descent){query, most_rows, NEW(arena, Walker, most_rows),
                  (Arrivals){0, 0, NEW(arena, int32_t, most_rows), NEW(arena, int32_t, most_rows)}};
}

static int32_t select_rows(const RfQuery *query, int32_t tree, int32_t first, int32_t end,
                           int32_t *restrict rows) {
    int32_t n = 0;
    for (int32_t row = first; row < end; row++) {
        rows[n] = row;
        n += takes_row(query, tree, row);
    }
    return n;
}

/* All the walkers take one step in turn, so each one's next node has a whole round to arrive from
 * memory, and no branch depends on the way that a row goes. */
const Arrivals *descend(Descent *descent, int32_t number, int32_t first, int32_t end) {
    const RfQuery query = *descent->query; /* a copy, which the stores below cannot alias */
    const Tree tree = tree_of(query.forest, number);
    Walker *walkers = descent->walkers;
    int32_t *rows = descent->arrivals.rows, *leaves = descent->arrivals.leaves;
    int32_t n = select_rows(&query, number, first, end, rows);
    descent->arrivals.tree = number;
    descent->arrivals.n = n;
    for (int32_t i = 0; i < n; i++)
        walkers[i] = (Walker){i, 0};
    while ((n = drop_arrived(&tree, walkers, n, leaves)) > 0)
        for (Walker *walker = walkers; walker < walkers + n; walker++) {
            walker->node =
                daughter(&tree, walker->node, &query.x, query.row_keys, rows[walker->place]);
            PREFETCH(&tree.nodes[walker->node]);
        }
    return &descent->arrivals;
}

void placement_create_for(Placement *placement, const RfQuery *query, int64_t max_nodes,
                          Arena *arena) {
    descent_create(&placement->descent, query, ROWS_IN_CACHE, arena);
    placement->leaves = NEW(arena, int32_t, query->x.n_rows);
    layout_create(&placement->layout, query->x.n_rows, max_nodes, arena);
}

void placement_create(Placement *placement, const RfQuery *query, Arena *arena) {
    placement_create_for(placement, query, most_nodes(query->forest), arena);
}

void place_rows(Placement *placement, int32_t tree, const int32_t *order) {
    const RfQuery *query = placement->descent.query;
    int32_t n = (int32_t)query->x.n_rows;
    for (int32_t row = 0; row < n; row++)
        placement->leaves[row] = -1;
    for (int32_t first = 0, end; first < n; first = end) {
        end = n - first < ROWS_IN_CACHE ? n : first + ROWS_IN_CACHE;
        const Arrivals *arrivals = descend(&placement->descent, tree, first, end);
        for (int32_t i = 0; i < arrivals->n; i++)
            placement->leaves[arrivals->rows[i]] = arrivals->leaves[i];
    }
    Bag bag = {.counts = {NULL, 0}};
    if (query->bag == RF_IN_BAG)
        bag = (Bag){narrow_from(query->inbag, (int64_t)tree * n), 0, query->weights};
    placement->tree = tree_of(query->forest, tree);
    layout_by_leaf(&placement->layout, &placement->tree, placement->leaves, bag, order, n);
}
