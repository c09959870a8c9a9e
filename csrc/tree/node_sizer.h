/* The size of a node: its in-bag cases, counting repeats but not sample weights. Where rows are the
 * episodes of subjects, a subject counts once however many of its rows are there. */
#ifndef RF_NODE_SIZER_H
#define RF_NODE_SIZER_H

#include "support/arena.h"
#include "support/bag.h"
#include "support/cases.h"

typedef struct {
    const int32_t *subjects;
    Bag bag;
    bool one_each;  /* every case counts 1 */
    uint64_t *seen; /* by subject: the last count that included it */
    uint64_t n_counts;
} NodeSizer;

void node_sizer_create(NodeSizer *node_sizer, const RfGrowth *growth, Arena *arena);
void node_sizer_start(NodeSizer *node_sizer, Bag bag, uint32_t largest_count);

/* `order` gives the caller's row for each of the cases' rows. */
uint32_t node_sizer_count(NodeSizer *node_sizer, Cases cases, const int32_t *order);

#endif
