#include "tree/row_cache.h"

#include <string.h>

#include "support/slices.h"
#include "support/system_advice.h"
#include "support/table.h"
#include "support/tasks.h"

enum { CELLS_IN_CACHE = 1 << 15, BYTES_IN_CACHE = 1 << 20, LONGEST_RECORD = 512 };
enum { ROWS_A_TASK = 4096, ROWS_A_BLOCK = 64 };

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

/* Item i goes from `from[i] + offset`, or else from row `rows[i]` of `column`. */
KERNEL void copy_ranks(size_t bytes, char *restrict to, const char *const *from, int64_t offset,
                       const char *column, const int32_t *rows, int32_t n) {
#pragma GCC unroll 4
    for (int32_t i = 0; i < n; i++)
        memcpy(to + (size_t)i * bytes, from ? from[i] + offset : column + (size_t)rows[i] * bytes,
               bytes);
}

KERNEL void copy_column(int32_t bytes, char *to, const char *const *from, int64_t offset,
                        const char *column, const int32_t *rows, int32_t n) {
    if (bytes == 1)
        copy_ranks(1, to, from, offset, column, rows, n);
    else if (bytes == 2)
        copy_ranks(2, to, from, offset, column, rows, n);
    else
        copy_ranks(4, to, from, offset, column, rows, n);
}

typedef struct {
    const Training *whole;
    char *records;
    Slices rows;
} Records;

static RfStatus write_records(const void *shared, void *scratch, int64_t task) {
    const Records *self = shared;
    const Training *whole = self->whole;
    Slice rows = slice_of(self->rows, task);
    char *field = self->records;
    (void)scratch;
    for (int32_t variable = 0; variable < whole->x->n_columns; variable++) {
        RfNarrow ranks = whole->columns[variable].ranks;
        for (int64_t row = rows.first; row < rows.end; row++)
            for (int32_t byte = 0; byte < ranks.bytes; byte++)
                field[row * whole->record_bytes + byte] =
                    ((char *)ranks.data)[row * ranks.bytes + byte];
        field += ranks.bytes;
    }
    return RF_OK;
}

RfStatus row_cache_prepare(Training *whole, RfJob *job, const RfSplitting *options, Arena *arena) {
    int64_t n = whole->y.n_rows, bytes = 0;
    for (int32_t variable = 0; variable < whole->x->n_columns; variable++)
        bytes += whole->columns[variable].ranks.bytes;
    if (bytes > LONGEST_RECORD || n * bytes < BYTES_IN_CACHE || !options->nsplit ||
        !row_cache_pays(whole, (int32_t)(n / ROW_CACHE_RATIO), options))
        return RF_OK;
    Records self = {whole, NEW(arena, char, n *bytes), slice_up(n, job->threads, ROWS_A_TASK)};
    if (!self.records) return RF_NO_MEMORY;
    prefer_large_pages(self.records, (size_t)(n * bytes));
    whole->records = self.records;
    whole->record_bytes = bytes;
    return run_tasks(job, (Tasks){count_slices(self.rows), &self, NULL, write_records, true});
}

static void copy_records(RowCache *row_cache, const Training *from, const int32_t *rows,
                         int32_t n) {
    const char *records[ROWS_A_BLOCK];
    for (int32_t first = 0; first < n; first += ROWS_A_BLOCK) {
        int32_t count = n - first < ROWS_A_BLOCK ? n - first : ROWS_A_BLOCK;
        for (int32_t i = 0; i < count; i++) {
            records[i] = from->records + rows[first + i] * from->record_bytes;
            PREFETCH(records[i]);
            PREFETCH(records[i] + from->record_bytes - 1);
        }
        int64_t offset = 0;
        for (int32_t variable = 0; variable < from->x->n_columns; variable++) {
            RfNarrow to = narrow_from(row_cache->columns[variable].ranks, first);
            copy_column(to.bytes, to.data, records, offset, NULL, NULL, count);
            offset += to.bytes;
        }
    }
}

Training row_cache_take(RowCache *row_cache, const Training *from, int32_t *rows, int32_t n) {
    uint32_t *room = row_cache->ranks;
    for (int32_t variable = 0; variable < from->x->n_columns; variable++) {
        RfNarrow ranks = from->columns[variable].ranks;
        if (!from->records) copy_column(ranks.bytes, (char *)room, NULL, 0, ranks.data, rows, n);
        row_cache->columns[variable] = from->columns[variable];
        row_cache->columns[variable].ranks.data = room;
        room += ((int64_t)n * ranks.bytes + 3) / 4;
    }
    if (from->records) copy_records(row_cache, from, rows, n);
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
    return (Training){from->x,
                      row_cache->order,
                      y,
                      row_cache->columns,
                      from->has_outcome ? row_cache->has_outcome : NULL,
                      NULL,
                      0};
}

void row_cache_return(const RowCache *row_cache, int32_t *rows, int32_t n) {
    for (int32_t i = 0; i < n; i++)
        rows[i] = row_cache->rows[rows[i]];
}
