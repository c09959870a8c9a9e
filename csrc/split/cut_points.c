/* Candidate splits x <= c: `nsplit` of the node's distinct values, less the largest, or all. */
#include <math.h>

#include "split/candidates.h"
#include "support/table.h"

enum { MOST_UNSORTED = 3 * LANES }; /* beyond this many cut points, sorting is cheaper */
enum { MANY_VARIABLES = 500 };

static void score_in_lanes(Search *search, const Trial *trial, int32_t n_cuts) {
    for (int32_t first = 0; first < n_cuts && !search->job->cancel; first += LANES) {
        const int32_t *cuts = search->cuts + first;
        Lanes lanes;
        lanes.n_rows = trial->cases.n;
        lanes.n_lanes = n_cuts - first < LANES ? n_cuts - first : LANES;
        lanes.keys = search->keys;
        lanes.subsets = lanes.every_rank = false;
        for (int lane = 0; lane < LANES; lane++)
            lanes.bound[lane][0] = lanes.bound[lane][1] = cuts[lane] + 1;
        int32_t cut = challenge_with_lanes(search, trial, &lanes, cuts);
        if (cut >= 0) search->best.cut = cut;
    }
}

/* A rank that the node lacks ties with the one below it, which wins as the lesser. */
static void try_every_rank(Search *search, const Trial *trial) {
    Lanes lanes;
    int32_t cuts[LANES];
    lanes.n_rows = trial->cases.n;
    lanes.n_lanes = trial->range.highest - trial->range.lowest;
    lanes.keys = search->keys;
    lanes.subsets = false;
    lanes.every_rank = true;
    for (int lane = 0; lane < LANES; lane++) {
        cuts[lane] = trial->range.lowest + lane;
        lanes.bound[lane][0] = lanes.bound[lane][1] = cuts[lane] + 1;
    }
    int32_t cut = challenge_with_lanes(search, trial, &lanes, cuts);
    if (cut >= 0) search->best.cut = cut;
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
            cuts[count] = sorted_keys ? sorted_keys[count] : count;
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
    double to_beat = search->options->split_weights ? -INFINITY : search->to_beat;
    SortedCuts cuts = {trial->cases.n, count, order, search->n_left, to_beat};
    if (search->options->balance) balance_narrow(&search->balance, &cuts);
    if (cuts.n_cuts == 0) return;
    search->rule->score_sorted(trial->state, &cuts, search->scores);
    if (search->options->balance) balance_penalise(&search->balance, &cuts, search->scores);
    const int32_t *labels = search->cuts + (cuts.n_left - search->n_left);
    int32_t cut = challenge_best(search, trial, search->scores, labels, cuts.n_cuts);
    if (cut < 0) return;
    RfNarrow ranks = sorted_keys ? (RfNarrow){0} : search->data.columns[trial->variable].ranks;
    search->best.cut =
        sorted_keys ? cut : (int32_t)narrow_get(ranks, trial->cases.rows[order[cut]]);
}

static void sort_and_try(Search *search, const Trial *trial) {
    const int32_t *order = order_integers(&search->sorter, search->keys, trial->cases.n,
                                          trial->range.lowest, trial->range.highest);
    for (int32_t i = 0; i < trial->cases.n; i++)
        search->pool[i] = search->keys[order[i]];
    try_sorted_cuts(search, trial, order, search->pool);
}

/* With many variables, each is read from far memory. The next draw will be that of a variable. */
static void prefetch_next_variable(const Search *search) {
    const Sampler *sampler = &search->variables;
    if (sampler->left < MANY_VARIABLES || sampler->weights) return;
    Random ahead = search->random;
    int32_t variable = sampler->items[random_below(&ahead, sampler->left)];
    RfNarrow ranks = search->data.columns[variable].ranks;
    int64_t bytes = search->data.y.n_rows * ranks.bytes;
    for (int64_t at = 0; at < bytes && at < 1024; at += 64)
        PREFETCH((const char *)ranks.data + at);
    PREFETCH((const char *)ranks.data + bytes - 1);
    PREFETCH(&search->data.columns[sampler->items[random_below(&ahead, sampler->left - 1)]]);
}

void try_cut_points(Search *search, const Trial *trial) {
    int32_t wanted = search->options->nsplit ? search->options->nsplit : INT32_MAX;
    int32_t span = trial->range.highest - trial->range.lowest;
    if (span <= wanted && span <= LANES) {
        prefetch_next_variable(search);
        try_every_rank(search, trial);
    } else if (wanted <= MOST_UNSORTED || trial->cases.n < FEWEST_SORTED) {
        int32_t n_cuts = draw_cuts(search, trial, wanted);
        prefetch_next_variable(search);
        score_in_lanes(search, trial, n_cuts);
    } else {
        sort_and_try(search, trial);
    }
}
