/* Reading the caller's tables and narrow integer arrays. */
#ifndef RF_TABLE_H
#define RF_TABLE_H

#include "rfsrc.h"
#include "support/hints.h"

static inline const double *column_of(const RfTable *table, int32_t column) {
    return table->values + column * table->n_rows;
}

double stored_value(const RfColumn *column, int64_t row);

/* For predictors, which need not be doubles. */
static inline double value_at(const RfTable *x, int32_t column, int64_t row) {
    if (UNLIKELY(x->columns != 0)) return stored_value(x->columns + column, row);
    return column_of(x, column)[row];
}

static inline int32_t n_causes_of(const RfTable *survival) {
    return survival->n_levels[RF_STATUS] - 1;
}

static inline bool has_entry(const RfTable *survival) {
    return survival->n_columns > RF_ENTRY_STEP;
}

static inline int32_t most_levels(const RfTable *table) {
    int32_t most = 0;
    for (int32_t column = 0; column < table->n_columns; column++)
        if (table->n_levels[column] > most) most = table->n_levels[column];
    return most;
}

static inline uint32_t narrow_get(RfNarrow array, int64_t at) {
    if (array.bytes == 1) return ((const uint8_t *)array.data)[at];
    if (array.bytes == 2) return ((const uint16_t *)array.data)[at];
    return ((const uint32_t *)array.data)[at];
}

static inline void narrow_set(RfNarrow array, int64_t at, uint32_t value) {
    if (array.bytes == 1)
        ((uint8_t *)array.data)[at] = (uint8_t)value;
    else if (array.bytes == 2)
        ((uint16_t *)array.data)[at] = (uint16_t)value;
    else
        ((uint32_t *)array.data)[at] = value;
}

static inline RfNarrow narrow_from(RfNarrow array, int64_t at) {
    return (RfNarrow){(char *)array.data + at * array.bytes, array.bytes};
}

#endif
