/* Candidate splits x <= c: `nsplit` of the node's distinct values, less the largest, or all. */
#include "split/candidates.h"

enum { MOST_UNSORTED = 3 * LANES }; /* beyond this many cut points, sorting is cheaper */

static void score_in_lanes(Search *search, const Trial *trial, int32_t n_cuts) {
    for (int32_t first = 0; first < n_cuts && !search->job->cancel; first += LANES) {
        const int32_t *cuts = search->cuts + first;
        Lanes lanes;
        lanes.n_rows = trial->cases.n;
        lanes.n_lanes = n_cuts - first < LANES ? n_cuts - first : LANES;
        lanes.keys = search->keys;
        lanes.subsets = false;
        for (int lane = 0; lane < LANES; lane++)
            lanes.bound[lane][0] = lanes.bound[lane][1] = cuts[lane] + 1;
        int32_t cut = challenge_with_lanes(search, trial, &lanes, cuts);
        if (cut >= 0) search->best.cut = cut;
    }
}

/* A rank that the node lacks ties with the one below it, which wins as the lesser. */
static int32_t list_every_rank(Search *search, const Trial *trial) {
    for (int lane = 0; lane < LANES; lane++)
        search->cuts[lane] = trial->range.lowest + lane;
    return trial->range.highest - trial->range.lowest;
}

static int32_t draw_cuts(Search *search, const Trial *trial, int32_t wanted) {
    int32_t left = distinct_keys(search, trial), count = 0, highest = trial->range.highest;
    int32_t *pool = search->pool, *cuts = search->cuts;
    if (wanted >= left - 1) {
        for (int32_t i = 0; i < left; i++)
            count += (cuts[count] = pool[i]) != highest;
        return count;
    }
    Random random = search->random;
    while (count < wanted) {
        cuts[count] = random_take(&random, pool, left--);
        count += cuts[count] != highest;
    }
    search->random = random;
    return count;
}

/* Keeps a random `wanted` of the cuts, in order (Knuth's selection sampling). */
static void thin(Search *search, int32_t count, int32_t wanted) {
    for (int32_t c = 0, kept = 0; kept < wanted; c++) {
        search->cuts[kept] = search->cuts[c];
        search->n_left[kept] = search->n_left[c];
        kept += random_below(&search->random, count - c) < wanted - kept;
    }
}

static int32_t list_sorted_cuts(Search *search, const int32_t *sorted_keys, int32_t n,
                                bool tie_free) {
    int32_t *restrict n_left = search->n_left, *restrict cuts = search->cuts, count = 0;
    if (tie_free) {
        for (; count < n - 1; count++) {
            n_left[count] = count + 1;
            cuts[count] = sorted_keys[count];
        }
        return count;
    }
    for (int32_t i = 1; i < n; i++) {
        n_left[count] = i;
        cuts[count] = sorted_keys[i - 1];
        count += sorted_keys[i - 1] != sorted_keys[i];
    }
    return count;
}

void try_sorted_cuts(Search *search, const Trial *trial, const int32_t *order,
                     const int32_t *sorted_keys) {
    int32_t count = list_sorted_cuts(search, sorted_keys, trial->cases.n, trial->tie_free);
    if (search->options->nsplit && count > search->options->nsplit) {
        thin(search, count, search->options->nsplit);
        count = search->options->nsplit;
    }
    if (!search->rule->score_sorted) {
        score_in_lanes(search, trial, count);
        return;
    }
    SortedCuts cuts = {trial->cases.n, count, order, search->n_left};
    if (search->options->balance) balance_narrow(&search->balance, &cuts);
    if (cuts.n_cuts == 0) return;
    search->rule->score_sorted(trial->state, &cuts, search->scores);
    if (search->options->balance) balance_penalise(&search->balance, &cuts, search->scores);
    const int32_t *labels = search->cuts + (cuts.n_left - search->n_left);
    int32_t cut = challenge_best(search, trial, search->scores, labels, cuts.n_cuts);
    if (cut >= 0) search->best.cut = cut;
}

static void sort_and_try(Search *search, const Trial *trial) {
    const int32_t *order = order_integers(&search->sorter, search->keys, trial->cases.n,
                                          trial->range.lowest, trial->range.highest);
    for (int32_t i = 0; i < trial->cases.n; i++)
        search->pool[i] = search->keys[order[i]];
    try_sorted_cuts(search, trial, order, search->pool);
}

void try_cut_points(Search *search, const Trial *trial) {
    int32_t wanted = search->options->nsplit ? search->options->nsplit : INT32_MAX;
    int32_t span = trial->range.highest - trial->range.lowest;
    if (span <= wanted && span <= LANES)
        score_in_lanes(search, trial, list_every_rank(search, trial));
    else if (wanted <= MOST_UNSORTED || trial->cases.n < FEWEST_SORTED)
        score_in_lanes(search, trial, draw_cuts(search, trial, wanted));
    else
        sort_and_try(search, trial);
}
