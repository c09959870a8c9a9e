#include "split/vector.h"

KERNEL void sum_two(int vectors, const Lanes *lanes, const double *a, const double *b,
                    double *sum_a, double *sum_b) {
    Vector left_a[VECTORS], left_b[VECTORS];
    for (int v = 0; v < VECTORS; v++)
        left_a[v] = left_b[v] = splat(0);
    for (int32_t i = 0; i < lanes->n_rows; i++)
        for (int v = 0; v < vectors; v++) {
            Mask left = left_mask(lanes, v, lanes->keys[i]);
            left_a[v] += where(left, a[i]);
            left_b[v] += where(left, b[i]);
        }
    for (int v = 0; v < VECTORS; v++) {
        store(sum_a, v, left_a[v]);
        store(sum_b, v, left_b[v]);
    }
}

void sum_left(const Lanes *lanes, const double *a, const double *b, double sum_a[LANES],
              double sum_b[LANES]) {
    FOR_LANES_IN_USE(sum_two, lanes, a, b, sum_a, sum_b);
}

KERNEL void sum_classes(int vectors, const Lanes *shared, const int32_t *classes,
                        const double *weights, double (*sums)[LANES]) {
    const Lanes lanes = *shared; /* which the stores below cannot alias */
    for (int32_t i = 0; i < lanes.n_rows; i++) {
        double *sum = sums[classes[i]], weight = weights[i];
        int32_t key = lanes.keys[i];
        for (int v = 0; v < vectors; v++)
            store(sum, v, load(sum, v) + where(left_mask(&lanes, v, key), weight));
    }
}

void sum_left_by_class(const Lanes *lanes, const int32_t *classes, const double *weights,
                       double (*sums)[LANES]) {
    FOR_LANES_IN_USE(sum_classes, lanes, classes, weights, sums);
}
