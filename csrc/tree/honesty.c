#include "tree/honesty.h"

void honesty_create(Honesty *self, const RfGrowth *growth, Arena *arena) {
    int64_t max_nodes = 2 * growth->x.n_rows;
    self->query =
        (RfQuery){.forest = &self->forest, .end_tree = 1, .x = growth->x, .bag = RF_ESTIMATING};
    placement_create_for(&self->placement, &self->query, max_nodes, arena);
    self->nodes = NEW(arena, RfNode, max_nodes);
    self->covers = NEW(arena, RfCover, max_nodes);
    self->origins = NEW(arena, int32_t, max_nodes);
    self->leaf_numbers = NEW(arena, int32_t, max_nodes);
}

/* The first node from this one down that is a leaf or has rows on both sides. */
static int32_t past_empty_daughters(const Tree *tree, const Layout *layout, int32_t node) {
    while (tree->nodes[node].variable != LEAF) {
        int32_t left = tree->nodes[node].next;
        bool left_has_rows = cases_of(layout, left).n > 0;
        if (left_has_rows && cases_of(layout, left + 1).n > 0) break;
        node = left + !left_has_rows;
    }
    return node;
}

static int32_t copy_branches(Honesty *self, const Tree *tree, bool prune) {
    const Layout *layout = &self->placement.layout;
    int32_t n_nodes = 1;
    self->origins[0] = 0;
    for (int32_t node = 0; node < n_nodes; node++) {
        int32_t origin =
            prune ? past_empty_daughters(tree, layout, self->origins[node]) : self->origins[node];
        RfNode *copy = &self->nodes[node];
        *copy = tree->nodes[origin];
        self->covers[node] =
            (RfCover){(uint32_t)cases_of(layout, origin).n, tree->covers[origin].missing_left};
        if (copy->variable == LEAF) continue;
        self->origins[n_nodes] = copy->next;
        self->origins[n_nodes + 1] = copy->next + 1;
        copy->next = n_nodes;
        n_nodes += 2;
    }
    return n_nodes;
}

/* The leaves that are left keep their order, which is depth first. */
static void renumber_leaves(Honesty *self, int32_t n_nodes, int32_t n_old_leaves) {
    int32_t *numbers = self->leaf_numbers, *leaves = self->placement.leaves;
    for (int32_t leaf = 0; leaf < n_old_leaves; leaf++)
        numbers[leaf] = 0;
    for (int32_t node = 0; node < n_nodes; node++)
        if (self->nodes[node].variable == LEAF) numbers[self->nodes[node].next] = 1;
    for (int32_t leaf = 0, kept = 0; leaf < n_old_leaves; leaf++)
        numbers[leaf] = (kept += numbers[leaf]) - 1;
    for (int32_t node = 0; node < n_nodes; node++)
        if (self->nodes[node].variable == LEAF)
            self->nodes[node].next = numbers[self->nodes[node].next];
    for (int64_t row = 0; row < self->query.x.n_rows; row++)
        if (leaves[row] >= 0) leaves[row] = numbers[leaves[row]];
}

const Placement *repopulate(Honesty *self, const Tree *tree, RfNarrow roles, bool prune) {
    Placement *placement = &self->placement;
    self->node_start[1] = tree->n_nodes;
    self->forest = (RfForest){.n_trees = 1,
                              .keys = &tree->key,
                              .node_start = self->node_start,
                              .subset_start = &self->subset_start,
                              .term_start = &self->subset_start, /* 0, as that is */
                              .terms = tree->terms,
                              .nodes = tree->nodes,
                              .covers = tree->covers,
                              .subsets = tree->subsets};
    self->query.inbag = roles;
    place_rows(placement, 0, NULL);

    int32_t n_nodes = copy_branches(self, tree, prune);
    renumber_leaves(self, n_nodes, n_leaves_of(tree));
    placement->tree =
        (Tree){n_nodes, self->nodes, self->covers, tree->subsets, tree->terms, tree->key};
    layout_by_leaf(&placement->layout, &placement->tree, placement->leaves, (Bag){.role = 0}, NULL,
                   (int32_t)self->query.x.n_rows);
    return placement;
}
