#include "support/ranks.h"

#include <math.h>
#include <string.h>

#include "support/hints.h"
#include "support/sort.h"
#include "support/system_advice.h"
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
    double *values; /* of a column that is not stored as doubles */
} Scratch;

static void *make_scratch(const void *shared, Arena *arena) {
    const Ranking *ranking = shared;
    Scratch *scratch = NEW(arena, Scratch, 1);
    if (!scratch) return NULL;
    sorter_create(&scratch->sorter, ranking->x->n_rows, arena);
    scratch->ranks = NEW(arena, int32_t, ranking->x->n_rows);
    scratch->values = NEW(arena, double, ranking->x->columns ? ranking->x->n_rows : 0);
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

/* A table by byte takes the place of sorting. */
static void rank_bytes(const Ranking *ranking, const int8_t *values, RankedColumn *column) {
    int32_t n = (int32_t)ranking->x->n_rows, rank = 0, n_present = 0;
    uint8_t rank_of[256] = {0}, *ranks = column->ranks.data;
    for (int32_t row = 0; row < n; row++) {
        rank_of[values[row] - INT8_MIN] = 1;
        n_present += values[row] != INT8_MIN;
    }
    rank_of[0] = MISSING_RANK;
    for (int value = 1; value < 256; value++)
        rank_of[value] = (uint8_t)(rank += rank_of[value]);
    for (int32_t i = 0; i < n; i++)
        ranks[i] = rank_of[values[ranking->order[i]] - INT8_MIN];
    *column = (RankedColumn){{ranks, 1}, 0, rank, rank == n_present};
}

/* Ranks the stored values and one zero, and then spreads them over the rows, from the last. */
static int32_t rank_sparse(Scratch *scratch, const RfColumn *stored, int32_t n, bool *tie_free) {
    int32_t at = stored->n_stored, *ranks = scratch->ranks;
    if (at) memcpy(scratch->values, stored->values, (size_t)at * sizeof(double));
    scratch->values[at] = 0;
    int32_t highest = rank_values(scratch, scratch->values, at + 1, tie_free), of_zero = ranks[at];
    *tie_free &= at + 1 == n;
    for (int32_t row = n - 1; row >= 0; row--)
        ranks[row] = at && stored->rows[at - 1] == row ? ranks[--at] : of_zero;
    return highest;
}

static const double *as_doubles(const RfTable *x, int32_t number, double *room) {
    if (!x->columns) return column_of(x, number);
    if (x->columns[number].storage == RF_FLOAT64) return x->columns[number].values;
    for (int64_t row = 0; row < x->n_rows; row++)
        room[row] = stored_value(&x->columns[number], row);
    return room;
}

static bool is_stored_as(const RfTable *x, int32_t number, RfStorage storage) {
    return x->columns && x->columns[number].storage == storage && !x->n_levels[number];
}

static RfStatus rank_column(const void *shared, void *own, int64_t task) {
    const Ranking *ranking = shared;
    const RfTable *x = ranking->x;
    Scratch *scratch = own;
    int32_t number = (int32_t)task, n = (int32_t)x->n_rows, highest = x->n_levels[number];
    RankedColumn *column = &ranking->columns[number];
    if (is_stored_as(x, number, RF_INT8)) {
        rank_bytes(ranking, x->columns[number].values, column);
        return RF_OK;
    }
    column->n_levels = highest;
    if (is_stored_as(x, number, RF_SPARSE) && x->columns[number].n_stored < n) {
        highest = rank_sparse(scratch, &x->columns[number], n, &column->tie_free);
    } else {
        const double *values = as_doubles(x, number, scratch->values);
        for (int32_t row = 0; column->n_levels && row < n; row++)
            scratch->ranks[row] = isnan(values[row]) ? MISSING_RANK : (int32_t)values[row] + 1;
        if (!column->n_levels) highest = rank_values(scratch, values, n, &column->tie_free);
    }

    RfNarrow ranks = {column->ranks.data, bytes_for(highest)};
    for (int32_t i = 0; i < n; i++)
        narrow_set(ranks, i, (uint32_t)scratch->ranks[ranking->order[i]]);
    column->ranks = ranks;
    column->highest = highest;
    return RF_OK;
}

/* The words that a column's ranks can need. */
static int64_t room_for(const RfTable *x, int32_t number) {
    int64_t highest = x->n_levels[number]                  ? x->n_levels[number]
                      : is_stored_as(x, number, RF_INT8)   ? UINT8_MAX
                      : is_stored_as(x, number, RF_INT16)  ? UINT16_MAX
                      : is_stored_as(x, number, RF_SPARSE) ? x->columns[number].n_stored + 1
                                                           : x->n_rows;
    return (x->n_rows * bytes_for(highest) + 3) / 4;
}

RfStatus rank_columns(RfJob *job, const RfTable *x, const int32_t *order, Arena *arena,
                      RankedColumn **columns) {
    Ranking ranking = {x, order, *columns = NEW(arena, RankedColumn, x->n_columns)};
    int64_t n_words = 0;
    for (int32_t column = 0; column < x->n_columns; column++)
        n_words += room_for(x, column);
    uint32_t *room = NEW(arena, uint32_t, n_words);
    if (!room) return RF_NO_MEMORY;
    prefer_large_pages(room, (size_t)n_words * sizeof *room);
    for (int32_t column = 0; column < x->n_columns; room += room_for(x, column++))
        ranking.columns[column].ranks.data = room;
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
