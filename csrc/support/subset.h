/* A subset of a factor's levels, as one bit for each level. */
#ifndef RF_SUBSET_H
#define RF_SUBSET_H

#include <stdbool.h>
#include <stdint.h>

static inline int32_t subset_words(int32_t n_levels) {
    return (n_levels + 31) / 32;
}

static inline bool in_subset(const uint32_t *subset, int32_t level) {
    return subset[level >> 5] >> (level & 31) & 1;
}

#endif
