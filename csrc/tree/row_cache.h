/* A node's rows, copied together. Deep in a tree the rows lie far apart in the training data, and
 * every value read would cost a cache line; a subtree grown on its own copy stays in cache. */
#ifndef RF_ROW_CACHE_H
#define RF_ROW_CACHE_H

#include "support/training.h"

enum { ROW_CACHE_RATIO = 16, MOST_ROW_CACHES = 4 }; /* each is at most a sixteenth of the last */

typedef struct {
    int32_t *rows; /* that were copied */
    int32_t *order;
    double *y;
    bool *has_outcome;
    RankedColumn *columns;
    uint32_t *ranks;
} RowCache;

void row_cache_create(RowCache *row_cache, const Training *whole, int64_t max_rows, Arena *arena);

/* Gives large training data its `records`, from which a row is copied in a cache line or two. */
RfStatus row_cache_prepare(Training *whole, RfJob *job, const RfSplitting *options, Arena *arena);

/* Whether a subtree on n rows would read enough to repay the copy. */
bool row_cache_pays(const Training *from, int32_t n, const RfSplitting *options);

/* Returns the copy, and renumbers `rows` to refer to it. */
Training row_cache_take(RowCache *row_cache, const Training *from, int32_t *rows, int32_t n);

/* Gives `rows`, in whatever order they now are, their old numbers back. */
void row_cache_return(const RowCache *row_cache, int32_t *rows, int32_t n);

#endif
