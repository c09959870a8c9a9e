/* Rows' leaves, and the sums of their values. */
#include <math.h>
#include <stddef.h>

#include "forest/blocks.h"

enum { BLOCK_ROWS = 4096 };

static void note_leaves(const RfQuery *query, const Arrivals *arrivals, void *output) {
    int32_t *leaves = (int32_t *)output + (arrivals->tree - query->first_tree) * query->x.n_rows;
    for (int32_t i = 0; i < arrivals->n; i++)
        leaves[arrivals->rows[i]] = arrivals->leaves[i];
}

RfStatus rf_membership(RfJob *job, const RfQuery *query, int32_t *leaves) {
    return visit_leaves(job, (Visitor){query, leaves, note_leaves, NULL, BLOCK_ROWS});
}

typedef struct {
    double *sums;
    int32_t *counts;
} Totals;

static void add_values(const RfQuery *query, const Arrivals *arrivals, void *output) {
    const Totals *totals = output;
    int64_t width = query->forest->width;
    const double *values =
        query->forest->values + query->forest->leaf_start[arrivals->tree] * width;
    for (int32_t i = 0; i < arrivals->n; i++) {
        const double *value = values + arrivals->leaves[i] * width;
        if (isnan(value[0])) continue;
        double *sum = totals->sums + arrivals->rows[i] * width;
        for (int64_t k = 0; k < width; k++)
            sum[k] += value[k];
        totals->counts[arrivals->rows[i]]++;
    }
}

RfStatus rf_add_values(RfJob *job, const RfQuery *query, double *sums, int32_t *counts) {
    return visit_leaves(job,
                        (Visitor){query, &(Totals){sums, counts}, add_values, NULL, BLOCK_ROWS});
}
