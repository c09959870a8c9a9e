/* Sending rows down a tree. */
#ifndef RF_DESCENT_H
#define RF_DESCENT_H

#include "tree/layout.h"

/* A row on its way down: its place in a list of rows, and its node. */
typedef struct {
    int32_t place, node;
} Walker;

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
void place_rows(Placement *placement, int32_t tree, const int32_t *order);

#endif
