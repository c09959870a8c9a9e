#include "forest/shap_setup.h"

#include "forest/shap_walk.h"
#include "leaf/incidence.h"
#include "support/tasks.h"

/* One pass over the jumps serves a run of outputs that have one cause and increasing times. */
static void read_curves(const RfForest *forest, int64_t leaf, const RfOutputs *outputs,
                        Slice wanted, double *estimates) {
    const int32_t *causes = outputs->columns, *steps = outputs->steps;
    const RfJump *end = forest->jumps + forest->jump_start[leaf + 1];
    for (int32_t k = wanted.first; k < wanted.end;) {
        const RfJump *jump = forest->jumps + forest->jump_start[leaf];
        Incidence incidence = INCIDENCE_START;
        double sum = 0;
        do {
            for (; jump < end && jump->time < steps[k]; jump++) {
                double rise =
                    outputs->curve == RF_HAZARD ? jump->hazard : incidence_step(&incidence, *jump);
                sum += jump->cause == causes[k] ? rise : 0;
            }
            estimates[k++ - wanted.first] = curve_value(outputs->curve, sum);
        } while (k < wanted.end && causes[k] == causes[k - 1] && steps[k] >= steps[k - 1]);
    }
}

void read_leaf(const RfForest *forest, int64_t leaf, const RfOutputs *outputs, Slice wanted,
               double *estimates) {
    if (outputs->steps)
        read_curves(forest, leaf, outputs, wanted, estimates);
    else
        for (int32_t k = wanted.first; k < wanted.end; k++)
            estimates[k - wanted.first] =
                forest->values[leaf * forest->width + outputs->columns[k]];
}

typedef struct {
    const RfQuery *query;
    const RfOutputs *outputs;
    double *sums;   /* tree x output */
    double *shares; /* by tree, like the next */
    Longest *longest;
} ShapSetup;

typedef struct {
    Walk walk;
    double *estimates;
} Scratch;

static void *make_scratch(const void *shared, Arena *arena) {
    const ShapSetup *self = shared;
    Scratch *scratch = NEW(arena, Scratch, 1);
    if (!scratch) return NULL;
    walk_create(&scratch->walk, self->query, arena);
    scratch->estimates = NEW(arena, double, self->outputs->count);
    return scratch;
}

static Longest longer(Longest a, Longest b) {
    return (Longest){a.depth > b.depth ? a.depth : b.depth,
                     a.n_variables > b.n_variables ? a.n_variables : b.n_variables};
}

static RfStatus setup_tree(const void *shared, void *own, int64_t task) {
    const ShapSetup *self = shared;
    Scratch *scratch = own;
    Walk *walk = &scratch->walk;
    const RfForest *forest = self->query->forest;
    int32_t number = self->query->first_tree + (int32_t)task, count = self->outputs->count;
    walk_start(walk, tree_of(forest, number));
    do {
        if (walk->leaving || walk_node(walk).variable != LEAF) continue;
        Edge edge = walk->path[walk->depth];
        self->longest[task] = longer(self->longest[task], (Longest){walk->depth, edge.n_variables});
        int64_t leaf = forest->leaf_start[number] + walk_node(walk).next;
        if (!has_estimate(forest, leaf)) continue;
        read_leaf(forest, leaf, self->outputs, (Slice){0, count}, scratch->estimates);
        for (int32_t k = 0; k < count; k++)
            self->sums[task * count + k] += edge.path_share * scratch->estimates[k];
        self->shares[task] += edge.path_share;
    } while (walk_on(walk));
    return RF_OK;
}

RfStatus setup_forest(RfJob *job, const RfQuery *query, const RfOutputs *outputs,
                      double *base_values, Longest *longest) {
    Arena arena = {0};
    int64_t n_trees = query->end_tree - query->first_tree, count = outputs->count;
    ShapSetup self = {query, outputs, NEW(&arena, double, n_trees *count),
                      NEW(&arena, double, n_trees), NEW(&arena, Longest, n_trees)};
    RfStatus status = arena.failed
                          ? RF_NO_MEMORY
                          : run_tasks(job, (Tasks){n_trees, &self, make_scratch, setup_tree, true});
    *longest = (Longest){0, 0};
    for (int64_t tree = 0; status == RF_OK && tree < n_trees; tree++)
        *longest = longer(*longest, self.longest[tree]);
    for (int64_t k = 0; status == RF_OK && k < count; k++) {
        double sum = 0, share = 0;
        for (int64_t tree = 0; tree < n_trees; tree++) {
            sum += self.sums[tree * count + k];
            share += self.shares[tree];
        }
        base_values[k] = sum / share;
    }
    arena_free(&arena);
    return status;
}
