#include "tree/census.h"

void census_create(Census *census, const RfGrowth *growth, Arena *arena) {
    *census = (Census){.subjects = growth->subjects,
                       .seen = NEW(arena, uint64_t, growth->subjects ? growth->x.n_rows : 0)};
}

void census_start(Census *census, Bag bag, uint32_t largest_count) {
    census->bag = bag;
    census->one_each = largest_count == 1 && !census->subjects;
}

uint32_t census_count(Census *census, Cases cases, const int32_t *order) {
    if (census->one_each) return (uint32_t)cases.n;
    uint32_t size = 0;
    if (!census->subjects && !census->bag.weights) {
        for (int32_t i = 0; i < cases.n; i++)
            size += (uint32_t)(int32_t)cases.weights[i];
        return size;
    }
    uint64_t count = ++census->n_counts;
    for (int32_t i = 0; i < cases.n; i++) {
        int32_t row = order[cases.rows[i]];
        bool is_new = !census->subjects || census->seen[census->subjects[row]] != count;
        if (census->subjects) census->seen[census->subjects[row]] = count;
        size += is_new * count_in(&census->bag, row);
    }
    return size;
}
