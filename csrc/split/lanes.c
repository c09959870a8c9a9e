#include "split/lane_vectors.h"

KERNEL void sum_two(Shape shape, const Lanes *lanes, const double *a, const double *b,
                    double *sum_a, double *sum_b) {
    Vector left_a[VECTORS], left_b[VECTORS];
    for (int v = 0; v < VECTORS; v++)
        left_a[v] = left_b[v] = splat(0);
    for (int32_t i = 0; i < lanes->n_rows; i++)
        for (int v = 0; v < shape.vectors; v++) {
            Mask left = left_mask(shape, lanes, v, lanes->keys[i]);
            left_a[v] += where(left, a[i]);
            left_b[v] += where(left, b[i]);
        }
    for (int v = 0; v < VECTORS; v++) {
        store(sum_a, v, left_a[v]);
        store(sum_b, v, left_b[v]);
    }
}

/* A mask is -1 where it holds, so subtracting masks counts rows. */
KERNEL void count_and_sum(Shape shape, const Lanes *lanes, const double *values, double *counts,
                          double *sums) {
    Words count[VECTORS];
    Vector sum[VECTORS];
    for (int v = 0; v < VECTORS; v++) {
        count[v] = (Words){0};
        sum[v] = splat(0);
    }
#pragma GCC unroll 2
    for (int32_t i = 0; i < lanes->n_rows; i++)
        for (int v = 0; v < shape.vectors; v++) {
            Mask left = left_mask(shape, lanes, v, lanes->keys[i]);
            count[v] -= words_where(left, UINT64_MAX);
            sum[v] += where(left, values[i]);
        }
    for (int v = 0; v < VECTORS; v++) {
        store(counts, v, as_doubles(count[v]));
        store(sums, v, sum[v]);
    }
}

void sum_left(const Lanes *lanes, const double *a, const double *b, double sum_a[LANES],
              double sum_b[LANES]) {
    if (a)
        FOR_LANES_IN_USE(sum_two, lanes, a, b, sum_a, sum_b);
    else
        FOR_LANES_IN_USE(count_and_sum, lanes, b, sum_a, sum_b);
}

KERNEL void sum_fields(Shape shape, const Lanes *lanes, const uint64_t *words, int32_t n_fields,
                       int bits, double (*sums)[LANES]) {
    Words sum[VECTORS];
    for (int v = 0; v < VECTORS; v++)
        sum[v] = (Words){0};
#pragma GCC unroll 4
    for (int32_t i = 0; i < lanes->n_rows; i++)
        for (int v = 0; v < shape.vectors; v++)
            sum[v] += words_where(left_mask(shape, lanes, v, lanes->keys[i]), words[i]);
    for (int32_t field = 0; field < n_fields; field++)
        for (int v = 0; v < shape.vectors; v++) {
            store(sums[field], v, as_doubles(sum[v] & ((UINT64_C(1) << bits) - 1)));
            sum[v] >>= bits;
        }
}

void sum_left_fields(const Lanes *lanes, const uint64_t *words, int32_t n_fields, int bits,
                     double (*sums)[LANES]) {
    FOR_LANES_IN_USE(sum_fields, lanes, words, n_fields, bits, sums);
}

KERNEL void sum_classes(Shape shape, const Lanes *shared, const int32_t *classes,
                        const double *weights, double (*sums)[LANES]) {
    const Lanes lanes = *shared; /* which the stores below cannot alias */
    for (int32_t i = 0; i < lanes.n_rows; i++) {
        double *sum = sums[classes[i]], weight = weights[i];
        int32_t key = lanes.keys[i];
        for (int v = 0; v < shape.vectors; v++)
            store(sum, v, load(sum, v) + where(left_mask(shape, &lanes, v, key), weight));
    }
}

void sum_left_by_class(const Lanes *lanes, const int32_t *classes, const double *weights,
                       double (*sums)[LANES]) {
    FOR_LANES_IN_USE(sum_classes, lanes, classes, weights, sums);
}
