#include "split/timeline.h"

#include "support/table.h"

int64_t timeline_create(TimelineMaker *maker, const RfTable *y, int32_t max_rows, Arena *arena) {
    int64_t max_entries = has_entry(y) ? max_rows : 0, max_items = max_rows + max_entries;
    maker->steps = NEW(arena, int32_t, max_items);
    maker->statuses = NEW(arena, int32_t, max_items);
    maker->cases = NEW(arena, int32_t, 2 * max_entries);
    maker->weights = NEW(arena, double, 2 * max_entries);
    maker->entry_steps = NEW(arena, int32_t, max_entries);
    sorter_create(&maker->sorter, max_entries, arena);
    return max_items;
}

/* Merges the entries into the exits that are already listed, from the back, so that none is lost.
 */
static Timeline with_entries(TimelineMaker *self, const RfTable *y, const Cases *cases) {
    int32_t n = cases->n, latest = 0;
    for (int32_t i = 0; i < n; i++) {
        self->entry_steps[i] = (int32_t)column_of(y, RF_ENTRY_STEP)[cases->rows[i]];
        latest = self->entry_steps[i] > latest ? self->entry_steps[i] : latest;
    }
    const int32_t *earliest_first = order_integers(&self->sorter, self->entry_steps, n, 0, latest);
    for (int32_t at = 2 * n - 1, exit = n - 1, entered = 0; at >= 0; at--) {
        bool enters = entered < n &&
                      (exit < 0 || self->entry_steps[earliest_first[entered]] <= self->steps[exit]);
        int32_t own = self->cases[at] = enters ? earliest_first[entered++] : exit--;
        self->steps[at] = enters ? self->entry_steps[own] : self->steps[own];
        self->statuses[at] = enters ? 0 : self->statuses[own];
        self->weights[at] = enters ? -cases->weights[own] : cases->weights[own];
    }
    return (Timeline){2 * n, self->steps, self->statuses, self->weights, self->cases};
}

Timeline timeline_of(TimelineMaker *self, const RfTable *y, const Cases *cases) {
    const double *step = column_of(y, RF_STEP), *status = column_of(y, RF_STATUS);
    for (int32_t i = 0; i < cases->n; i++) {
        self->steps[i] = (int32_t)step[cases->rows[i]];
        self->statuses[i] = (int32_t)status[cases->rows[i]];
    }
    if (has_entry(y)) return with_entries(self, y, cases);
    return (Timeline){cases->n, self->steps, self->statuses, cases->weights, NULL};
}
