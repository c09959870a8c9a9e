#include "optimal/cost.h"

#include <math.h>
#include <string.h>

enum { LEAF_CHARGE = 4 };

static double power_of_two_above(double value) {
    int exponent;
    frexp(value + 1, &exponent);
    return ldexp(1, exponent);
}

Scale scale_for(double all_hazard, double all_events, int32_t min_leaf_size) {
    return (Scale){power_of_two_above(all_hazard) * 0x1p-51,
                   power_of_two_above(all_events) * 0x1p-44, min_leaf_size};
}

Sums sums_of(const Scale *scale, int32_t size, int32_t events, double hazard) {
    return (Sums){(uint64_t)ceil(hazard / scale->hazard_unit),
                  (uint64_t)size << 32 | (uint32_t)events};
}

static inline uint64_t bits_of(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static inline double from_bits(uint64_t bits) {
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* For numbers under 2^52. Unlike a cast, this has a vector form before AVX-512. */
static inline double as_double(uint64_t whole) {
    return from_bits(whole | bits_of(0x1p52)) - 0x1p52;
}

/* log(a / b) to within 1e-14, without branches, so that it vectorises and gives the same bits with
 * any C library. The difference of two doubles' bits is near their ratio's logarithm, which gives k
 * with a / b near 2^k. The rest is 2 atanh(s), by its series, with |s| < 0.21. */
static inline double log_ratio(double a, double b) {
    uint64_t exponent = (bits_of(a) - bits_of(b) + bits_of(1.5)) >> 52;
    double near_a = b * from_bits(exponent << 52);
    double s = (a - near_a) / (a + near_a), s2 = s * s, s4 = s2 * s2, s8 = s4 * s4;
    double low = (2 + s2 * (2.0 / 3)) + s4 * (2.0 / 5 + s2 * (2.0 / 7));
    double high = (2.0 / 9 + s2 * (2.0 / 11)) + s4 * (2.0 / 13 + s2 * (2.0 / 15) + s4 * (2.0 / 17));
    return (as_double(exponent) - 1023) * 0.693147180559945309417 + s * (low + s8 * high);
}

void leaf_costs(const Scale *scale, const Sums *restrict leaves, int32_t n,
                double *restrict costs) {
    const Scale own = *scale;
    const double rounder = own.cost_unit * 0x1.8p52; /* its last bit is one step of the grid */
    const double rounder_less_charge = rounder - LEAF_CHARGE * own.cost_unit;
    for (int32_t i = 0; i < n; i++) {
        double hazard = as_double(leaves[i].hazard) * own.hazard_unit;
        double events = as_double(leaves[i].counts & UINT32_MAX);
        double size = as_double(leaves[i].counts >> 32);
        double cost = events * log_ratio(hazard, events);
        cost = ((events > 0 ? cost : 0.5) + rounder) - rounder_less_charge;
        costs[i] = size < own.min_leaf_size ? INFINITY : cost;
    }
}

double leaf_cost(const Scale *scale, Sums leaf) {
    double cost;
    leaf_costs(scale, &leaf, 1, &cost);
    return cost;
}

double least_cost(const Scale *scale, Sums rows) {
    double events = as_double(rows.counts & UINT32_MAX);
    if (events == 0) return 0;
    double cost = events * log_ratio(as_double(rows.hazard) * scale->hazard_unit, events);
    return floor(cost / scale->cost_unit) * scale->cost_unit;
}
