#include "optimal/subtrees.h"

Solver *solver_create(const Problem *problem, const RfJob *job, Cache *cache, int32_t max_depth,
                      Arena *arena) {
    int64_t n_features = problem->data.n_features;
    Solver *solver = NEW(arena, Solver, 1);
    if (!solver) return NULL;
    *solver = (Solver){.problem = problem, .job = job, .cache = cache};
    if (max_depth > 1) {
        pair_sums_create(&solver->pairs, problem, job, arena);
        depth_two_create(&solver->depth_two, &solver->pairs, arena);
    }
    solver->sizes = NEW(arena, int32_t, n_features);
    for (int32_t depth = 0; depth <= max_depth; depth++) {
        solver->splits[depth].features = NEW(arena, int32_t, n_features);
        solver->splits[depth].inside = NEW(arena, Summary, n_features + 1);
        solver->rows[depth] = NEW(arena, int32_t, problem->data.n_rows);
    }
    return solver;
}

const Splits *find_splits(Solver *solver, const Subset *node, int32_t depth) {
    const Problem *problem = solver->problem;
    Splits *splits = &solver->splits[depth];
    summarise_features(problem, node, splits->inside);
    for (int32_t feature = 0; feature < problem->data.n_features; feature++)
        solver->sizes[feature] = size_of(splits->inside[feature].sums);
    splits->n = list_splits(problem, solver->sizes, size_of(node->summary.sums), splits->features);
    return splits;
}

/* One side of a split. Its rows are listed only if the cache does not know it. */
typedef struct {
    const Subset *mother;
    int32_t feature;
    bool inside;
    Summary summary;
} Side;

static Side side_of(const Subset *node, const Splits *splits, int32_t feature, bool inside) {
    Summary own = splits->inside[feature];
    return (Side){node, feature, inside, inside ? own : summary_without(node->summary, own)};
}

static Subset rows_of(Solver *solver, const Side *side, int32_t depth) {
    int32_t *rows = solver->rows[depth];
    int32_t n = select_side(solver->problem, side->mother, side->feature, side->inside, rows);
    return (Subset){rows, n, side->summary};
}

/* With no events a split only adds half an event, and so gains nothing. */
static bool stays_leaf(const Solver *solver, Sums sums, Budget budget) {
    return budget.depth == 0 || (sums.counts & UINT32_MAX) == 0 ||
           size_of(sums) < 2 * solver->problem->scale.min_leaf_size;
}

static RfStatus solve_from_pairs(Solver *solver, const Sums *table, Sums all, Choice *best) {
    if (!solver->job->cancel) solve_depth_two(&solver->depth_two, table, all, best);
    return solver->job->cancel ? RF_CANCELLED : RF_OK;
}

static RfStatus solve_side(Solver *solver, const Side *side, Budget budget, Choice *best) {
    const Summary *own = &side->summary;
    if (stays_leaf(solver, own->sums, budget)) {
        choose_leaf(budget, leaf_cost(&solver->problem->scale, own->sums), best);
        return RF_OK;
    }
    bool cached = budget.depth > 1;
    if (cached && cache_find(solver->cache, own->fingerprint, budget, best)) return RF_OK;
    RfStatus status;
    if (budget.depth == 2) {
        const Sums *table =
            pairs_of_daughter(&solver->pairs, side->mother, side->feature, side->inside);
        status = solve_from_pairs(solver, table, own->sums, best);
    } else {
        Subset daughter = rows_of(solver, side, budget.depth);
        status = solve(solver, &daughter, budget, best);
    }
    if (status != RF_OK || !cached) return status;
    return cache_keep(solver->cache, own->fingerprint, budget, best);
}

/* Shares each budget between the two sides in every way, and says whether any beats `best`. With
 * no feature to record, `best` is left as it is. */
static bool improves(Budget budget, const Choice *outside, const Choice *inside, int32_t feature,
                     Choice *best) {
    int32_t most = daughter_budget(budget).most;
    bool improved = false;
    for (int32_t k = budget.least; k <= budget.most; k++)
        for (int32_t share = k - 1 > most ? k - 1 - most : 0; share < k && share <= most; share++) {
            double cost = inside[share].cost + outside[k - 1 - share].cost;
            if (cost >= best[k].cost) continue;
            if (feature == NO_SPLIT) return true;
            best[k] = (Choice){cost, feature, share};
            improved = true;
        }
    return improved;
}

RfStatus try_split(Solver *solver, const Subset *node, const Splits *splits, int32_t feature,
                   Budget budget, Choice *best) {
    Budget below = daughter_budget(budget);
    Side sides[2] = {side_of(node, splits, feature, false), side_of(node, splits, feature, true)};
    Choice bounds[2][MOST_BUDGETS / 2];
    for (int side = 0; side < 2; side++)
        choose_leaf(below, sides[side].summary.least_cost, bounds[side]);

    /* The larger side goes first, as its solution raises the bound the most. */
    int larger = size_of(sides[1].summary.sums) > size_of(sides[0].summary.sums);
    for (int turn = 0; turn < 2; turn++) {
        if (!improves(budget, bounds[0], bounds[1], NO_SPLIT, best)) return RF_OK;
        RfStatus status = solve_side(solver, &sides[larger ^ turn], below, bounds[larger ^ turn]);
        if (status != RF_OK) return status;
    }
    improves(budget, bounds[0], bounds[1], feature, best);
    return RF_OK;
}

RfStatus solve(Solver *solver, const Subset *node, Budget budget, Choice *best) {
    if (budget.depth == 2)
        return solve_from_pairs(solver, pairs_of_node(&solver->pairs, node), node->summary.sums,
                                best);
    choose_leaf(budget, leaf_cost(&solver->problem->scale, node->summary.sums), best);
    const Splits *splits = find_splits(solver, node, budget.depth);
    for (int32_t i = 0; i < splits->n; i++) {
        if (budget.depth > 1 && solver->job->cancel) return RF_CANCELLED;
        RfStatus status = try_split(solver, node, splits, splits->features[i], budget, best);
        if (status != RF_OK) return status;
    }
    return RF_OK;
}

int32_t *write_tree(Solver *solver, const Subset *node, Budget budget, int32_t k, Choice choice,
                    int32_t *tree) {
    *tree++ = choice.feature;
    if (choice.feature == NO_SPLIT) return tree;
    Budget below = daughter_budget(budget);
    const Splits *splits = find_splits(solver, node, budget.depth);
    for (int inside = 0; inside < 2; inside++) {
        Side side = side_of(node, splits, choice.feature, inside);
        int32_t share = inside ? choice.nodes_inside : k - 1 - choice.nodes_inside;
        Choice best[MOST_BUDGETS / 2];
        solve_side(solver, &side, below, best); /* cached, or too shallow to fail */
        Subset daughter = rows_of(solver, &side, below.depth);
        tree = write_tree(solver, &daughter, below, share, best[share], tree);
    }
    return tree;
}
