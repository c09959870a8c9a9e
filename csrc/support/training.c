#include "support/training.h"

#include <math.h>

#include "support/sort.h"
#include "support/table.h"

int32_t *outcome_order(const RfTable *y, bool survival, Arena *arena) {
    int32_t n = (int32_t)y->n_rows, *order = NEW(arena, int32_t, n);
    Arena temporary = {0};
    Sorter sorter;
    sorter_create(&sorter, survival ? n : 0, &temporary);
    if (temporary.failed) arena->failed = true;
    if (!arena->failed) {
        const int32_t *by_time = survival ? order_doubles(&sorter, column_of(y, RF_TIME), n) : NULL;
        for (int32_t i = 0; i < n; i++)
            order[i] = by_time ? by_time[n - 1 - i] : i;
    }
    arena_free(&temporary);
    return arena->failed ? NULL : order;
}

static void reorder(RfTable *table, const int32_t *order, Arena *arena) {
    double *values = NEW(arena, double, table->n_rows * table->n_columns);
    if (!values) return;
    for (int32_t column = 0; column < table->n_columns; column++)
        for (int64_t i = 0; i < table->n_rows; i++)
            values[column * table->n_rows + i] = column_of(table, column)[order[i]];
    table->values = values;
}

static const bool *find_outcomes(const Training *training, const double *weights, Arena *arena) {
    const RfTable *y = &training->y;
    bool *has_outcome = NEW(arena, bool, y->n_rows), all = true;
    for (int64_t row = 0; has_outcome && row < y->n_rows; row++) {
        int32_t column = 0;
        while (column < y->n_columns && isnan(column_of(y, column)[row]))
            column++;
        has_outcome[row] = column < y->n_columns && (!weights || weights[training->order[row]] > 0);
        all &= has_outcome[row];
    }
    return all ? NULL : has_outcome;
}

RfStatus training_create(Training *training, RfJob *job, const RfGrowth *growth, Arena *arena) {
    training->x = &growth->x;
    training->y = growth->y;
    training->order = outcome_order(&growth->y, growth->survival, arena);
    if (growth->survival) reorder(&training->y, training->order, arena);
    training->has_outcome = find_outcomes(training, growth->weights, arena);
    if (arena->failed) return RF_NO_MEMORY;
    return rank_columns(job, &growth->x, training->order, arena, &training->columns);
}
