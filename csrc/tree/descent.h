/* Sending rows down a tree. */
#ifndef RF_DESCENT_H
#define RF_DESCENT_H

#include "support/hints.h"
#include "support/table.h"
#include "tree/layout.h"

static inline bool takes_row(const RfQuery *query, int32_t tree, int32_t row) {
    if (query->bag == RF_ALL_ROWS) return true;
    uint32_t role = query->bag == RF_ESTIMATING ? RF_ESTIMATES : UINT32_MAX;
    uint32_t entry = narrow_get(query->inbag, tree * query->x.n_rows + row);
    return ((entry & role) == 0) == (query->bag == RF_OUT_OF_BAG);
}

/* A row on its way down: its place in a list of rows, and its node. */
typedef struct {
    int32_t place, node;
} Walker;

/* Notes the leaves of the walkers that have reached one, and returns how many others are left. */
static inline int32_t drop_arrived(const Tree *tree, Walker *walkers, int32_t n, int32_t *leaves) {
    Walker *walking = walkers;
    for (int32_t i = 0; i < n; i++) {
        Walker walker = *walking = walkers[i];
        leaves[walker.place] = tree->nodes[walker.node].next;
        walking += tree->nodes[walker.node].variable != LEAF;
    }
    return (int32_t)(walking - walkers);
}

/* The rows that one tree took; rows[i] is in its leaf leaves[i]. */
typedef struct {
    int32_t tree, n;
    int32_t *rows, *leaves;
} Arrivals;

typedef struct {
    const RfQuery *query;
    int32_t most_rows; /* at a time */
    Walker *walkers;
    Arrivals arrivals;
} Descent;

void descent_create(Descent *descent, const RfQuery *query, int32_t most_rows, Arena *arena);

/* Finds the leaves of those rows from `first` to `end - 1` that the tree takes. */
const Arrivals *descend(Descent *descent, int32_t tree, int32_t first, int32_t end);

/* All of a query's rows in one tree at a time. */
typedef struct {
    Descent descent;
    Tree tree;
    int32_t *leaves; /* by row; -1 if the tree does not take it */
    Layout layout;   /* weighed by the in-bag counts if the query is for in-bag rows */
} Placement;

void placement_create(Placement *placement, const RfQuery *query, Arena *arena);
void placement_create_for(Placement *placement, const RfQuery *query, int64_t max_nodes,
                          Arena *arena); /* trees yet to be grown */
void place_rows(Placement *placement, int32_t tree, const int32_t *order);

#endif
