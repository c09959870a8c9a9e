/* Which lanes of a vector a row goes left in, for the kernels that score many splits at once. */
#ifndef RF_LANE_VECTORS_H
#define RF_LANE_VECTORS_H

#include "split/lanes.h"
#include "support/vector.h"

/* What a kernel is compiled for. As constants, these keep its sums in registers. */
typedef struct {
    int vectors;
    bool subsets;
} Shape;

#ifdef __GNUC__

typedef uint64_t Words __attribute__((vector_size(WIDTH * sizeof(double))));
typedef int32_t Mask __attribute__((vector_size(WIDTH * sizeof(double))));

KERNEL Mask left_mask(Shape shape, const Lanes *lanes, int vector, int32_t key) {
    Mask own;
    memcpy(&own, (shape.subsets ? LANE_BITS : lanes->bound)[vector * WIDTH], sizeof own);
    return shape.subsets ? (key & own) == 0 : key < own;
}

KERNEL Vector where(Mask mask, double value) {
    return (Vector)(mask & (Mask)splat(value));
}

KERNEL Words words_where(Mask mask, uint64_t value) {
    return (Words)mask & value;
}

#else

typedef uint64_t Words;
typedef bool Mask;

KERNEL Mask left_mask(Shape shape, const Lanes *lanes, int vector, int32_t key) {
    (void)shape;
    return goes_left_in(lanes, vector, key);
}

KERNEL Vector where(Mask mask, double value) {
    return mask ? value : 0;
}

KERNEL Words words_where(Mask mask, uint64_t value) {
    return mask ? value : 0;
}

#endif

enum { VECTORS = LANES / WIDTH };

/* Calls a kernel with the least shape that covers the lanes in use. */
#define FOR_LANES_IN_USE(kernel, lanes, ...)                                                       \
    ((lanes)->subsets && (lanes)->n_lanes <= 4                                                     \
         ? kernel((Shape){4 / WIDTH, true}, lanes, __VA_ARGS__)                                    \
     : (lanes)->subsets      ? kernel((Shape){VECTORS, true}, lanes, __VA_ARGS__)                  \
     : (lanes)->n_lanes <= 4 ? kernel((Shape){4 / WIDTH, false}, lanes, __VA_ARGS__)               \
     : (lanes)->n_lanes <= 8 ? kernel((Shape){8 / WIDTH, false}, lanes, __VA_ARGS__)               \
                             : kernel((Shape){VECTORS, false}, lanes, __VA_ARGS__))

/* For integers under 2^52, which slot straight into the mantissa of 2^52. */
KERNEL Vector as_doubles(Words words) {
    Vector shifted;
    words |= UINT64_C(0x4330000000000000);
    memcpy(&shifted, &words, sizeof shifted);
    return shifted - 0x1p52;
}

#endif
