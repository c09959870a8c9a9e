/* Sums below a position, under additions, in O(log n). This is a Fenwick tree made eight ways wide:
 * an addition updates one small vector on each level and a sum reads one number on each, so neither
 * has a loop whose length depends on the data. */
#ifndef RF_PREFIX_H
#define RF_PREFIX_H

#include <string.h>

#include "support/arena.h"
#include "support/vector.h"

enum { PREFIX_BITS = 3, PREFIX_WAYS = 1 << PREFIX_BITS, PREFIX_MOST_LEVELS = 11 };

typedef struct {
    double *sums; /* on each level: for each entry, the sum of its siblings before it */
    double *levels[PREFIX_MOST_LEVELS];
    int n_levels;
} PrefixSums;

static inline void prefix_create(PrefixSums *self, int64_t most_positions, Arena *arena) {
    double *room =
        NEW(arena, double, most_positions * 8 / 7 + PREFIX_MOST_LEVELS * PREFIX_WAYS * 2);
    /* Siblings fill one cache line: a store across two cannot be forwarded to the next load. */
    self->sums = room ? room + -(uintptr_t)room / sizeof *room % PREFIX_WAYS : NULL;
}

static inline void prefix_clear(PrefixSums *self, int64_t n_positions) {
    double *end = self->sums;
    self->n_levels = 0;
    do {
        n_positions = (n_positions + PREFIX_WAYS - 1) / PREFIX_WAYS;
        self->levels[self->n_levels++] = end;
        end += n_positions * PREFIX_WAYS;
    } while (n_positions > 1);
    memset(self->sums, 0, (size_t)(end - self->sums) * sizeof *end);
}

KERNEL void prefix_add(const PrefixSums *self, int32_t position, double amount) {
    static const double AFTER[PREFIX_WAYS][PREFIX_WAYS] ON_A_CACHE_LINE = {
        {0, 1, 1, 1, 1, 1, 1, 1}, {0, 0, 1, 1, 1, 1, 1, 1}, {0, 0, 0, 1, 1, 1, 1, 1},
        {0, 0, 0, 0, 1, 1, 1, 1}, {0, 0, 0, 0, 0, 1, 1, 1}, {0, 0, 0, 0, 0, 0, 1, 1},
        {0, 0, 0, 0, 0, 0, 0, 1}, {0, 0, 0, 0, 0, 0, 0, 0}};
    for (int level = 0; level < self->n_levels; level++, position >>= PREFIX_BITS) {
        int32_t way = position & (PREFIX_WAYS - 1);
        double *siblings = self->levels[level] + (position - way);
        for (int k = 0; k < PREFIX_WAYS / WIDTH; k++)
            store(siblings, k, load(siblings, k) + amount * load(AFTER[way], k));
    }
}

KERNEL double prefix_below(const PrefixSums *self, int32_t position) {
    double sum = 0;
    for (int level = 0; level < self->n_levels; level++, position >>= PREFIX_BITS)
        sum += self->levels[level][position];
    return sum;
}

#endif
