/* The counts behind a concordance of any scores, row by row. */
#include "support/prefix.h"
#include "support/tasks.h"

typedef struct {
    int32_t n_ranks, n_queries;
    const int32_t *ranks, *lengths, *own;
    const double *weights;
    double *totals;
} Queries;

static void *make_sums(const void *shared, Arena *arena) {
    PrefixSums *sums = NEW(arena, PrefixSums, 1);
    if (sums) prefix_create(sums, ((const Queries *)shared)->n_ranks + 1, arena);
    return sums;
}

static RfStatus answer(const void *shared, void *scratch, int64_t task) {
    const Queries *self = shared;
    PrefixSums *sums = scratch;
    (void)task;
    prefix_clear(sums, self->n_ranks + 1);
    for (int32_t q = 0, added = 0; q < self->n_queries; q++) {
        for (; added < self->lengths[q]; added++)
            prefix_add(sums, self->ranks[added], self->weights[added]);
        self->totals[q] =
            (prefix_below(sums, self->own[q]) + prefix_below(sums, self->own[q] + 1)) / 2;
    }
    return RF_OK;
}

RfStatus rf_weight_below(RfJob *job, int32_t n_ranks, const int32_t *ranks, const double *weights,
                         int32_t n_queries, const int32_t *lengths, const int32_t *own,
                         double *totals) {
    Queries queries = {n_ranks, n_queries, ranks, lengths, own, weights, totals};
    return run_tasks(job, (Tasks){1, &queries, make_sums, answer, true});
}
