#include "tree/node_sizer.h"

void node_sizer_create(NodeSizer *node_sizer, const RfGrowth *growth, Arena *arena) {
    *node_sizer =
        (NodeSizer){.subjects = growth->subjects,
                    .seen = NEW(arena, uint64_t, growth->subjects ? growth->x.n_rows : 0)};
}

void node_sizer_start(NodeSizer *node_sizer, Bag bag, uint32_t largest_count) {
    node_sizer->bag = bag;
    node_sizer->one_each = largest_count == 1 && !node_sizer->subjects;
}

uint32_t node_sizer_count(NodeSizer *node_sizer, Cases cases, const int32_t *order) {
    if (node_sizer->one_each) return (uint32_t)cases.n;
    uint32_t size = 0;
    if (!node_sizer->subjects && !node_sizer->bag.weights) {
        for (int32_t i = 0; i < cases.n; i++)
            size += (uint32_t)(int32_t)cases.weights[i];
        return size;
    }
    uint64_t count = ++node_sizer->n_counts;
    for (int32_t i = 0; i < cases.n; i++) {
        int32_t row = order[cases.rows[i]];
        bool is_new = !node_sizer->subjects || node_sizer->seen[node_sizer->subjects[row]] != count;
        if (node_sizer->subjects) node_sizer->seen[node_sizer->subjects[row]] = count;
        size += is_new * count_in(&node_sizer->bag, row);
    }
    return size;
}
