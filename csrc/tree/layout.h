/* Rows arranged so that those of each node of a tree lie together. */
#ifndef RF_LAYOUT_H
#define RF_LAYOUT_H

#include "support/arena.h"
#include "support/bag.h"
#include "support/cases.h"
#include "tree/tree.h"

typedef struct {
    int32_t begin, end, parent; /* the root's parent is -1 */
} Span;

/* Within a leaf the rows keep the order that they had at the root. */
typedef struct {
    int32_t *rows;
    double *weights;
    bool equal_weights; /* they need not then move with the rows */
    Span *spans;        /* by node */
    uint8_t *goes_right;
    int32_t *spare_rows;
    double *spare_weights;
    int32_t *leaf_end;
} Layout;

void layout_create(Layout *layout, int64_t max_rows, int64_t max_nodes, Arena *arena);

/* Puts at the root each row i for which the bag holds row order[i]. Returns the largest count. */
uint32_t layout_start(Layout *layout, Bag bag, const int32_t *order, int32_t n_rows);

/* Parts a node's rows between `left` and `left + 1`, by the flags in `goes_right`. */
void layout_split(Layout *layout, int32_t node, int32_t left);

/* Lays out a finished tree from each row's leaf, which is -1 for a row to leave out. Rows are taken
 * in `order` if there is one. */
void layout_by_leaf(Layout *layout, const Tree *tree, const int32_t *leaves, Bag bag,
                    const int32_t *order, int32_t n_rows);

static inline Cases cases_of(const Layout *layout, int32_t node) {
    Span span = layout->spans[node];
    return (Cases){span.end - span.begin, layout->rows + span.begin, layout->weights + span.begin};
}

#endif
