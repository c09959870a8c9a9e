#include "split/candidates.h"

#include <math.h>

int32_t distinct_keys(Search *search, const Trial *trial) {
    const int32_t *keys = search->keys;
    int32_t *restrict pool = search->pool, n = trial->cases.n, count = 0;
    if (trial->tie_free) {
        memcpy(pool, keys, (size_t)n * sizeof *pool);
        return n;
    }
    uint8_t *restrict seen = search->seen;
    int32_t possible = trial->range.highest - trial->range.lowest + 1;
    for (int32_t i = 0; i < n && count < possible;)
        for (int32_t end = n - i < 16 ? n : i + 16; i < end; i++) {
            int32_t key = pool[count] = keys[i];
            count += 1 - seen[key];
            seen[key] = 1;
        }
    if (possible / 32 < count)
        memset(seen + trial->range.lowest, 0, (size_t)possible);
    else
        for (int32_t i = 0; i < count; i++)
            seen[pool[i]] = 0;
    return count;
}

/* Splits that tie in exact arithmetic must not be told apart by rounding. */
static double margin(double score) {
    return 1e-10 * fabs(score) + 1e-12;
}

static double higher(double a, double b) {
    return a > b ? a : b; /* b if a is NaN */
}

static double highest(const double *scores, int32_t count) {
    double tops[4] = {-INFINITY, -INFINITY, -INFINITY, -INFINITY};
    int32_t c = 0;
    for (; c + 4 <= count; c += 4)
        for (int k = 0; k < 4; k++)
            tops[k] = higher(scores[c + k], tops[k]);
    for (; c < count; c++)
        tops[0] = higher(scores[c], tops[0]);
    return higher(higher(tops[0], tops[1]), higher(tops[2], tops[3]));
}

int32_t challenge_best(Search *search, const Trial *trial, const double *scores,
                       const int32_t *labels, int32_t count) {
    double top = highest(scores, count), weighted = top;
    if (search->options->split_weights) {
        double weight = search->options->split_weights[trial->variable];
        weighted = top > 0 ? top * weight : top / weight; /* a weight above 1 always helps */
    }
    if (!(weighted > search->to_beat)) return -1;

    search->to_beat = weighted + margin(weighted);
    search->best.variable = trial->variable;
    search->best.missing_left = !trial->missing_right;
    double tied = isinf(top) ? top : top - margin(top);
    int32_t least = INT32_MAX;
    for (int32_t c = 0; c < count; c++) {
        int32_t label = scores[c] >= tied ? labels[c] : INT32_MAX;
        least = label < least ? label : least;
    }
    return least;
}

int32_t challenge_with_lanes(Search *search, const Trial *trial, const Lanes *lanes,
                             const int32_t *labels) {
    search->rule->score_lanes(trial->state, lanes, search->scores);
    if (search->options->balance) balance_lanes(&search->balance, lanes, search->scores);
    return challenge_best(search, trial, search->scores, labels, lanes->n_lanes);
}
