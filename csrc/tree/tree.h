/* One tree, and the step from a node to a daughter. */
#ifndef RF_TREE_H
#define RF_TREE_H

#include <math.h>

#include "rfsrc.h"
#include "support/hints.h"
#include "support/random.h"
#include "support/subset.h"
#include "support/terms.h"

enum { LEAF = -1 }; /* a leaf's variable */

typedef struct {
    int32_t n_nodes;
    const RfNode *nodes;
    const RfCover *covers;
    const uint32_t *subsets;
    const RfTerm *terms;
    uint64_t key;
} Tree;

static inline Tree tree_of(const RfForest *forest, int32_t number) {
    int64_t start = forest->node_start[number];
    return (Tree){(int32_t)(forest->node_start[number + 1] - start),
                  forest->nodes + start,
                  forest->covers + start,
                  forest->subsets + forest->subset_start[number],
                  forest->terms + forest->term_start[number],
                  forest->keys[number]};
}

static inline const double *leaf_values(const RfForest *forest, int32_t tree, int32_t leaf) {
    return forest->values + (forest->leaf_start[tree] + leaf) * forest->width;
}

static inline int64_t most_in_a_tree(const RfForest *forest, const int64_t *start) {
    int64_t most = 0;
    for (int32_t number = 0; number < forest->n_trees; number++) {
        int64_t count = start[number + 1] - start[number];
        most = count > most ? count : most;
    }
    return most;
}

static inline int32_t most_nodes(const RfForest *forest) {
    return (int32_t)most_in_a_tree(forest, forest->node_start);
}

static inline bool is_oblique(RfNode split) {
    return split.variable < LEAF;
}

static inline const RfTerm *terms_of(const Tree *tree, RfNode split) {
    return tree->terms + (LEAF - 1 - split.variable);
}

static inline int32_t n_leaves_of(const Tree *tree) {
    return (tree->n_nodes + 1) / 2;
}

/* Drawing one of the node's observed values and comparing it with the cut comes to this coin. The
 * toss depends on the tree, node and row alone, so prediction retraces what growing did. */
static inline bool missing_goes_left(const Tree *tree, int32_t node, uint64_t row_key) {
    Random coin = random_stream(subkey(subkey(tree->key, STREAM_MISSING), (uint64_t)node), row_key);
    return random_unit(&coin) < tree->covers[node].missing_left;
}

static inline uint64_t key_of_row(const uint64_t *row_keys, int32_t row) {
    return row_keys ? row_keys[row] : (uint64_t)row;
}

/* The daughter of an inner node that a row goes to. */
static inline int32_t daughter(const Tree *tree, int32_t node, const RfTable *x,
                               const uint64_t *row_keys, int32_t row) {
    RfNode split = tree->nodes[node];
    if (UNLIKELY(is_oblique(split)))
        return split.next + (sum_terms(terms_of(tree, split), x, row) > split.cut);
    double value = value_at(x, split.variable, row);
    if (isnan(value)) return split.next + !missing_goes_left(tree, node, key_of_row(row_keys, row));
    if (x->n_levels[split.variable])
        return split.next + !in_subset(tree->subsets + (int64_t)split.cut, (int32_t)value);
    return split.next + (value > split.cut);
}

#endif
