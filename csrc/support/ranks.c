#include "support/ranks.h"

#include <math.h>

#include "support/hints.h"
#include "support/sort.h"
#include "support/table.h"
#include "support/tasks.h"

typedef struct {
    const RfTable *x;
    const int32_t *order;
    RankedColumn *columns;
} Ranking;

typedef struct {
    Sorter sorter;
    int32_t *ranks; /* by row */
} Scratch;

static void *make_scratch(const void *shared, Arena *arena) {
    const Ranking *ranking = shared;
    Scratch *scratch = NEW(arena, Scratch, 1);
    if (!scratch) return NULL;
    sorter_create(&scratch->sorter, ranking->x->n_rows, arena);
    scratch->ranks = NEW(arena, int32_t, ranking->x->n_rows);
    return scratch;
}

static int32_t bytes_for(int64_t highest) {
    return highest <= UINT8_MAX ? 1 : highest <= UINT16_MAX ? 2 : 4;
}

/* Returns the highest rank. */
static int32_t rank_values(Scratch *scratch, const double *values, int32_t n, bool *tie_free) {
    const int32_t *order = order_doubles(&scratch->sorter, values, n);
    int32_t missing = 0, rank = 0;
    for (; missing < n && isnan(values[order[missing]]); missing++)
        scratch->ranks[order[missing]] = MISSING_RANK;
    double previous = NAN;
    for (int32_t i = missing; i < n; i++) {
        scratch->ranks[order[i]] = rank += values[order[i]] != previous;
        previous = values[order[i]];
    }
    *tie_free = rank == n - missing;
    return rank;
}

static RfStatus rank_column(const void *shared, void *own, int64_t number) {
    const Ranking *ranking = shared;
    Scratch *scratch = own;
    RankedColumn *column = &ranking->columns[number];
    const double *values = column_of(ranking->x, (int32_t)number);
    int32_t n = (int32_t)ranking->x->n_rows, highest = ranking->x->n_levels[number];
    column->n_levels = highest;
    if (column->n_levels == 0)
        highest = rank_values(scratch, values, n, &column->tie_free);
    else
        for (int32_t row = 0; row < n; row++)
            scratch->ranks[row] = isnan(values[row]) ? MISSING_RANK : (int32_t)values[row] + 1;

    RfNarrow ranks = {column->ranks.data, bytes_for(highest)};
    for (int32_t i = 0; i < n; i++)
        narrow_set(ranks, i, (uint32_t)scratch->ranks[ranking->order[i]]);
    column->ranks = ranks;
    column->highest = highest;
    return RF_OK;
}

RfStatus rank_columns(RfJob *job, const RfTable *x, const int32_t *order, Arena *arena,
                      RankedColumn **columns) {
    Ranking ranking = {x, order, *columns = NEW(arena, RankedColumn, x->n_columns)};
    int64_t highest = x->n_rows > most_levels(x) ? x->n_rows : most_levels(x);
    int64_t n_words = (x->n_rows * bytes_for(highest) + 3) / 4;
    uint32_t *room = NEW(arena, uint32_t, n_words * x->n_columns);
    if (!room) return RF_NO_MEMORY;
    for (int32_t column = 0; column < x->n_columns; column++)
        ranking.columns[column].ranks.data = room + column * n_words;
    return run_tasks(job, (Tasks){x->n_columns, &ranking, make_scratch, rank_column, true});
}

/* The range is a loop of its own, which can be vectorised. Padding spares it a remainder. */
KERNEL Range gather(RfNarrow ranks, const int32_t *rows, int32_t n, int32_t *restrict keys) {
    int32_t i = 0;
    for (; i + 4 <= n; i += 4)
        for (int k = 0; k < 4; k++)
            keys[i + k] = (int32_t)narrow_get(ranks, rows[i + k]);
    for (int k = 0; k < KEY_PADDING; k++)
        keys[i + k] = (int32_t)narrow_get(ranks, rows[i + k < n ? i + k : 0]);
    Range range = {INT32_MAX, 0};
    for (i = 0; i < ((n + 7) & ~7); i++) {
        range.lowest = keys[i] < range.lowest ? keys[i] : range.lowest;
        range.highest = keys[i] > range.highest ? keys[i] : range.highest;
    }
    return range;
}

Range gather_ranks(const RankedColumn *column, const int32_t *rows, int32_t n, int32_t *keys) {
    void *data = column->ranks.data;
    if (column->ranks.bytes == 1) return gather((RfNarrow){data, 1}, rows, n, keys);
    if (column->ranks.bytes == 2) return gather((RfNarrow){data, 2}, rows, n, keys);
    return gather((RfNarrow){data, 4}, rows, n, keys);
}
