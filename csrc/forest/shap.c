/* Exact path-dependent SHAP values (Lundberg and others, 2020).
 *
 * On the path to a leaf, let variable j have the product z_j of its edges' shares, and o_j = 1 if
 * the row follows all those edges, else 0. Shapley's weights are beta integrals, so with
 * f_j(t) = z_j (1 - t) + o_j t, a leaf of value v gives variable i the integral over (0, 1) of
 *
 *     v (o_i - z_i) prod_{j != i} f_j  =  v prod_j f_j (o_i / f_i - 1) / (1 - t).
 *
 * The term o_i / f_i starts at 1 and changes only at the edges on i. So each edge credits its
 * variable with that change, times the sum of v prod_j f_j over the leaves under it: one pass down
 * for the products and one up for the sums. The integrand is a polynomial, which Gauss-Legendre
 * points integrate exactly. The products only shrink, and are never divided out again, so depth
 * costs no accuracy. */
#include <string.h>

#include "forest/shap_quadrature.h"
#include "forest/shap_setup.h"
#include "forest/shap_walk.h"
#include "support/hints.h"
#include "support/tasks.h"

/* A task takes so many rows, one to a vector lane, and so many outputs through all the trees. */
enum { BLOCK_ROWS = 16, FEW_ROWS = 2, BLOCK_OUTPUTS = 8 };

typedef double ByRow[BLOCK_ROWS];

typedef struct {
    const RfJob *job;
    const RfQuery *query;
    const RfOutputs *outputs;
    Slices row_blocks, output_blocks;
    Longest longest;
    Quadrature rule;
    double *base_values, *values;
} Shap;

/* What is known at one depth of the walk, where the edge is on variable i. */
typedef struct {
    ByRow follows;    /* o_i */
    double *inverses; /* by point: 1 / f_i, for a row that follows */
    ByRow *products;  /* by point: prod_j f_j, times the point's weight over 1 - t */
    ByRow *sums;      /* output x point: of v times the products, over the leaves walked so far */
} Level;

typedef struct {
    Slice rows, outputs;
    Walk walk;
    Level *levels;
    ByRow *credits; /* variable x output */
    int32_t counts[BLOCK_ROWS];
} Block;

static void *make_block(const void *shared, Arena *arena) {
    const Shap *self = shared;
    int64_t n_levels = self->longest.depth + 1, n = self->rule.n;
    int64_t width = self->output_blocks.length;
    Block *block = NEW(arena, Block, 1);
    if (!block) return NULL;
    walk_create(&block->walk, self->query, arena);
    block->levels = NEW(arena, Level, n_levels);
    block->credits = NEW(arena, ByRow, self->query->x.n_columns * width);
    double *inverses = NEW(arena, double, n_levels *n);
    ByRow *cells = NEW(arena, ByRow, n_levels * n * (1 + width));
    if (arena->failed) return NULL;
    for (int64_t depth = 0; depth < n_levels; depth++, inverses += n, cells += n * (1 + width))
        block->levels[depth] = (Level){.inverses = inverses, .products = cells, .sums = cells + n};

    Level *root = block->levels;
    for (int32_t q = 0; q < n; q++) {
        root->inverses[q] = 1;
        for (int r = 0; r < BLOCK_ROWS; r++) {
            root->follows[r] = 1;
            root->products[q][r] = self->rule.weights[q] / self->rule.complements[q];
        }
    }
    return block;
}

/* A right daughter comes after its sister, whose rows are still in the level. */
static void follow_edge(const RfQuery *query, Block *block) {
    const Walk *walk = &block->walk;
    const Edge *edge = walk->path + walk->depth;
    const double *before = block->levels[edge->earlier].follows;
    double *follows = block->levels[walk->depth].follows;
    for (int32_t r = 0, row = block->rows.first; row < block->rows.end; r++, row++)
        if (edge->left) {
            int32_t way = daughter(&walk->tree, edge[-1].node, &query->x, query->row_keys, row);
            follows[r] = before[r] * (way == edge->node);
        } else {
            follows[r] = before[r] - follows[r];
        }
}

/* Multiplies the products by the new f_i over the old, which is the edge's share if o_i was 0. */
KERNEL void enter_node(int lanes, const Shap *self, Block *block) {
    const Quadrature rule = self->rule;
    const Edge edge = block->walk.path[block->walk.depth];
    Level *level = block->levels + block->walk.depth;
    const Level *earlier = block->levels + edge.earlier;
    follow_edge(self->query, block);
    for (int32_t q = 0; q < rule.n; q++) {
        double absent = edge.variable_share * rule.complements[q], inverse = earlier->inverses[q];
        level->inverses[q] = 1 / (absent + rule.points[q]);
        double if_before = absent * inverse, if_still = rule.points[q] * inverse;
        const double *restrict above = level[-1].products[q];
        double *restrict products = level->products[q];
        for (int r = 0; r < lanes; r++)
            products[r] =
                above[r] * ((1 - earlier->follows[r]) * edge.share +
                            earlier->follows[r] * if_before + level->follows[r] * if_still);
    }
    if (walk_node(&block->walk).variable != LEAF)
        memset(level->sums, 0, sizeof(ByRow) * (size_t)(rule.n * self->output_blocks.length));
}

