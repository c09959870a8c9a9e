#include "split/search.h"

#include <math.h>

#include "split/candidates.h"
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
    urn_create(&search->variables, x->n_columns, search->options->variable_weights, arena);
    search->best.subset = NEW(arena, uint32_t, subset_words(levels));
    search->with_outcome = new_buffer(setup.max_rows, arena);
    search->with_value = new_buffer(setup.max_rows, arena);
    sorter_create(&search->sorter, room, arena);
    search->keys = NEW(arena, int32_t, room);
    search->pool = NEW(arena, int32_t, room);
    search->cuts = NEW(arena, int32_t, room);
    search->n_left = NEW(arena, int32_t, room);
    search->seen = NEW(arena, uint8_t, x->n_rows + levels + 1);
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

/* Returns false if the variable is constant in the node. */
static bool try_variable(Search *search, const RuleNode *node, int32_t variable) {
    const RankedColumn *column = &search->data.columns[variable];
    Trial trial = {.variable = variable, .cases = node->cases, .state = search->node_state};
    trial.range = gather_ranks(column, trial.cases.rows, trial.cases.n, search->keys);
    if (trial.range.lowest == MISSING_RANK) drop_missing_values(search, &trial);
    if (trial.range.lowest == trial.range.highest) return false;

    const double *split_weights = search->options->split_weights;
    if (split_weights && split_weights[variable] == 0) return true;
    if (trial.cases.n < node->cases.n || search->rule->prepared_for_each_variable) {
        RuleNode own = *node;
        own.cases = trial.cases;
        own.variable = variable;
        trial.state = search->variable_state;
        if (!search->rule->prepare(trial.state, &own)) return true;
    }
    if (column->n_levels)
        try_subsets(search, &trial);
    else
        try_cut_points(search, &trial);
    return true;
}

bool find_split(Search *search, Cases cases, uint32_t size, int32_t *n_open) {
    RuleNode node = {.cases = cases_with_outcome(search, cases),
                     .size = size,
                     .key = random_bits(&search->random)};
    if (node.cases.n < 2) return false;
    if (!search->rule->prepared_for_each_variable &&
        !search->rule->prepare(search->node_state, &node))
        return false;

    Urn *urn = &search->variables;
    urn_refill(urn, *n_open);
    search->best.variable = -1;
    search->to_beat = -INFINITY;
    for (int32_t tried = 0; tried < search->options->mtry && urn->left > 0; tried++) {
        int32_t variable = urn_draw(urn, &search->random);
        if (!try_variable(search, &node, variable)) {
            urn->items[urn->left] = urn->items[--*n_open];
            urn->items[*n_open] = variable;
        }
        if (search->job->cancel) return false;
    }
    return search->best.variable >= 0;
}
