/* The weight that each row has in one tree. */
#ifndef RF_BAG_H
#define RF_BAG_H

#include "support/table.h"

typedef struct {
    RfNarrow counts;       /* by row; with no data, each row counts once */
    uint32_t role;         /* if not 0, `counts` holds roles, and a row with this one counts once */
    const double *weights; /* or NULL */
} Bag;

static inline uint32_t count_in(const Bag *bag, int32_t row) {
    if (!bag->counts.data) return 1;
    uint32_t count = narrow_get(bag->counts, row);
    return bag->role ? (count & bag->role) != 0 : count;
}

static inline double weight_in(const Bag *bag, int32_t row) {
    return count_in(bag, row) * (bag->weights ? bag->weights[row] : 1);
}

#endif
