#include "forest/fill.h"

void filler_create(Filler *filler, const RfLeaves *options, const RfTable *y, int64_t max_leaves,
                   Arena *arena) {
    *filler =
        (Filler){.setup = {options, y,
                           NEW(arena, double, options->survival ? y->n_rows + options->width : 0)},
                 .estimate = find_estimator(options->estimator)};
    filler->leaf_nodes = NEW(arena, int32_t, max_leaves);
    filler->jumps = NEW(arena, RfJump, options->survival ? y->n_rows : 0);
    filler->inherited = NEW(arena, double, options->width);
}

static bool any_missing(const double *values, int32_t width) {
    for (int32_t k = 0; k < width; k++)
        if (isnan(values[k])) return true;
    return false;
}

/* Where a leaf's rows all lack one of several outcomes, the nearest ancestor with it speaks. A leaf
 * that still lacks one, or has no rows, has no estimate at all. */
static void inherit(Filler *filler, const Layout *layout, int32_t node, double *values) {
    int32_t width = filler->setup.options->width;
    bool can_inherit = !filler->setup.options->survival && cases_of(layout, node).n > 0;
    while (can_inherit && any_missing(values, width) && (node = layout->spans[node].parent) >= 0) {
        Cases cases = cases_of(layout, node);
        filler->estimate(&filler->setup, &cases, filler->inherited, NULL);
        for (int32_t k = 0; k < width; k++)
            if (isnan(values[k])) values[k] = filler->inherited[k];
    }
    if (any_missing(values, width))
        for (int32_t k = 0; k < width; k++)
            values[k] = NAN;
}

RfStatus fill_leaves(Filler *filler, const Tree *tree, const Layout *layout,
                     RfTreeBuffer *tree_buffer, int64_t number) {
    int64_t n_leaves = n_leaves_of(tree), width = filler->setup.options->width, n_jumps = 0;
    int64_t n_counts = filler->setup.options->survival ? n_leaves : 0;
    double *values = tree_buffer_reserve(tree_buffer, number, RF_VALUES,
                                         n_leaves * width * (int64_t)sizeof *values);
    int32_t *counts = tree_buffer_reserve(tree_buffer, number, RF_JUMP_COUNTS,
                                          n_counts * (int64_t)sizeof *counts);
    if (!values || !counts) return RF_NO_MEMORY;

    for (int32_t node = 0; node < tree->n_nodes; node++)
        if (tree->nodes[node].variable == LEAF) filler->leaf_nodes[tree->nodes[node].next] = node;
    for (int64_t leaf = 0; leaf < n_leaves; leaf++, values += width) {
        Cases cases = cases_of(layout, filler->leaf_nodes[leaf]);
        int32_t count = filler->estimate(&filler->setup, &cases, values, filler->jumps + n_jumps);
        n_jumps += count;
        if (n_counts) counts[leaf] = count;
        if (any_missing(values, (int32_t)width))
            inherit(filler, layout, filler->leaf_nodes[leaf], values);
    }
    return tree_buffer_store(tree_buffer, number, RF_JUMPS, filler->jumps,
                             n_jumps * (int64_t)sizeof(RfJump))
               ? RF_OK
               : RF_NO_MEMORY;
}
