/* What a relabelling is: it turns a node's outcomes into the responses that the rule "gradient"
 * splits on. To add one, write a file that defines a Relabelling and list it in relabellings.c. */
#ifndef RF_RELABELLING_H
#define RF_RELABELLING_H

#include "support/arena.h"
#include "support/cases.h"
#include "support/table.h"

typedef struct {
    const RfRelabelling *options;
    const RfTable *y;   /* nothing in it is missing, and every case has a weight above 0 */
    double **responses; /* response x case */
    void *state;
} Relabeller;

typedef struct {
    /* Optional: one thread's state. Nothing is allocated afterwards. */
    void *(*create)(const Relabeller *relabeller, int32_t max_rows, Arena *arena);
    /* Writes every response of every case; false if the node cannot be split. */
    bool (*relabel)(const Relabeller *relabeller, const Cases *cases);
} Relabelling;

const Relabelling *find_relabelling(const char *name); /* or NULL */

extern const Relabelling no_relabelling, instrumental_relabelling, linear_relabelling,
    ratio_relabelling, quantile_relabelling, ridge_relabelling;

/* The weighted mean of a column of y over the cases. */
static inline double mean_of(const Relabeller *relabeller, int32_t column, const Cases *cases) {
    const double *values = column_of(relabeller->y, column);
    double origin = values[cases->rows[0]], sum = 0, weight = 0;
    for (int32_t i = 0; i < cases->n; i++) {
        sum += cases->weights[i] * (values[cases->rows[i]] - origin);
        weight += cases->weights[i];
    }
    return origin + sum / weight;
}

/* For the summed sizes of a fit's residuals and of what it fitted. An exact fit leaves nothing to
 * split on. */
static inline bool is_more_than_rounding(double after, double before) {
    return after > 1e-10 * before;
}

#endif
