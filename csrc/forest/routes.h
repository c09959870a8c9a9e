/* Visiting one row at a time with all of its leaves, for results that are large or not sums. */
#ifndef RF_ROUTES_H
#define RF_ROUTES_H

#include "support/arena.h"
#include "tree/tree.h"

/* A row's leaf in each tree of the forest; -1 where the tree does not take it. */
typedef struct {
    const RfForest *forest;
    int64_t row;
    const int32_t *leaves;
} Route;

typedef struct {
    const RfQuery *query;
    const void *shared;
    void *(*make_scratch)(const void *shared, Arena *arena); /* once a thread */
    void (*visit)(const void *shared, void *scratch, const Route *route);
} RouteVisitor;

RfStatus visit_routes(RfJob *job, RouteVisitor visitor);

#endif
