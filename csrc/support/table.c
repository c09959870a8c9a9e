#include "support/table.h"

#include <math.h>

static double sparse_value(const RfColumn *column, int64_t row) {
    int32_t low = 0;
    for (int32_t left = column->n_stored; left > 1; left -= left / 2)
        low += column->rows[low + left / 2] <= row ? left / 2 : 0;
    return column->n_stored && column->rows[low] == row ? ((const double *)column->values)[low] : 0;
}

double stored_value(const RfColumn *column, int64_t row) {
    if (column->storage == RF_INT8) {
        int8_t value = ((const int8_t *)column->values)[row];
        return value == INT8_MIN ? (double)NAN : value;
    }
    if (column->storage == RF_INT16) {
        int16_t value = ((const int16_t *)column->values)[row];
        return value == INT16_MIN ? (double)NAN : value;
    }
    if (column->storage == RF_FLOAT32) return ((const float *)column->values)[row];
    if (column->storage == RF_SPARSE) return sparse_value(column, row);
    return ((const double *)column->values)[row];
}
