/* Growing a forest, a tree to a task. */
#include "forest/fill.h"
#include "relabel/relabelling.h"
#include "support/table.h"
#include "support/tasks.h"
#include "tree/grow.h"
#include "tree/honesty.h"

typedef struct {
    const RfGrowth *growth;
    const RfJob *job;
    RfTreeBuffer *tree_buffer;
    Training training;
    const SplitRule *rule;
    RuleSetup setup;
} Plan;

typedef struct {
    Grower grower;
    Honesty honesty; /* if there are moments */
    Filler filler;
} Workspace;

static void *make_workspace(const void *shared, Arena *arena) {
    const Plan *plan = shared;
    const RfGrowth *growth = plan->growth;
    Workspace *space = NEW(arena, Workspace, 1);
    if (!space) return NULL;
    grower_create(&space->grower, growth, &plan->training, plan->job, plan->rule, &plan->setup,
                  arena);
    if (growth->moments) honesty_create(&space->honesty, growth, arena);
    const RfTable *y = growth->moments ? growth->moments : &plan->training.y;
    filler_create(&space->filler, &growth->leaves, y, plan->setup.max_rows, arena);
    return space;
}

static bool store_branches(RfTreeBuffer *tree_buffer, int64_t number, const Tree *tree,
                           const Grower *grower) {
    int64_t n_nodes = tree->n_nodes;
    return tree_buffer_store(tree_buffer, number, RF_NODES, tree->nodes,
                             n_nodes * (int64_t)sizeof(RfNode)) &&
           tree_buffer_store(tree_buffer, number, RF_COVERS, tree->covers,
                             n_nodes * (int64_t)sizeof(RfCover)) &&
           tree_buffer_store(tree_buffer, number, RF_SUBSETS, tree->subsets,
                             grower->subsets.bytes) &&
           tree_buffer_store(tree_buffer, number, RF_TERMS, tree->terms, grower->terms.bytes);
}

static RfStatus grow_one(const void *shared, void *scratch, int64_t number) {
    const Plan *plan = shared;
    const RfGrowth *growth = plan->growth;
    Workspace *space = scratch;
    Bag bag = {narrow_from(growth->inbag, number * growth->x.n_rows),
               growth->moments ? RF_SPLITS : 0, growth->weights};
    RfStatus status = grow_tree(&space->grower, growth->keys[number], bag);
    if (status != RF_OK) return status;

    const Tree *tree = &space->grower.tree;
    const Layout *layout = &space->grower.layout;
    if (growth->moments) {
        const Placement *placement = repopulate(&space->honesty, tree, bag.counts, growth->prune);
        tree = &placement->tree;
        layout = &placement->layout;
    }
    if (!store_branches(plan->tree_buffer, number, tree, &space->grower)) return RF_NO_MEMORY;
    return fill_leaves(&space->filler, tree, layout, plan->tree_buffer, number);
}

RfStatus rf_grow(RfJob *job, const RfGrowth *growth, RfTreeBuffer *tree_buffer) {
    const RfRelabelling *relabelling = growth->splitting.relabelling;
    Plan plan = {.growth = growth, .job = job, .tree_buffer = tree_buffer};
    plan.setup = (RuleSetup){.splitting = &growth->splitting,
                             .y = &plan.training.y,
                             .survival = growth->survival,
                             .whole_weights = !growth->weights && !growth->subjects,
                             .max_rows = (int32_t)growth->x.n_rows,
                             .max_cases = growth->max_cases};
    plan.rule = find_rule(growth->splitting.rule, &plan.setup.variant);
    if (!plan.rule || !find_estimator(growth->leaves.estimator) ||
        (plan.rule == &gradient_rule && !(relabelling && find_relabelling(relabelling->name))))
        return RF_UNKNOWN_NAME;

    Arena arena = {0};
    RfStatus status = training_create(&plan.training, job, growth, &arena);
    if (status == RF_OK)
        status = row_cache_prepare(&plan.training, job, &growth->splitting, &arena);
    if (status == RF_OK)
        status =
            run_tasks(job, (Tasks){tree_buffer->n_trees, &plan, make_workspace, grow_one, false});
    arena_free(&arena);
    return status;
}
