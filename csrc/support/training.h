/* The training data as the trees read it: ranked once, and for survival put in time order once, so
 * that no node sorts by time. */
#ifndef RF_TRAINING_H
#define RF_TRAINING_H

#include "support/ranks.h"

/* Row i of `y` and of the ranked columns is the caller's row order[i]. */
typedef struct {
    const RfTable *x;
    const int32_t *order;
    RfTable y;
    RankedColumn *columns;
    const bool *has_outcome; /* and a weight above 0; NULL if every row has */
    const char *records;     /* the ranks again, row by row; or NULL */
    int64_t record_bytes;
} Training;

/* The rows of y, from the latest time to the earliest if it is a survival outcome; or NULL. */
int32_t *outcome_order(const RfTable *y, bool survival, Arena *arena);

RfStatus training_create(Training *training, RfJob *job, const RfGrowth *growth, Arena *arena);

#endif
