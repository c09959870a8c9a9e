/* Stable radix sorts that return an order and leave the data where it is. */
#ifndef RF_SORT_H
#define RF_SORT_H

#include "support/arena.h"

typedef struct {
    uint64_t *pairs, *spare; /* a key in the high word, a position in the low one */
    int32_t *order;
} Sorter;

void sorter_create(Sorter *sorter, int64_t capacity, Arena *arena);

/* Each returns the positions 0 to n - 1 by increasing value, valid until the next sort. */
const int32_t *order_integers(Sorter *sorter, const int32_t *values, int32_t n, int32_t lowest,
                              int32_t highest);
const int32_t *order_doubles(Sorter *sorter, const double *values, int32_t n); /* NaN first */

/* The same for finite values, and quicker if they are spread evenly. `scratch` has room for n. */
const int32_t *order_spread_doubles(Sorter *sorter, const double *values, int32_t n,
                                    int32_t *scratch);

#endif
