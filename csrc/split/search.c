#include "split/search.h"

#include <math.h>

#include "split/candidates.h"
#include "support/elementary.h"
#include "support/table.h"

static CaseBuffer new_buffer(int32_t max_rows, Arena *arena) {
    return (CaseBuffer){NEW(arena, int32_t, max_rows), NEW(arena, double, max_rows)};
}

void search_create(Search *search, RuleSetup setup, Arena *arena) {
    const RfTable *x = search->data.x;
    setup.y = &search->data.y;
    int32_t levels = most_levels(x);
    int64_t room = (int64_t)setup.max_rows + LANES;
    search->node_state = search->rule->create(&setup, arena);
    search->variable_state = search->rule->create(&setup, arena);
    sampler_create(&search->variables, x->n_columns, search->options->variable_weights, arena);
    if (search->options->balance) balance_create(&search->balance, &setup, arena);
    if (search->options->oblique)
        combination_create(&search->combination, &search->data, &setup, search->rule, arena);
    presorted_create(&search->presorted, &search->data, &setup, search->rule, arena);
    search->best.subset = NEW(arena, uint32_t, subset_words(levels));
    search->with_outcome = new_buffer(setup.max_rows, arena);
    search->with_value = new_buffer(setup.max_rows, arena);
    sorter_create(&search->sorter, room, arena);
    search->keys = NEW(arena, int32_t, room);
    search->pool = NEW(arena, int32_t, room);
    search->cuts = NEW(arena, int32_t, room);
    search->n_left = NEW(arena, int32_t, room);
    search->seen = NEW(arena, uint8_t, x->n_rows + levels + 2);
    search->right_lanes = NEW(arena, int32_t, (int64_t)levels + 1);
    search->scores = NEW(arena, double, room);
}

/* A missing value never enters a split statistic: its row is left out. */
static Cases cases_with_outcome(Search *search, Cases cases) {
    if (!search->data.has_outcome) return cases;
    CaseBuffer kept = search->with_outcome;
    int32_t n = 0;
    for (int32_t i = 0; i < cases.n; i++) {
        kept.rows[n] = cases.rows[i];
        kept.weights[n] = cases.weights[i];
        n += search->data.has_outcome[cases.rows[i]];
    }
    return (Cases){n, kept.rows, kept.weights};
}

static void drop_missing_values(Search *search, Trial *trial) {
    CaseBuffer kept = search->with_value;
    int32_t n = 0, lowest = trial->range.highest;
    for (int32_t i = 0; i < trial->cases.n; i++) {
        int32_t key = search->keys[n] = search->keys[i];
        kept.rows[n] = trial->cases.rows[i];
        kept.weights[n] = trial->cases.weights[i];
        n += key != MISSING_RANK;
        lowest = key != MISSING_RANK && key < lowest ? key : lowest;
    }
    trial->cases = (Cases){n, kept.rows, kept.weights};
    trial->range.lowest = lowest;
}

/* Missing values rank lowest, and so have gone left. Now they rank highest. */
static void try_missing_right(Search *search, Trial *trial) {
    int32_t above = ++trial->range.highest, lowest = above;
    for (int32_t i = 0; i < trial->cases.n; i++) {
        int32_t key = search->keys[i] = search->keys[i] == MISSING_RANK ? above : search->keys[i];
        lowest = key < lowest ? key : lowest;
    }
    trial->range.lowest = lowest;
    trial->missing_right = true;
    try_cut_points(search, trial);
}

static bool prepare(Search *search, void *state, const RuleNode *node) {
    if (search->options->balance && !balance_prepare(&search->balance, &node->cases)) return false;
    if (!search->rule->prepare(state, node)) return false;
    search->balance.unit = search->rule->unit ? search->rule->unit(state) : 1;
    return true;
}

static bool is_barred(const Search *search, int32_t variable) {
    return search->options->split_weights && search->options->split_weights[variable] == 0;
}

