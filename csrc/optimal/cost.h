/* The cost of a leaf: its loss (Huisman, van der Linden and Demirovic, 2024, equation 9), less the
 * sum of -log(hazard) over its events, which adds up to the same in every tree. With E events and
 * hazards that sum to H, that is E log(H / E); and 1/2 if E is 0, as theta is then 1 / (2 H).
 *
 * Hazards are whole numbers of a small unit and costs lie on a grid, so every sum is exact. The
 * same rows cost the same bits however the search came to them. */
#ifndef RF_COST_H
#define RF_COST_H

#include <stdint.h>

typedef struct {
    uint64_t hazard;
    uint64_t counts; /* rows in the high word, events in the low one */
} Sums;

typedef struct {
    double hazard_unit, cost_unit, min_leaf_size;
} Scale;

static inline Sums plus(Sums a, Sums b) {
    return (Sums){a.hazard + b.hazard, a.counts + b.counts};
}

static inline Sums minus(Sums a, Sums b) {
    return (Sums){a.hazard - b.hazard, a.counts - b.counts};
}

static inline int32_t size_of(Sums sums) {
    return (int32_t)(sums.counts >> 32);
}

Scale scale_for(double all_hazard, double all_events, int32_t min_leaf_size);
Sums sums_of(const Scale *scale, int32_t size, int32_t events, double hazard);

/* Infinite for a leaf that is too small. Each leaf is charged a few steps of the grid, so that a
 * split whose gain is only rounding loses to no split. */
void leaf_costs(const Scale *scale, const Sums *restrict leaves, int32_t n, double *restrict costs);
double leaf_cost(const Scale *scale, Sums leaf);

/* A leaf costs at least the total of this over any division of its rows: the log sum inequality. */
double least_cost(const Scale *scale, Sums rows);

#endif
