/* Drawing the roles of a generalized forest's rows: whole clusters, in groups of trees that share a
 * half-sample (the "little bags" of Athey, Tibshirani and Wager, 2019). */
#include <string.h>

#include "support/random.h"
#include "support/tasks.h"

typedef struct {
    const RfSubsampling *plan;
    const uint64_t *keys;
    uint8_t *roles;
} Subsampling;

typedef struct {
    int32_t *clusters, *members;
} Scratch;

static void *make_scratch(const void *shared, Arena *arena) {
    const RfSubsampling *plan = ((const Subsampling *)shared)->plan;
    Scratch *scratch = NEW(arena, Scratch, 1);
    if (scratch)
        *scratch = (Scratch){NEW(arena, int32_t, plan->n_clusters),
                             NEW(arena, int32_t, plan->start[plan->n_clusters])};
    return scratch;
}

static void give_role(const RfSubsampling *plan, int32_t cluster, int role, int32_t *shuffled,
                      Random *random, uint8_t *roles) {
    const int32_t *members = plan->members + plan->start[cluster];
    int32_t size = (int32_t)(plan->start[cluster + 1] - plan->start[cluster]);
    bool every_row = size <= plan->most_rows;
    for (int32_t i = 0; i < size; i++)
        roles[members[i]] = (uint8_t)(RF_DRAWN | (every_row ? role : 0));
    if (every_row) return;
    memcpy(shuffled, members, (size_t)size * sizeof *members);
    for (int32_t taken = 0; taken < plan->most_rows; taken++)
        roles[random_take(random, shuffled, size - taken)] = (uint8_t)(RF_DRAWN | role);
}

static RfStatus draw_group(const void *shared, void *own, int64_t group) {
    const Subsampling *self = shared;
    const RfSubsampling *plan = self->plan;
    Scratch *scratch = own;
    int64_t first_tree = group * plan->group_size;
    Random random = random_stream(self->keys[first_tree], STREAM_RESAMPLE);
    int32_t *pool = scratch->clusters, n_pool = plan->n_clusters;
    for (int32_t cluster = 0; cluster < n_pool; cluster++)
        pool[cluster] = cluster;
    while (plan->group_size > 1 && n_pool > plan->n_clusters / 2)
        random_take(&random, pool, n_pool--);

    for (int64_t tree = first_tree; tree < first_tree + plan->group_size; tree++)
        for (int32_t drawn = 0; drawn < plan->n_drawn; drawn++) {
            int role = plan->n_splitting == plan->n_drawn ? RF_SPLITS | RF_ESTIMATES
                       : drawn < plan->n_splitting        ? RF_SPLITS
                                                          : RF_ESTIMATES;
            give_role(plan, random_take(&random, pool, n_pool - drawn), role, scratch->members,
                      &random, self->roles + tree * plan->start[plan->n_clusters]);
        }
    return RF_OK;
}

RfStatus rf_subsample(RfJob *job, const RfSubsampling *subsampling, int32_t n_trees,
                      const uint64_t *keys, uint8_t *roles) {
    Subsampling self = {subsampling, keys, roles};
    return run_tasks(
        job, (Tasks){n_trees / subsampling->group_size, &self, make_scratch, draw_group, true});
}
