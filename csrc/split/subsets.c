/* Candidate splits of a factor. The m levels in a node can be parted in 2^(m-1) - 1 ways. All are
 * tried if they number no more than `nsplit` and the node's cases; otherwise that many are drawn.
 */
#include "split/candidates.h"

static const int32_t LANE_NUMBERS[LANES] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11};

/* Way w sends left the levels whose bits are set in w + 1, which never includes the last level. */
static void list_ways(Search *search, int32_t n_present, int32_t first_way, int n_lanes) {
    for (int32_t k = 0; k < n_present; k++) {
        int32_t right = 0;
        for (int lane = 0; lane < n_lanes; lane++)
            right |= (~(first_way + lane + 1) >> k & 1) << lane;
        search->right_lanes[search->pool[k]] = right;
    }
}

/* A coin for each level in each lane, tossed again in a lane where all fell the same way. */
static void draw_ways(Search *search, int32_t n_present, int n_lanes) {
    for (int32_t undrawn = (1 << n_lanes) - 1; undrawn;) {
        int32_t any = 0, all = -1;
        for (int32_t k = 0; k < n_present; k++) {
            int32_t *right = &search->right_lanes[search->pool[k]];
            *right =
                (*right & ~undrawn) | ((int32_t)(random_bits(&search->random) >> 40) & undrawn);
            any |= *right;
            all &= *right;
        }
        undrawn &= all | ~any;
    }
}

/* As in R the left daughter has the fewer levels, or else the first; absent levels go right. */
static void keep_subset(Search *search, const Trial *trial, int32_t n_present, int lane) {
    int32_t n_right = 0;
    for (int32_t k = 0; k < n_present; k++)
        n_right += search->right_lanes[search->pool[k]] >> lane & 1;
    int32_t side = 2 * n_right == n_present ? search->right_lanes[trial->range.lowest] >> lane & 1
                                            : 2 * n_right < n_present;
    uint32_t *subset = search->best.subset;
    int32_t n_words = subset_words(search->data.columns[trial->variable].n_levels);
    memset(subset, 0, (size_t)n_words * sizeof *subset);
    for (int32_t k = 0; k < n_present; k++) {
        int32_t level = search->pool[k] - 1;
        uint32_t left = (search->right_lanes[level + 1] >> lane & 1) == side;
        if (level + 1 == MISSING_RANK)
            search->best.missing_left = left;
        else
            subset[level >> 5] |= left << (level & 31);
    }
}

void try_subsets(Search *search, const Trial *trial) {
    int32_t n_present = distinct_keys(search, trial), n_ways = search->options->nsplit;
    if (n_ways == 0 || (uint32_t)n_ways > trial->size)
        n_ways = (int32_t)(trial->size < 1u << 30 ? trial->size : 1u << 30);
    bool every_way = n_present < 31 && (1 << (n_present - 1)) - 1 <= n_ways;
    if (every_way) n_ways = (1 << (n_present - 1)) - 1;

    int32_t *keys = search->cuts;
    Lanes lanes = {.n_rows = trial->cases.n, .keys = keys, .subsets = true};
    for (int32_t first = 0; first < n_ways && !search->job->cancel; first += LANES) {
        lanes.n_lanes = n_ways - first < LANES ? n_ways - first : LANES;
        if (every_way)
            list_ways(search, n_present, first, lanes.n_lanes);
        else
            draw_ways(search, n_present, lanes.n_lanes);
        for (int32_t i = 0; i < lanes.n_rows; i++)
            keys[i] = search->right_lanes[search->keys[i]];
        int lane = challenge_with_lanes(search, trial, &lanes, LANE_NUMBERS);
        if (lane >= 0) keep_subset(search, trial, n_present, lane);
    }
}
