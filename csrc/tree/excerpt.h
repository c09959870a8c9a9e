/* A node's rows, copied together. Deep in a tree the rows lie far apart in the training data, and
 * every value read would cost a cache line; a subtree grown on its own copy stays in cache. */
#ifndef RF_EXCERPT_H
#define RF_EXCERPT_H

#include "support/training.h"

enum { EXCERPT_RATIO = 16, MOST_EXCERPTS = 4 }; /* each is at most a sixteenth of the last */

typedef struct {
    int32_t *rows; /* that were copied */
    int32_t *order;
    double *y;
    bool *has_outcome;
    RankedColumn *columns;
    uint32_t *ranks;
} Excerpt;

void excerpt_create(Excerpt *excerpt, const Training *whole, int64_t max_rows, Arena *arena);

/* Whether a subtree on n rows would read enough to repay the copy. */
bool excerpt_pays(const Training *from, int32_t n, const RfSplitting *options);

/* Returns the copy, and renumbers `rows` to refer to it. */
Training excerpt_take(Excerpt *excerpt, const Training *from, int32_t *rows, int32_t n);

/* Gives `rows`, in whatever order they now are, their old numbers back. */
void excerpt_return(const Excerpt *excerpt, int32_t *rows, int32_t n);

#endif
