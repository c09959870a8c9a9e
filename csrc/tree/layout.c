#include "tree/layout.h"

#include <string.h>

void layout_create(Layout *layout, int64_t max_rows, int64_t max_nodes, Arena *arena) {
    layout->rows = NEW(arena, int32_t, max_rows + 1);
    layout->weights = NEW(arena, double, max_rows + 1);
    layout->spans = NEW(arena, Span, max_nodes);
    layout->goes_right = NEW(arena, uint8_t, max_rows);
    layout->spare_rows = NEW(arena, int32_t, max_rows);
    layout->spare_weights = NEW(arena, double, max_rows);
    layout->leaf_end = NEW(arena, int32_t, max_nodes + 1);
}

uint32_t layout_start(Layout *layout, Bag bag, const int32_t *order, int32_t n_rows) {
    int32_t n = 0;
    uint32_t largest = 0;
    for (int32_t row = 0; row < n_rows; row++) {
        uint32_t count = count_in(&bag, order[row]);
        layout->rows[n] = row;
        layout->weights[n] = weight_in(&bag, order[row]);
        largest = count > largest ? count : largest;
        n += count > 0;
    }
    layout->equal_weights = largest == 1 && !bag.weights;
    layout->spans[0] = (Span){0, n, -1};
    return largest;
}

/* Each item is written to both sides and one side then advances, so nothing is mispredicted. */
static inline int32_t partition(void *items, void *spare, size_t size, const uint8_t *goes_right,
                                int32_t n) {
    char *left = items, *right = spare, item[sizeof(double)];
    size_t n_right = 0;
    for (size_t i = 0; i < (size_t)n; i++) {
        size_t goes = goes_right[i];
        memcpy(item, left + i * size, size);
        memcpy(left + (i - n_right) * size, item, size);
        memcpy(right + n_right * size, item, size);
        n_right += goes;
    }
    memcpy(left + ((size_t)n - n_right) * size, right, n_right * size);
    return n - (int32_t)n_right;
}

void layout_split(Layout *layout, int32_t node, int32_t left) {
    Span span = layout->spans[node];
    int32_t n = span.end - span.begin;
    int32_t middle = span.begin + partition(layout->rows + span.begin, layout->spare_rows,
                                            sizeof(int32_t), layout->goes_right, n);
    if (!layout->equal_weights)
        partition(layout->weights + span.begin, layout->spare_weights, sizeof(double),
                  layout->goes_right, n);
    layout->spans[left] = (Span){span.begin, middle, node};
    layout->spans[left + 1] = (Span){middle, span.end, node};
}

/* Leaves are numbered depth first, so the rows of a node's leaves lie together. */
static void find_spans(Layout *layout, const Tree *tree) {
    Span *spans = layout->spans;
    for (int32_t node = tree->n_nodes - 1; node >= 0; node--) {
        int32_t next = tree->nodes[node].next;
        if (tree->nodes[node].variable == LEAF) {
            spans[node] = (Span){next ? layout->leaf_end[next - 1] : 0, layout->leaf_end[next], -1};
            continue;
        }
        Span *left = &spans[next], *right = left + 1;
        left->parent = right->parent = node;
        spans[node] = (Span){left->begin < right->begin ? left->begin : right->begin,
                             left->end > right->end ? left->end : right->end, -1};
    }
}

void layout_by_leaf(Layout *layout, const Tree *tree, const int32_t *leaves, Bag bag,
                    const int32_t *order, int32_t n_rows) {
    int32_t *end = layout->leaf_end, n_leaves = n_leaves_of(tree);
    memset(end, 0, ((size_t)n_leaves + 1) * sizeof *end);
    for (int32_t row = 0; row < n_rows; row++)
        end[leaves[row] + 1]++;
    end[0] = 0;
    for (int32_t leaf = 1; leaf < n_leaves; leaf++)
        end[leaf] += end[leaf - 1];
    for (int32_t i = 0; i < n_rows; i++) {
        int32_t row = order ? order[i] : i;
        if (leaves[row] < 0) continue;
        int32_t at = end[leaves[row]]++;
        layout->rows[at] = row;
        layout->weights[at] = weight_in(&bag, row);
    }
    find_spans(layout, tree);
}