/* Credits the edge's variable for `scale` times a node's sums, and adds those to its parent's. */
KERNEL void pass_up(int lanes, int32_t n_points, const Level *level, const Level *earlier,
                    double scale, ByRow *restrict sums, ByRow *restrict parent,
                    double *restrict credits) {
    ByRow now = {0}, before = {0};
    for (int32_t q = 0; q < n_points; q++)
        for (int r = 0; r < lanes; r++) {
            now[r] += sums[q][r] * level->inverses[q];
            before[r] += sums[q][r] * earlier->inverses[q];
            parent[q][r] += scale * sums[q][r];
        }
    for (int r = 0; r < lanes; r++)
        credits[r] += scale * (level->follows[r] * now[r] - earlier->follows[r] * before[r]);
}

/* Leaves are measured from the base value, so one without an estimate can add nothing. */
KERNEL void leave_node(int lanes, const Shap *self, Block *block, int64_t first_leaf) {
    const Edge edge = block->walk.path[block->walk.depth];
    const Level *level = block->levels + block->walk.depth, *earlier = block->levels + edge.earlier;
    ByRow *credits = block->credits + (int64_t)edge.variable * self->output_blocks.length;
    int32_t n = self->rule.n, n_outputs = block->outputs.end - block->outputs.first;
    RfNode node = walk_node(&block->walk);
    if (node.variable != LEAF) {
        for (int32_t k = 0; k < n_outputs; k++)
            pass_up(lanes, n, level, earlier, 1, level->sums + k * n, level[-1].sums + k * n,
                    credits[k]);
    } else if (has_estimate(self->query->forest, first_leaf + node.next)) {
        double estimates[BLOCK_OUTPUTS];
        const double *base_values = self->base_values + block->outputs.first;
        read_leaf(self->query->forest, first_leaf + node.next, self->outputs, block->outputs,
                  estimates);
        for (int32_t k = 0; k < n_outputs; k++)
            pass_up(lanes, n, level, earlier, estimates[k] - base_values[k], level->products,
                    level[-1].sums + k * n, credits[k]);
    }
}

KERNEL void explain_tree(int lanes, const Shap *self, Block *block, int64_t first_leaf) {
    while (!self->job->cancel && walk_on(&block->walk))
        if (block->walk.leaving)
            leave_node(lanes, self, block, first_leaf);
        else
            enter_node(lanes, self, block);
}

/* As in a prediction, a row's mean is over the trees in which its own leaf has an estimate. */
static void count_estimates(const RfQuery *query, Block *block, int64_t first_leaf) {
    const Tree *tree = &block->walk.tree;
    for (int32_t r = 0, row = block->rows.first; row < block->rows.end; r++, row++) {
        int32_t node = 0;
        while (tree->nodes[node].variable != LEAF)
            node = daughter(tree, node, &query->x, query->row_keys, row);
        block->counts[r] += has_estimate(query->forest, first_leaf + tree->nodes[node].next);
    }
}

static void write_means(const Shap *self, const Block *block) {
    int64_t n_variables = self->query->x.n_columns;
    for (int32_t r = 0, row = block->rows.first; row < block->rows.end; r++, row++)
        for (int64_t variable = 0; variable < n_variables; variable++) {
            ByRow *credits = block->credits + variable * self->output_blocks.length;
            double *values = self->values + (row * n_variables + variable) * self->outputs->count;
            for (int32_t k = 0, at = block->outputs.first; at < block->outputs.end; k++, at++)
                values[at] = block->counts[r] ? credits[k][r] / block->counts[r] : NAN;
        }
}

static RfStatus explain_block(const void *shared, void *scratch, int64_t task) {
    const Shap *self = shared;
    const RfQuery *query = self->query;
    Block *block = scratch;
    block->rows = slice_of(self->row_blocks, task / count_slices(self->output_blocks));
    block->outputs = slice_of(self->output_blocks, task % count_slices(self->output_blocks));
    memset(block->credits, 0,
           sizeof(ByRow) * (size_t)query->x.n_columns * (size_t)self->output_blocks.length);
    memset(block->counts, 0, sizeof block->counts);
    for (int32_t number = query->first_tree; number < query->end_tree; number++) {
        int64_t first_leaf = query->forest->leaf_start[number];
        walk_start(&block->walk, tree_of(query->forest, number));
        count_estimates(query, block, first_leaf);
        if (block->rows.end - block->rows.first <= FEW_ROWS)
            explain_tree(FEW_ROWS, self, block, first_leaf);
        else
            explain_tree(BLOCK_ROWS, self, block, first_leaf);
        if (self->job->cancel) return RF_CANCELLED;
    }
    write_means(self, block);
    return RF_OK;
}

RfStatus rf_shap(RfJob *job, const RfQuery *query, const RfOutputs *outputs, double *base_values,
                 double *values) {
    Shap self = {.job = job,
                 .query = query,
                 .outputs = outputs,
                 .row_blocks = {(int32_t)query->x.n_rows, BLOCK_ROWS},
                 .output_blocks = slice_up(outputs->count, 1, BLOCK_OUTPUTS),
                 .base_values = base_values,
                 .values = values};
    RfStatus status = setup_forest(job, query, outputs, base_values, &self.longest);
    if (status != RF_OK) return status;
    Arena arena = {0};
    self.rule = quadrature_for_degree(self.longest.n_variables - 1, &arena);
    int64_t count = count_slices(self.row_blocks) * count_slices(self.output_blocks);
    status = arena.failed ? RF_NO_MEMORY
                          : run_tasks(job, (Tasks){count, &self, make_block, explain_block, false});
    arena_free(&arena);
    return status;
}
