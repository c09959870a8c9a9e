#include "tree/grow.h"

#include "support/table.h"

void grower_create(Grower *grower, const RfGrowth *growth, const Training *training,
                   const RfJob *job, const SplitRule *rule, const RuleSetup *setup, Arena *arena) {
    int64_t max_nodes = 2 * (int64_t)setup->max_rows;
    *grower = (Grower){.arena = arena};
    grower->search =
        (Search){.options = setup->splitting, .data = *training, .job = job, .rule = rule};
    search_create(&grower->search, *setup, arena);
    for (int32_t k = 0, max_rows = setup->max_rows; k < MOST_ROW_CACHES; k++)
        row_cache_create(&grower->row_caches[k], training, max_rows /= ROW_CACHE_RATIO, arena);
    node_sizer_create(&grower->node_sizer, growth, arena);
    layout_create(&grower->layout, setup->max_rows, max_nodes, arena);
    grower->tree.nodes = grower->nodes = NEW(arena, RfNode, max_nodes);
    grower->subsets.data = grower->terms.data = NEW(arena, char, 0);
    grower->tree.covers = grower->covers = NEW(arena, RfCover, max_nodes);
}

static uint32_t size_of(Grower *grower, int32_t node) {
    return node_sizer_count(&grower->node_sizer, cases_of(&grower->layout, node),
                            grower->search.data.order);
}

/* Returns the first item's number. The room doubles, so a thread enlarges it only a few times. */
static int64_t append(Store *store, const void *items, int64_t count, int64_t size, Arena *arena) {
    int64_t first = store->bytes, end = first + count * size;
    if (end > store->room) {
        char *larger = NEW(arena, char, 2 * end + 4096);
        if (!larger) return 0;
        *store = (Store){memcpy(larger, store->data, (size_t)first), first, 2 * end + 4096};
    }
    memcpy(store->data + first, items, (size_t)(end - first));
    store->bytes = end;
    return first / size;
}

/* Marks the side of each case with a value. Returns the subset's place, a row at the cut, or minus
 * infinity if only missing values go left. */
static double choose_sides(Grower *grower, const Cases *cases, const int32_t *keys) {
    const Training *training = &grower->search.data;
    Split split = grower->search.best;
    uint8_t *restrict goes_right = grower->layout.goes_right;
    int32_t n = cases->n, n_levels = training->columns[split.variable].n_levels;
    if (n_levels) {
        for (int32_t i = 0; i < n; i++)
            goes_right[i] = keys[i] != MISSING_RANK && !in_subset(split.subset, keys[i] - 1);
        return (double)append(&grower->subsets, split.subset, subset_words(n_levels),
                              sizeof(uint32_t), grower->arena);
    }
    for (int32_t i = 0; i < n; i++)
        goes_right[i] = keys[i] > split.cut;
    if (split.cut == MISSING_RANK) return -INFINITY;
    int32_t at_cut = 0;
    while (keys[at_cut] != split.cut)
        at_cut++;
    return training->order[cases->rows[at_cut]];
}

static void toss_for_missing(Grower *grower, int32_t node, const Cases *cases,
                             const int32_t *keys) {
    uint8_t *goes_right = grower->layout.goes_right;
    double observed = 0, right = 0;
    for (int32_t i = 0; i < cases->n; i++) {
        observed += cases->weights[i] * (keys[i] != MISSING_RANK);
        right += cases->weights[i] * goes_right[i];
    }
    grower->covers[node].missing_left = (float)((observed - right) / observed);
    for (int32_t i = 0; i < cases->n; i++)
        if (keys[i] == MISSING_RANK) {
            uint64_t row = (uint64_t)grower->search.data.order[cases->rows[i]];
            goes_right[i] = !missing_goes_left(&grower->tree, node, row);
        }
}

static void place_missing(Grower *grower, int32_t node, int32_t n, const int32_t *keys) {
    bool left = grower->search.best.missing_left;
    grower->covers[node].missing_left = left;
    for (int32_t i = 0; i < n; i++)
        if (keys[i] == MISSING_RANK) grower->layout.goes_right[i] = !left;
}

/* Each of these two records the split and marks the cases' sides. This returns whether any case
 * lacks the variable. */
static bool split_on_variable(Grower *grower, int32_t node, const Cases *cases, int32_t left) {
    int32_t variable = grower->search.best.variable, *keys = grower->search.keys;
    Range range = gather_ranks(&grower->search.data.columns[variable], cases->rows, cases->n, keys);
    grower->nodes[node] = (RfNode){choose_sides(grower, cases, keys), variable, left};
    if (range.lowest != MISSING_RANK) return false;
    if (grower->search.options->place_missing)
        place_missing(grower, node, cases->n, keys);
    else
        toss_for_missing(grower, node, cases, keys);
    return true;
}

static void split_on_combination(Grower *grower, int32_t node, const Cases *cases, int32_t left) {
    const Combination *combination = &grower->search.combination;
    int64_t first = append(&grower->terms, combination->terms, combination->n_terms + 1,
                           sizeof(RfTerm), grower->arena);
    if (first > INT32_MAX - 2) grower->arena->failed = true;
    int32_t variable = grower->arena->failed ? LEAF - 1 : (int32_t)(LEAF - 1 - first);
    grower->nodes[node] = (RfNode){combination->cut, variable, left};
    combination_mark_sides(combination, cases, grower->layout.goes_right);
}

