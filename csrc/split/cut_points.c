/* Candidate splits x <= c: `nsplit` of the node's distinct values, less the largest, or all. */
#include "split/candidates.h"

enum { MOST_UNSORTED = 3 * LANES }; /* beyond this many cut points, sorting is cheaper */

static void challenge(Search *search, const Trial *trial, const int32_t *cuts, int32_t count) {
    int32_t cut = challenge_best(search, trial, search->scores, cuts, count);
    if (cut >= 0) search->best.cut = cut;
}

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
        search->rule->score_lanes(trial->state, &lanes, search->scores);
        challenge(search, trial, cuts, lanes.n_lanes);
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
    Random random = search->random;
    while (count < wanted && left > 0) {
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

static void score_in_order(Search *search, const Trial *trial, int32_t wanted) {
    const int32_t *keys = search->keys;
    int32_t n = trial->cases.n, count = 0;
    const int32_t *order =
        order_integers(&search->sorter, keys, n, trial->range.lowest, trial->range.highest);
    for (int32_t i = 1; i < n; i++) {
        search->n_left[count] = i;
        search->cuts[count] = keys[order[i - 1]];
        count += keys[order[i - 1]] != keys[order[i]];
    }
    if (count > wanted) {
        thin(search, count, wanted);
        count = wanted;
    }
    if (search->rule->score_sorted) {
        SortedCuts cuts = {n, count, order, search->n_left};
        search->rule->score_sorted(trial->state, &cuts, search->scores);
        challenge(search, trial, search->cuts, count);
    } else {
        score_in_lanes(search, trial, count);
    }
}

void try_cut_points(Search *search, const Trial *trial) {
    int32_t wanted = search->options->nsplit ? search->options->nsplit : INT32_MAX;
    int32_t span = trial->range.highest - trial->range.lowest;
    if (span <= wanted && span <= LANES)
        score_in_lanes(search, trial, list_every_rank(search, trial));
    else if (wanted <= MOST_UNSORTED || trial->cases.n <= LANES + 1)
        score_in_lanes(search, trial, draw_cuts(search, trial, wanted));
    else
        score_in_order(search, trial, wanted);
}
