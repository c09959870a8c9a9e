/* Growing a forest, a tree to a task. */
#include "forest/fill.h"
#include "support/table.h"
#include "support/tasks.h"
#include "tree/grow.h"

typedef struct {
    const RfGrowth *growth;
    const RfJob *job;
    RfHarvest *harvest;
    Training training;
    const SplitRule *rule;
    RuleSetup setup;
} Plan;

typedef struct {
    Grower grower;
    Filler filler;
} Workspace;

static void *make_workspace(const void *shared, Arena *arena) {
    const Plan *plan = shared;
    Workspace *space = NEW(arena, Workspace, 1);
    if (!space) return NULL;
    grower_create(&space->grower, &plan->training, plan->job, plan->rule, &plan->setup, arena);
    filler_create(&space->filler, &plan->growth->leaves, &plan->training.y, plan->setup.max_rows,
                  arena);
    return space;
}

static RfStatus grow_one(const void *shared, void *scratch, int64_t number) {
    const Plan *plan = shared;
    Workspace *space = scratch;
    const Grower *grower = &space->grower;
    RfNarrow counts = narrow_from(plan->growth->inbag, number * plan->growth->x.n_rows);
    RfStatus status = grow_tree(&space->grower, plan->growth->keys[number], counts);
    if (status != RF_OK) return status;

    int64_t n_nodes = grower->tree.n_nodes;
    if (!harvest_store(plan->harvest, number, RF_NODES, grower->nodes,
                       n_nodes * (int64_t)sizeof(RfNode)) ||
        !harvest_store(plan->harvest, number, RF_COVERS, grower->covers,
                       n_nodes * (int64_t)sizeof(RfCover)) ||
        !harvest_store(plan->harvest, number, RF_SUBSETS, grower->subsets,
                       grower->n_words * (int64_t)sizeof(uint32_t)))
        return RF_NO_MEMORY;
    return fill_leaves(&space->filler, &grower->tree, &grower->layout, plan->harvest, number);
}

RfStatus rf_grow(RfJob *job, const RfGrowth *growth, RfHarvest *harvest) {
    Plan plan = {.growth = growth, .job = job, .harvest = harvest};
    plan.setup = (RuleSetup){.splitting = &growth->splitting,
                             .y = &plan.training.y,
                             .survival = growth->leaves.survival,
                             .whole_weights = true,
                             .max_rows = (int32_t)growth->x.n_rows,
                             .max_cases = growth->max_cases};
    plan.rule = find_rule(growth->splitting.rule, &plan.setup.variant);
    if (!plan.rule || !find_estimator(growth->leaves.estimator)) return RF_UNKNOWN_NAME;

    Arena arena = {0};
    RfStatus status = training_create(&plan.training, job, growth, &arena);
    if (status == RF_OK)
        status = run_tasks(job, (Tasks){harvest->n_trees, &plan, make_workspace, grow_one, false});
    arena_free(&arena);
    return status;
}