/* Carries out the best split, and returns the left daughter. */
static int32_t split_node(Grower *grower, int32_t node) {
    Cases cases = cases_of(&grower->layout, node);
    int32_t left = grower->tree.n_nodes;
    grower->tree.n_nodes += 2;
    bool has_missing = false, placed = grower->search.options->place_missing;
    if (grower->search.best.variable == COMBINATION)
        split_on_combination(grower, node, &cases, left);
    else
        has_missing = split_on_variable(grower, node, &cases, left);
    Layout *layout = &grower->layout;
    layout_split(layout, node, left);
    presorted_split(&grower->search.presorted, layout->spans[node].begin, cases.n,
                    cases_of(layout, left).n, layout->goes_right);

    RfCover *covers = grower->covers;
    covers[left] = (RfCover){size_of(grower, left), 0};
    covers[left + 1] = (RfCover){size_of(grower, left + 1), 0};
    double share = covers[left].size / ((double)covers[left].size + covers[left + 1].size);
    if (!has_missing) covers[node].missing_left = (float)(placed ? share >= 0.5 : share);
    return left;
}

static void grow_from(Grower *grower, int32_t node, int32_t depth, int32_t n_open);

static void grow_on_row_cache(Grower *grower, int32_t node, int32_t depth, int32_t n_open) {
    Training outer = grower->search.data;
    RowCache *row_cache = &grower->row_caches[grower->n_row_caches++];
    int32_t *rows = grower->layout.rows + grower->layout.spans[node].begin;
    int32_t n = cases_of(&grower->layout, node).n;
    grower->search.data = row_cache_take(row_cache, &outer, rows, n);
    grow_from(grower, node, depth, n_open);
    row_cache_return(row_cache, rows, n);
    grower->search.data = outer;
    grower->n_row_caches--;
}

/* The daughter with fewer cases. Subjects can be in both, so rows decide if the stack gets deep. */
static int32_t smaller_daughter(const Grower *grower, int32_t left) {
    if (grower->nesting > 64)
        return left + (cases_of(&grower->layout, left).n > cases_of(&grower->layout, left + 1).n);
    return left + (grower->covers[left].size > grower->covers[left + 1].size);
}

/* Recurses into the smaller daughter and loops on the larger, so the stack stays shallow. */
static void grow_from(Grower *grower, int32_t node, int32_t depth, int32_t n_open) {
    Search *search = &grower->search;
    const RfSplitting *options = search->options;
    for (; depth < options->max_depth && grower->covers[node].size >= options->min_size; depth++) {
        Cases cases = cases_of(&grower->layout, node);
        if (grower->n_row_caches < MOST_ROW_CACHES && !search->presorted.n_lists &&
            row_cache_pays(&search->data, cases.n, options)) {
            grow_on_row_cache(grower, node, depth, n_open);
            return;
        }
        if (!find_split(search, cases, grower->layout.spans[node].begin, grower->covers[node].size,
                        &n_open))
            break;
        int32_t left = split_node(grower, node), smaller = smaller_daughter(grower, left);
        grower->nesting++;
        grow_from(grower, smaller, depth + 1, n_open);
        grower->nesting--;
        node = 2 * left + 1 - smaller;
    }
    grower->nodes[node] = (RfNode){0, LEAF, grower->n_leaves++};
}

/* The values at the cuts lie all over the data. Fetched together, their cache misses overlap. */
static void look_up_cuts(Grower *grower, const RfTable *x) {
    for (RfNode *node = grower->nodes; node < grower->nodes + grower->tree.n_nodes; node++) {
        bool by_order = node->variable >= 0 && x->n_levels[node->variable] == 0 && node->cut >= 0;
        if (by_order) node->cut = value_at(x, node->variable, (int64_t)node->cut);
    }
}

RfStatus grow_tree(Grower *grower, uint64_t key, Bag bag) {
    const Training *training = &grower->search.data;
    Search *search = &grower->search;
    uint32_t largest_count =
        layout_start(&grower->layout, bag, training->order, (int32_t)training->x->n_rows);
    node_sizer_start(&grower->node_sizer, bag, largest_count);
    presorted_start(&search->presorted, training->columns, cases_of(&grower->layout, 0),
                    &search->sorter, search->keys);
    search->random = random_stream(key, STREAM_GROW);
    sampler_reset(&search->variables);
    grower->tree.key = key;
    grower->tree.n_nodes = 1;
    grower->subsets.bytes = grower->terms.bytes = 0;
    grower->covers[0] = (RfCover){size_of(grower, 0), 0};
    grower->n_leaves = 0;
    grow_from(grower, 0, 0, search->variables.full);
    look_up_cuts(grower, training->x);
    grower->tree.subsets = (const void *)grower->subsets.data;
    grower->tree.terms = (const void *)grower->terms.data;
    return grower->arena->failed ? RF_NO_MEMORY : RF_OK;
}