/* Returns false if the variable is constant in the node. */
static bool try_variable(Search *search, const RuleNode *node, int32_t begin, int32_t variable) {
    const RankedColumn *column = &search->data.columns[variable];
    Trial trial = {.variable = variable,
                   .cases = node->cases,
                   .size = node->size,
                   .tie_free = column->tie_free,
                   .state = search->node_state};
    SortedList list = presorted_list(&search->presorted, variable, begin, node->cases.n);
    if (list.order && (!list.keys || list.keys[0] != MISSING_RANK)) {
        if (list.keys && list.keys[0] == list.keys[node->cases.n - 1]) return false;
        if (!is_barred(search, variable)) try_sorted_cuts(search, &trial, list.order, list.keys);
        return true;
    }

    trial.range = gather_ranks(column, trial.cases.rows, trial.cases.n, search->keys);
    if (trial.range.lowest == MISSING_RANK && !search->options->place_missing)
        drop_missing_values(search, &trial);
    if (trial.range.lowest == trial.range.highest) return false;
    if (is_barred(search, variable)) return true;
    if (trial.cases.n < node->cases.n || search->rule->prepared_for_each_variable) {
        RuleNode own = *node;
        own.cases = trial.cases;
        own.variable = variable;
        if (!search->rule->prepare(trial.state = search->variable_state, &own)) return true;
    }
    bool has_missing = trial.range.lowest == MISSING_RANK;
    trial.tie_free &= !has_missing;
    if (column->n_levels) {
        try_subsets(search, &trial);
    } else {
        try_cut_points(search, &trial);
        if (has_missing) try_missing_right(search, &trial);
    }
    return true;
}

static void try_combination(Search *search, const RuleNode *node) {
    Combination *combination = &search->combination;
    if (!combination_fit(combination)) return;
    int32_t n_ranks = combination_rank(combination, &search->sorter, search->keys);
    if (n_ranks < 2) return;
    Trial trial = {.variable = COMBINATION,
                   .range = {1, n_ranks},
                   .cases = node->cases,
                   .size = node->size,
                   .tie_free = n_ranks == node->cases.n,
                   .state = search->node_state};
    /* With few events, the best of many single variables is mostly noise. It must win clearly. */
    if (search->rule == &logrank_rule) search->to_beat *= 0.8;
    try_cut_points(search, &trial);
    if (search->best.variable == COMBINATION)
        combination_place_cut(combination, search->keys, search->best.cut);
}

/* A Poisson draw counts the uniforms whose product stays above exp(-mean), a part at a time. */
static int32_t variables_to_try(Search *search) {
    int32_t mean = search->options->mtry, count = 0;
    if (!search->options->poisson_mtry) return mean;
    for (; mean > 0; mean -= 256)
        for (double limit = exp_minus(mean < 256 ? mean : 256),
                    product = random_unit(&search->random);
             product > limit; product *= random_unit(&search->random))
            count++;
    return count ? count : 1;
}

bool find_split(Search *search, Cases cases, int32_t begin, uint32_t size, int32_t *n_open) {
    RuleNode node = {.cases = cases_with_outcome(search, cases),
                     .size = size,
                     .key = random_bits(&search->random)};
    if (node.cases.n < 2) return false;
    if (!search->rule->prepared_for_each_variable && !prepare(search, search->node_state, &node))
        return false;

    Sampler *sampler = &search->variables;
    sampler_refill(sampler, *n_open);
    search->best.variable = NO_SPLIT;
    search->to_beat = search->options->balance ? 1e-12 : -INFINITY;
    bool oblique = search->options->oblique;
    if (oblique)
        combination_start(&search->combination, node.cases, size, search->node_state,
                          &search->random);
    for (int32_t tries = variables_to_try(search); tries > 0 && sampler->left > 0; tries--) {
        int32_t variable = sampler_draw(sampler, &search->random);
        if (try_variable(search, &node, begin, variable)) {
            if (oblique) combination_add(&search->combination, variable, &search->random);
        } else {
            sampler->items[sampler->left] = sampler->items[--*n_open];
            sampler->items[*n_open] = variable;
            tries += oblique;
        }
        if (search->job->cancel) return false;
    }
    if (oblique) try_combination(search, &node);
    return search->best.variable != NO_SPLIT;
}
