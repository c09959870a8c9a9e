#include "tree/row_cache.h"

#include "support/hints.h"
#include "support/table.h"

enum { CELLS_IN_CACHE = 1 << 15 };

void row_cache_create(RowCache *row_cache, const Training *whole, int64_t max_rows, Arena *arena) {
    int32_t p = max_rows ? whole->x->n_columns : 0;
    *row_cache = (RowCache){NEW(arena, int32_t, max_rows),
                            NEW(arena, int32_t, max_rows),
                            NEW(arena, double, whole->y.n_columns *max_rows),
                            NEW(arena, bool, max_rows),
                            NEW(arena, RankedColumn, p),
                            NEW(arena, uint32_t, p *max_rows)};
}

bool row_cache_pays(const Training *from, int32_t n, const RfSplitting *options) {
    int64_t n_columns = from->x->n_columns + from->y.n_columns, reads = 0;
    if (n > from->y.n_rows / ROW_CACHE_RATIO || from->y.n_rows * n_columns < CELLS_IN_CACHE)
        return false;
    for (uint32_t size = (uint32_t)n; size >= options->min_size && size >= 8; size /= 2)
        reads += options->mtry + 2;
    return 2 * reads >= 3 * n_columns;
}

KERNEL void copy_ranks(int32_t bytes, void *to, void *from, const int32_t *rows, int32_t n) {
    for (int32_t i = 0; i < n; i++)
        narrow_set((RfNarrow){to, bytes}, i, narrow_get((RfNarrow){from, bytes}, rows[i]));
}

Training row_cache_take(RowCache *row_cache, const Training *from, int32_t *rows, int32_t n) {
    uint32_t *room = row_cache->ranks;
    for (int32_t variable = 0; variable < from->x->n_columns; variable++) {
        RfNarrow ranks = from->columns[variable].ranks;
        if (ranks.bytes == 1)
            copy_ranks(1, room, ranks.data, rows, n);
        else if (ranks.bytes == 2)
            copy_ranks(2, room, ranks.data, rows, n);
        else
            copy_ranks(4, room, ranks.data, rows, n);
        row_cache->columns[variable] = from->columns[variable];
        row_cache->columns[variable].ranks.data = room;
        room += ((int64_t)n * ranks.bytes + 3) / 4;
    }
    for (int32_t column = 0; column < from->y.n_columns; column++)
        for (int32_t i = 0; i < n; i++)
            row_cache->y[(int64_t)column * n + i] = column_of(&from->y, column)[rows[i]];
    for (int32_t i = 0; i < n; i++) {
        row_cache->order[i] = from->order[rows[i]];
        row_cache->has_outcome[i] = !from->has_outcome || from->has_outcome[rows[i]];
        row_cache->rows[i] = rows[i];
        rows[i] = i;
    }
    RfTable y = {n, from->y.n_columns, row_cache->y, from->y.n_levels, NULL};
    return (Training){from->x, row_cache->order, y, row_cache->columns,
                      from->has_outcome ? row_cache->has_outcome : NULL};
}

void row_cache_return(const RowCache *row_cache, int32_t *rows, int32_t n) {
    for (int32_t i = 0; i < n; i++)
        rows[i] = row_cache->rows[rows[i]];
}
