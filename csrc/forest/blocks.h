/* Visiting the leaves of many rows. A task takes one block of rows through the trees in their
 * order, so sums need no locks and never depend on the number of threads. */
#ifndef RF_BLOCKS_H
#define RF_BLOCKS_H

#include "support/slices.h"
#include "tree/descent.h"

typedef struct {
    const RfQuery *query;
    void *output;
    void (*visit)(const RfQuery *query, Slice block, const Arrivals *arrivals, void *output);
} Visitor;

RfStatus visit_leaves(RfJob *job, Visitor visitor);

#endif
