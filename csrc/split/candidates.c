#include "split/candidates.h"

#include <math.h>

int32_t distinct_keys(Search *search, const Trial *trial) {
    const int32_t *keys = search->keys;
    int32_t *restrict pool = search->pool, n = trial->cases.n, count = 0;
    if (search->data.columns[trial->variable].tie_free) {
        memcpy(pool, keys, (size_t)n * sizeof *pool);
        return n;
    }
    uint8_t *restrict seen = search->seen;
    int32_t possible = trial->range.highest - trial->range.lowest + 1;
    for (int32_t i = 0; i < n && count < possible; i++) {
        int32_t key = pool[count] = keys[i];
        count += !seen[key];
        seen[key] = 1;
    }
    for (int32_t i = 0; i < count; i++)
        seen[pool[i]] = 0;
    return count;
}

/* Splits that tie in exact arithmetic must not be told apart by rounding. */
static double margin(double score) {
    return 1e-10 * fabs(score) + 1e-12;
}

int32_t challenge_best(Search *search, const Trial *trial, const double *scores,
                       const int32_t *labels, int32_t count) {
    double top = -INFINITY;
    for (int32_t c = 0; c < count; c++)
        top = scores[c] > top ? scores[c] : top;
    double weighted = top;
    if (search->options->split_weights) {
        double weight = search->options->split_weights[trial->variable];
        weighted = top > 0 ? top * weight : top / weight; /* a weight above 1 always helps */
    }
    if (!(weighted > search->to_beat)) return -1;

    search->to_beat = weighted + margin(weighted);
    search->best.variable = trial->variable;
    double tied = isinf(top) ? top : top - margin(top);
    int32_t least = INT32_MAX;
    for (int32_t c = 0; c < count; c++) {
        int32_t label = scores[c] >= tied ? labels[c] : INT32_MAX;
        least = label < least ? label : least;
    }
    return least;
}
