/* A node's history as time runs backwards: a case joins the risk set at its time, and with delayed
 * entry leaves again, as an item of negative weight, at its entry time. */
#ifndef RF_TIMELINE_H
#define RF_TIMELINE_H

#include "rfsrc.h"
#include "support/cases.h"
#include "support/sort.h"

typedef struct {
    int32_t n;
    const int32_t *steps, *statuses;
    const double *weights;
    const int32_t *cases; /* of each item; NULL if there are no entries, and so one for each case */
} Timeline;

typedef struct {
    int32_t *steps, *statuses, *cases, *entry_steps;
    double *weights;
    Sorter sorter;
} TimelineMaker;

/* Returns the most items that a timeline can have. */
int64_t timeline_create(TimelineMaker *maker, const RfTable *y, int32_t max_rows, Arena *arena);
Timeline timeline_of(TimelineMaker *maker, const RfTable *y, const Cases *cases);

#endif
