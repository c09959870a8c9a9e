/* Scoring several candidate splits in one pass over a node, one candidate to a vector lane. Lanes
 * never meet, so the vector width cannot change a result. */
#ifndef RF_LANES_H
#define RF_LANES_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum { LANES = 12 }; /* the default ten cut points, in whole vectors */

/* A row goes left in a lane when (key & select) < bound. For cut points the key is a rank and
 * `select` keeps all of it; for factor subsets the key has a bit for each lane. `select` and
 * `bound` are held twice so that a 32-bit comparison yields a mask as wide as a double. */
typedef struct {
    int32_t n_rows, n_lanes;
    const int32_t *keys;
    int32_t select[LANES][2], bound[LANES][2];
} Lanes;

static inline void set_lane(Lanes *lanes, int lane, int32_t select, int32_t bound) {
    lanes->select[lane][0] = lanes->select[lane][1] = select;
    lanes->bound[lane][0] = lanes->bound[lane][1] = bound;
}

static inline bool goes_left_in(const Lanes *lanes, int lane, int32_t key) {
    return (key & lanes->select[lane][0]) < lanes->bound[lane][0];
}

/* Sums two series over the rows that go left in each lane. */
void sum_left(const Lanes *lanes, const double *a, const double *b, double sum_a[LANES],
              double sum_b[LANES]);

/* Adds the weight of each row that goes left to its class's sums. */
void sum_left_by_class(const Lanes *lanes, const int32_t *classes, const double *weights,
                       double (*sums)[LANES]);

#endif
