#include "tree/excerpt.h"

#include "support/hints.h"
#include "support/table.h"

enum { CELLS_IN_CACHE = 1 << 15 };

void excerpt_create(Excerpt *excerpt, const Training *whole, int64_t max_rows, Arena *arena) {
    int32_t p = max_rows ? whole->x->n_columns : 0;
    *excerpt = (Excerpt){NEW(arena, int32_t, max_rows),
                         NEW(arena, int32_t, max_rows),
                         NEW(arena, double, whole->y.n_columns *max_rows),
                         NEW(arena, bool, max_rows),
                         NEW(arena, RankedColumn, p),
                         NEW(arena, uint32_t, p *max_rows)};
}

bool excerpt_pays(const Training *from, int32_t n, const RfSplitting *options) {
    int64_t n_columns = from->x->n_columns + from->y.n_columns, reads = 0;
    if (n > from->y.n_rows / EXCERPT_RATIO || from->y.n_rows * n_columns < CELLS_IN_CACHE)
        return false;
    for (uint32_t size = (uint32_t)n; size >= options->min_size && size >= 8; size /= 2)
        reads += options->mtry + 2;
    return 2 * reads >= 3 * n_columns;
}

KERNEL void copy_ranks(int32_t bytes, void *to, void *from, const int32_t *rows, int32_t n) {
    for (int32_t i = 0; i < n; i++)
        narrow_set((RfNarrow){to, bytes}, i, narrow_get((RfNarrow){from, bytes}, rows[i]));
}

Training excerpt_take(Excerpt *excerpt, const Training *from, int32_t *rows, int32_t n) {
    uint32_t *room = excerpt->ranks;
    for (int32_t variable = 0; variable < from->x->n_columns; variable++) {
        RfNarrow ranks = from->columns[variable].ranks;
        if (ranks.bytes == 1)
            copy_ranks(1, room, ranks.data, rows, n);
        else if (ranks.bytes == 2)
            copy_ranks(2, room, ranks.data, rows, n);
        else
            copy_ranks(4, room, ranks.data, rows, n);
        excerpt->columns[variable] = from->columns[variable];
        excerpt->columns[variable].ranks.data = room;
        room += ((int64_t)n * ranks.bytes + 3) / 4;
    }
    for (int32_t column = 0; column < from->y.n_columns; column++)
        for (int32_t i = 0; i < n; i++)
            excerpt->y[(int64_t)column * n + i] = column_of(&from->y, column)[rows[i]];
    for (int32_t i = 0; i < n; i++) {
        excerpt->order[i] = from->order[rows[i]];
        excerpt->has_outcome[i] = !from->has_outcome || from->has_outcome[rows[i]];
        excerpt->rows[i] = rows[i];
        rows[i] = i;
    }
    RfTable y = {n, from->y.n_columns, excerpt->y, from->y.n_levels};
    return (Training){from->x, excerpt->order, y, excerpt->columns,
                      from->has_outcome ? excerpt->has_outcome : NULL};
}

void excerpt_return(const Excerpt *excerpt, int32_t *rows, int32_t n) {
    for (int32_t i = 0; i < n; i++)
        rows[i] = excerpt->rows[rows[i]];
}
