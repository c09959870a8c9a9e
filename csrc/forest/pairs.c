/* Proximities, forest weights and distances: sums over trees for every pair of rows. */
#include "support/slices.h"
#include "support/tasks.h"
#include "tree/descent.h"

typedef struct {
    RfPairing pairing;
    const RfQuery *rows, *others;
    const uint8_t *marginal;
    const RfJob *job;
    Slices blocks;
    double *sums;
} Pairs;

typedef struct {
    Descent descent;
    Placement others;
    int32_t *leaf_nodes, *depths; /* by leaf, and by node */
    int32_t *other_depths;        /* by place in the others' layout */
    int32_t *reached;
} Workspace;

static void *make_workspace(const void *shared, Arena *arena) {
    const Pairs *pairs = shared;
    Workspace *space = NEW(arena, Workspace, 1);
    if (!space) return NULL;
    int32_t n_nodes = most_nodes(pairs->rows->forest);
    descent_create(&space->descent, pairs->rows, pairs->blocks.length, arena);
    placement_create(&space->others, pairs->others, arena);
    space->leaf_nodes = NEW(arena, int32_t, n_nodes);
    space->depths = NEW(arena, int32_t, n_nodes);
    space->reached = NEW(arena, int32_t, n_nodes);
    space->other_depths = NEW(arena, int32_t, pairs->others->x.n_rows);
    return space;
}

static void setup(Workspace *space) {
    const Tree *tree = &space->others.tree;
    for (int32_t node = 0; node < tree->n_nodes; node++) {
        Span span = space->others.layout.spans[node];
        int32_t depth = space->depths[node] = node ? space->depths[span.parent] + 1 : 0;
        if (tree->nodes[node].variable != LEAF) continue;
        space->leaf_nodes[tree->nodes[node].next] = node;
        for (int32_t at = span.begin; at < span.end; at++)
            space->other_depths[at] = depth;
    }
}

static bool is_marginal(const Pairs *pairs, const Tree *tree, RfNode split) {
    if (!is_oblique(split)) return pairs->marginal[split.variable];
    const RfTerm *term = terms_of(tree, split);
    while (term->variable != END && !pairs->marginal[term->variable])
        term++;
    return term->variable != END;
}

/* Lists the nodes of the leaves that a row reaches, and returns how many they are. */
static int32_t reach_leaves(const Pairs *pairs, const Tree *tree, int32_t row, int32_t *nodes) {
    int32_t count = 1;
    nodes[0] = 0;
    for (int32_t i = 0; i < count; i++)
        for (RfNode split; (split = tree->nodes[nodes[i]]).variable != LEAF;) {
            if (is_marginal(pairs, tree, split)) {
                nodes[i] = split.next;
                nodes[count++] = split.next + 1;
            } else {
                nodes[i] = daughter(tree, nodes[i], &pairs->rows->x, pairs->rows->row_keys, row);
            }
        }
    return count;
}

static void add_leaf_mates(RfPairing pairing, const Layout *layout, const int32_t *nodes,
                           int32_t n_nodes, double *sums) {
    double size = 0;
    for (int32_t k = 0; k < n_nodes; k++) {
        Cases mates = cases_of(layout, nodes[k]);
        for (int32_t i = 0; i < mates.n; i++)
            size += mates.weights[i];
    }
    if (pairing == RF_WEIGHT && size == 0) return;
    for (int32_t k = 0; k < n_nodes; k++) {
        Cases mates = cases_of(layout, nodes[k]);
        for (int32_t i = 0; i < mates.n; i++)
            sums[mates.rows[i]] += pairing == RF_WEIGHT ? mates.weights[i] / size : 1;
    }
}

/* Going up from the leaf, the rows of each sibling part from it at that sibling's parent. */
static void add_distances(const Workspace *space, int32_t node, double *sums) {
    const Layout *layout = &space->others.layout;
    int32_t own_depth = space->depths[node];
    for (int32_t parent; (parent = layout->spans[node].parent) >= 0; node = parent) {
        int32_t left = space->others.tree.nodes[parent].next;
        Span sibling = layout->spans[node == left ? left + 1 : left];
        for (int32_t at = sibling.begin; at < sibling.end; at++) {
            double depths = own_depth + space->other_depths[at];
            sums[layout->rows[at]] += (depths - 2 * space->depths[parent]) / depths;
        }
    }
}

static RfStatus add_block(const void *shared, void *scratch, int64_t block) {
    const Pairs *pairs = shared;
    Workspace *space = scratch;
    Slice rows = slice_of(pairs->blocks, block);
    for (int32_t tree = pairs->rows->first_tree; tree < pairs->rows->end_tree; tree++) {
        place_rows(&space->others, tree, NULL);
        setup(space);
        const Arrivals *arrivals = descend(&space->descent, tree, rows.first, rows.end);
        for (int32_t i = 0; i < arrivals->n; i++) {
            if (pairs->job->cancel) return RF_CANCELLED;
            double *sums = pairs->sums + arrivals->rows[i] * pairs->others->x.n_rows;
            int32_t *nodes = space->reached, n_nodes = 1;
            if (pairs->marginal && pairs->pairing != RF_DISTANCE)
                n_nodes = reach_leaves(pairs, &space->others.tree, arrivals->rows[i], nodes);
            else
                nodes[0] = space->leaf_nodes[arrivals->leaves[i]];
            if (pairs->pairing == RF_DISTANCE)
                add_distances(space, nodes[0], sums);
            else
                add_leaf_mates(pairs->pairing, &space->others.layout, nodes, n_nodes, sums);
        }
    }
    return RF_OK;
}

RfStatus rf_pairs(RfJob *job, RfPairing pairing, const RfQuery *rows, const RfQuery *others,
                  const uint8_t *marginal, double *sums) {
    /* Every block places all the others anew, which only distances have the work to repay. */
    int64_t longest = pairing == RF_DISTANCE ? 512 : 8192;
    Slices blocks = slice_up(rows->x.n_rows, job->threads, longest);
    Pairs pairs = {pairing, rows, others, marginal, job, blocks, sums};
    return run_tasks(job,
                     (Tasks){count_slices(pairs.blocks), &pairs, make_workspace, add_block, false});
}
