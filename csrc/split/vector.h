/* A few lanes at a time, for the kernels: vectors where the compiler has them, else one double. */
#ifndef RF_VECTOR_H
#define RF_VECTOR_H

#include "split/lanes.h"

#ifdef __GNUC__

#ifdef __AVX2__
enum { WIDTH = 4 };
#else
enum { WIDTH = 2 };
#endif
#define KERNEL static inline __attribute__((always_inline))

typedef double Vector __attribute__((vector_size(WIDTH * sizeof(double))));
typedef int32_t Mask __attribute__((vector_size(WIDTH * sizeof(double))));

KERNEL Vector splat(double value) {
    return value - (Vector){0};
}

KERNEL Mask left_mask(const Lanes *lanes, int vector, int32_t key) {
    Mask select, bound;
    memcpy(&select, lanes->select[vector * WIDTH], sizeof select);
    memcpy(&bound, lanes->bound[vector * WIDTH], sizeof bound);
    return (key & select) < bound;
}

KERNEL Vector where(Mask mask, double value) {
    return (Vector)(mask & (Mask)splat(value));
}

#else

enum { WIDTH = 1 };
#define KERNEL static inline

typedef double Vector;
typedef bool Mask;

KERNEL Vector splat(double value) {
    return value;
}

KERNEL Mask left_mask(const Lanes *lanes, int vector, int32_t key) {
    return goes_left_in(lanes, vector, key);
}

KERNEL Vector where(Mask mask, double value) {
    return mask ? value : 0;
}

#endif

enum { VECTORS = LANES / WIDTH };

/* Calls a kernel with the number of vectors as a constant, so that its sums stay in registers. */
#define FOR_LANES_IN_USE(kernel, lanes, ...)                                                       \
    ((lanes)->n_lanes <= 4   ? kernel(4 / WIDTH, lanes, __VA_ARGS__)                               \
     : (lanes)->n_lanes <= 8 ? kernel(8 / WIDTH, lanes, __VA_ARGS__)                               \
                             : kernel(VECTORS, lanes, __VA_ARGS__))

KERNEL Vector load(const double *lanes, int vector) {
    Vector value;
    memcpy(&value, lanes + vector * WIDTH, sizeof value);
    return value;
}

KERNEL void store(double *lanes, int vector, Vector value) {
    memcpy(lanes + vector * WIDTH, &value, sizeof value);
}

#endif
