/* Dividing a run of items into slices of nearly equal length. */
#ifndef RF_SLICES_H
#define RF_SLICES_H

#include <stdint.h>

typedef struct {
    int32_t n_items, length;
} Slices;

typedef struct {
    int32_t first, end;
} Slice;

static inline int64_t divide_up(int64_t a, int64_t b) {
    return (a + b - 1) / b;
}

/* Slices of at most `longest` items, in a number that `parts` workers can share evenly. */
static inline Slices slice_up(int64_t n_items, int64_t parts, int64_t longest) {
    if (n_items == 0) return (Slices){0, 1};
    int64_t rounds = divide_up(n_items, parts * (longest > 0 ? longest : 1));
    return (Slices){(int32_t)n_items, (int32_t)divide_up(n_items, parts * rounds)};
}

static inline int64_t count_slices(Slices slices) {
    return divide_up(slices.n_items, slices.length);
}

static inline Slice slice_of(Slices slices, int64_t number) {
    int64_t first = number * slices.length, end = first + slices.length;
    return (Slice){(int32_t)first, (int32_t)(end < slices.n_items ? end : slices.n_items)};
}

#endif
