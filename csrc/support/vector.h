/* A few doubles at a time: vectors where the compiler has them, else one double. */
#ifndef RF_VECTOR_H
#define RF_VECTOR_H

#include <string.h>

#include "support/hints.h"

#ifdef __GNUC__
#ifdef __AVX2__
enum { WIDTH = 4 };
#else
enum { WIDTH = 2 };
#endif
typedef double Vector __attribute__((vector_size(WIDTH * sizeof(double))));
#else
enum { WIDTH = 1 };
typedef double Vector;
#endif

KERNEL Vector splat(double value) {
    return value - (Vector){0};
}

KERNEL Vector load(const double *values, int vector) {
    Vector value;
    memcpy(&value, values + vector * WIDTH, sizeof value);
    return value;
}

KERNEL void store(double *values, int vector, Vector value) {
    memcpy(values + vector * WIDTH, &value, sizeof value);
}

/* Element by element, and b where a is NaN. */
#if defined(__GNUC__) && defined(__AVX2__)
#define lesser(a, b) __builtin_ia32_minpd256(a, b)
#define greater(a, b) __builtin_ia32_maxpd256(a, b)
#else
KERNEL Vector lesser(Vector a, Vector b) {
    double own[WIDTH], other[WIDTH];
    store(own, 0, a);
    store(other, 0, b);
    for (int k = 0; k < WIDTH; k++)
        own[k] = own[k] < other[k] ? own[k] : other[k];
    return load(own, 0);
}

KERNEL Vector greater(Vector a, Vector b) {
    return -lesser(-a, -b);
}
#endif

#endif
