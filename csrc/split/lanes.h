/* Scoring several candidate splits in one pass over a node, one candidate to a vector lane. Lanes
 * never meet, so the vector width cannot change a result. */
#ifndef RF_LANES_H
#define RF_LANES_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum { LANES = 12 }; /* the default ten cut points, in whole vectors */

/* For cut points a row's key is its rank, and it goes left if that is below the lane's bound. For
 * subsets the key has a bit for each lane, and it goes left if that is 0. Bounds and bits are held
 * twice, so that a 32-bit comparison yields a mask as wide as a double. */
typedef struct {
    int32_t bound[LANES][2];
    int32_t n_rows, n_lanes;
    const int32_t *keys;
    bool subsets;
    bool every_rank; /* the bounds are consecutive, and part every key from the next */
} Lanes;

/* Those in use, in whole vectors. */
static inline int lanes_to_score(const Lanes *lanes) {
    return (lanes->n_lanes + 3) & ~3;
}

static const int32_t LANE_BITS[LANES][2] = {{1, 1},     {2, 2},     {4, 4},       {8, 8},
                                            {16, 16},   {32, 32},   {64, 64},     {128, 128},
                                            {256, 256}, {512, 512}, {1024, 1024}, {2048, 2048}};

static inline bool goes_left_in(const Lanes *lanes, int lane, int32_t key) {
    return lanes->subsets ? !(key & LANE_BITS[lane][0]) : key < lanes->bound[lane][0];
}

/* Sums two series over the rows that go left in each lane. If `a` is NULL it stands for ones. */
void sum_left(const Lanes *lanes, const double *a, const double *b, double sum_a[LANES],
              double sum_b[LANES]);

/* The same for words that each pack `n_fields` integers of `bits` bits, whose sums fit as well. */
void sum_left_fields(const Lanes *lanes, const uint64_t *words, int32_t n_fields, int bits,
                     double (*sums)[LANES]);

/* Adds the weight of each row that goes left to its class's sums. */
void sum_left_by_class(const Lanes *lanes, const int32_t *classes, const double *weights,
                       double (*sums)[LANES]);

#endif
