#include "split/buckets.h"

#include "support/hints.h"

/* Rows in turn use different copies of the buckets, so that no addition waits for the last. */
enum { COPIES = 4, FEWEST_FOR_COPIES = 64, CHUNK = 256, STEP = 8 };

typedef double Buckets[LANES + 1][MOST_SERIES];

KERNEL void add_item(int n_series, double *restrict sum, const double *restrict item) {
    for (int k = 0; k < n_series; k++)
        sum[k] += item[k];
}

KERNEL void add_items(int n_series, int copies, Buckets *buckets, const int32_t *places,
                      int32_t first_place, const double *items, int32_t n) {
    int32_t i = 0;
    for (; i + copies <= n; i += copies)
        for (int copy = 0; copy < copies; copy++)
            add_item(n_series, buckets[copy][places[i + copy] - first_place],
                     items + (int64_t)(i + copy) * n_series);
    for (; i < n; i++)
        add_item(n_series, buckets[0][places[i] - first_place], items + (int64_t)i * n_series);
}

/* How many bounds are at most each key. The keys are padded to whole steps. */
KERNEL void find_places(const int32_t bounds[LANES], const int32_t *keys, int32_t n,
                        int32_t *restrict places) {
    for (int32_t i = 0; i < (n + STEP - 1) / STEP * STEP; i++) {
        int32_t place = LANES;
        for (int lane = 0; lane < LANES; lane++)
            place -= keys[i] < bounds[lane];
        places[i] = place;
    }
}

KERNEL void sum_in_buckets(int n_series, int copies, const Lanes *lanes, const double *items,
                           double sums[][LANES]) {
    Buckets buckets[COPIES] ON_A_CACHE_LINE;
    int32_t bounds[LANES], ends[LANES], n = lanes->n_rows, n_lanes = lanes->n_lanes;
    for (int copy = 0; copy < copies; copy++)
        for (int place = 0; place <= LANES; place++)
            for (int k = 0; k < n_series; k++)
                buckets[copy][place][k] = 0;
    if (lanes->every_rank) {
        add_items(n_series, copies, buckets, lanes->keys, lanes->bound[0][0] - 1, items, n);
    } else {
        for (int lane = 0; lane < LANES; lane++)
            bounds[lane] = lane < n_lanes ? lanes->bound[lane][0] : INT32_MAX;
        for (int32_t first = 0, places[CHUNK]; first < n; first += CHUNK) {
            int32_t count = n - first < CHUNK ? n - first : CHUNK;
            find_places(bounds, lanes->keys + first, count, places);
            add_items(n_series, copies, buckets, places, 0, items + (int64_t)first * n_series,
                      count);
        }
        for (int lane = 0; lane < LANES; lane++) {
            ends[lane] = 0;
            for (int other = 0; other < LANES; other++)
                ends[lane] += bounds[other] < bounds[lane];
        }
    }
    for (int place = 0; place < lanes_to_score(lanes); place++) {
        for (int copy = 1; copy < copies; copy++)
            add_item(n_series, buckets[0][place], buckets[copy][place]);
        if (place) add_item(n_series, buckets[0][place], buckets[0][place - 1]);
    }
    for (int lane = 0; lane < lanes_to_score(lanes); lane++)
        for (int k = 0; k < n_series; k++)
            sums[k][lane] = buckets[0][lanes->every_rank ? lane : ends[lane]][k];
}

void sum_left_by_buckets(const Lanes *lanes, const double *items, int n_series,
                         double sums[][LANES]) {
    if (n_series == 2)
        sum_in_buckets(2, COPIES, lanes, items, sums);
    else if (lanes->n_rows >= FEWEST_FOR_COPIES)
        sum_in_buckets(MOST_SERIES, COPIES, lanes, items, sums);
    else
        sum_in_buckets(MOST_SERIES, 1, lanes, items, sums);
}
