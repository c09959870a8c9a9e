/* Rows' leaves, and the means of their values. */
#include "forest/blocks.h"

static void note_leaves(const RfQuery *query, Slice block, const Arrivals *arrivals, void *output) {
    (void)block;
    int32_t *leaves = (int32_t *)output + (arrivals->tree - query->first_tree) * query->x.n_rows;
    for (int32_t i = 0; i < arrivals->n; i++)
        leaves[arrivals->rows[i]] = arrivals->leaves[i];
}

RfStatus rf_membership(RfJob *job, const RfQuery *query, int32_t *leaves) {
    return visit_leaves(job, (Visitor){query, leaves, note_leaves});
}

typedef struct {
    double *sums;
    int32_t *counts;
    int32_t step;
    double *means;
} Totals;

static void add_values(const RfQuery *query, Slice block, const Arrivals *arrivals, void *output) {
    const Totals totals = *(const Totals *)output;
    int64_t width = query->forest->width;
    const double *values = leaf_values(query->forest, arrivals->tree, 0);
    for (int32_t i = 0; i < arrivals->n; i++)
        PREFETCH(values + arrivals->leaves[i] * width);
    for (int32_t i = 0; i < arrivals->n; i++) {
        const double *value = values + arrivals->leaves[i] * width;
        if (isnan(value[0])) continue;
        double *sum = totals.sums + arrivals->rows[i] * width;
        for (int64_t k = 0; k < width; k++)
            sum[k] += value[k];
        totals.counts[arrivals->rows[i]]++;
    }

    int32_t done = arrivals->tree + 1 - query->first_tree;
    if (done % totals.step != 0 && arrivals->tree + 1 != query->end_tree) return;
    double *means = totals.means + (done - 1) / totals.step * query->x.n_rows * width;
    for (int64_t row = block.first; row < block.end; row++)
        for (int64_t at = row * width; at < (row + 1) * width; at++)
            means[at] = totals.counts[row] ? totals.sums[at] / totals.counts[row] : NAN;
}

RfStatus rf_add_values(RfJob *job, const RfQuery *query, double *sums, int32_t *counts,
                       int32_t step, double *means) {
    Totals totals = {sums, counts, step, means};
    return visit_leaves(job, (Visitor){query, &totals, add_values});
}
