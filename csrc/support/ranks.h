/* Columns replaced by their ranks, in the narrowest integers that hold them. */
#ifndef RF_RANKS_H
#define RF_RANKS_H

#include "rfsrc.h"
#include "support/arena.h"

enum { MISSING_RANK = 0 }; /* values rank from 1, and a factor's level l has rank l + 1 */

typedef struct {
    RfNarrow ranks;
    int32_t n_levels, highest;
    bool tie_free; /* no two rows share a value */
} RankedColumn;

/* Ranks every column of x. Place i of a ranked column is row order[i]. */
RfStatus rank_columns(RfJob *job, const RfTable *x, const int32_t *order, Arena *arena,
                      RankedColumn **columns);

typedef struct {
    int32_t lowest, highest;
} Range;

enum { KEY_PADDING = 8 };

/* Copies the ranks of n > 0 rows to `keys`, which has room for KEY_PADDING more. */
Range gather_ranks(const RankedColumn *column, const int32_t *rows, int32_t n, int32_t *keys);

#endif
