/* The search at the root: one depth after another, with a task for each split.
 *
 * A depth starts from the trees of the one before, which bound it from above and are there to fall
 * back on. The features of the last best tree go first, in a round of their own. Bounds move only
 * between rounds, and a round that fills the cache is set aside whole, so neither the trees nor the
 * point at which the cache is full depend on the threads. */
#include <string.h>

#include "optimal/subtrees.h"
#include "support/tasks.h"

typedef struct {
    RfJob *job;
    const RfTreeLimits *limits;
    int32_t *trees;
    Problem problem;
    Cache cache;
    Solver *solver; /* the calling thread's */
    Budget budget;
    Choice best[MOST_BUDGETS];
    int32_t *order; /* of the root's splits */
    bool *ordered;  /* by feature */
    Choice *offers; /* split x budget */
} Root;

typedef struct {
    Root *root;
    const Splits *splits;
    const int32_t *features;
} Round;

static int64_t tree_length(const Root *root) {
    return 2 * root->limits->max_nodes + 1;
}

static int32_t *tree_at(const Root *root, int32_t depth, int32_t k) {
    return root->trees + (depth * (root->limits->max_nodes + 1) + k) * tree_length(root);
}

static Choice *offer_of(const Root *root, int64_t task) {
    return root->offers + task * (root->limits->max_nodes + 1);
}

static void start_depth(Root *root) {
    Budget last = root->budget;
    int32_t depth = last.depth + 1, most = most_nodes(depth, root->limits->max_nodes);
    root->budget = (Budget){depth, root->limits->every_size ? 0 : most, most};
    for (int32_t k = root->budget.least; k <= most; k++) {
        int32_t source = k < last.most ? k : last.most;
        root->best[k] = root->best[source];
        memcpy(tree_at(root, depth, k), tree_at(root, last.depth, source),
               (size_t)tree_length(root) * sizeof(int32_t));
    }
}

/* Takes the best of `n_offers` for each budget, the earliest among equals. */
static void accept_offers(Root *root, int32_t n_offers) {
    Budget budget = root->budget;
    for (int32_t k = budget.least; k <= budget.most; k++) {
        double before = root->best[k].cost;
        for (int32_t task = 0; task < n_offers; task++)
            if (offer_of(root, task)[k].cost < root->best[k].cost)
                root->best[k] = offer_of(root, task)[k];
        if (root->best[k].cost < before)
            write_tree(root->solver, &root->problem.all, budget, k, root->best[k],
                       tree_at(root, budget.depth, k));
    }
}

static void *make_solver(const void *shared, Arena *arena) {
    Root *root = ((const Round *)shared)->root;
    return solver_create(&root->problem, root->job, &root->cache, root->budget.depth, arena);
}

static RfStatus make_offer(const void *shared, void *solver, int64_t task) {
    const Round *round = shared;
    Root *root = round->root;
    RfStatus status = try_split(solver, &root->problem.all, round->splits, round->features[task],
                                root->budget, offer_of(root, task));
    if (root->budget.depth == root->limits->max_depth) { /* which is nearly all of the work */
        lock_acquire(&root->cache.lock);
        root->job->done = root->job->done + (status == RF_OK);
        lock_release(&root->cache.lock);
    }
    return status;
}

static RfStatus run_round(Round round, int32_t n_features) {
    Root *root = round.root;
    for (int32_t task = 0; task < n_features; task++)
        memcpy(offer_of(root, task), root->best, ((size_t)root->budget.most + 1) * sizeof(Choice));
    RfStatus status =
        run_tasks(root->job, (Tasks){n_features, &round, make_solver, make_offer, true});
    if (!root->cache.full) accept_offers(root, n_features);
    return status;
}

/* Puts the splits in order, and counts those that the best tree so far uses. */
static int32_t order_splits(Root *root, const Splits *splits) {
    const int32_t *tree = tree_at(root, root->budget.depth, root->budget.most);
    memset(root->ordered, true, (size_t)root->problem.data.n_features * sizeof(bool));
    for (int32_t i = 0; i < splits->n; i++)
        root->ordered[splits->features[i]] = false;
    int32_t n = 0;
    for (int32_t open = 1; open > 0; tree++) {
        open += *tree == NO_SPLIT ? -1 : 1;
        if (*tree == NO_SPLIT || root->ordered[*tree]) continue;
        root->ordered[root->order[n++] = *tree] = true;
    }
    int32_t n_used = n;
    for (int32_t i = 0; i < splits->n; i++)
        if (!root->ordered[splits->features[i]]) root->order[n++] = splits->features[i];
    return n_used;
}

static RfStatus search_depth(Root *root) {
    const Subset *all = &root->problem.all;
    if (root->budget.depth <= 2) {
        RfStatus status = solve(root->solver, all, root->budget, root->offers);
        if (status == RF_OK) accept_offers(root, 1);
        return status;
    }
    const Splits *splits = find_splits(root->solver, all, 0); /* no other call has depth 0 */
    int32_t n_used = order_splits(root, splits);
    root->job->total = splits->n;
    RfStatus status = run_round((Round){root, splits, root->order}, n_used);
    if (status != RF_OK) return status;
    return run_round((Round){root, splits, root->order + n_used}, splits->n - n_used);
}

static RfStatus deepen(Root *root, RfOptimalTrees *found) {
    RfStatus status = RF_OK;
    choose_leaf(root->budget, leaf_cost(&root->problem.scale, root->problem.all.summary.sums),
                root->best);
    while (root->budget.depth < root->limits->max_depth) {
        start_depth(root);
        if (status == RF_OK) status = search_depth(root);
        if (status == RF_OK) found->proven_depth = root->budget.depth;
    }
    found->cache_full = root->cache.full;
    return status == RF_CANCELLED && root->cache.full ? RF_OK : status;
}

RfStatus rf_optimal_trees(RfJob *job, const RfBinaryRows *rows, const RfTreeLimits *limits,
                          RfOptimalTrees *found) {
    Arena arena = {0};
    Root root = {.job = job, .limits = limits, .trees = found->trees};
    int64_t n_features = rows->n_features;
    problem_create(&root.problem, rows, limits->min_leaf_size, &arena);
    cache_create(&root.cache, limits->cache_bytes);
    root.solver = solver_create(&root.problem, job, &root.cache, limits->max_depth, &arena);
    root.order = NEW(&arena, int32_t, n_features);
    root.ordered = NEW(&arena, bool, n_features);
    root.offers = NEW(&arena, Choice, (n_features + 2) * (limits->max_nodes + 1));
    found->proven_depth = 0;
    RfStatus status = arena.failed ? RF_NO_MEMORY : deepen(&root, found);
    cache_free(&root.cache);
    arena_free(&arena);
    return status;
}
