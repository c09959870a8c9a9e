/* The in-bag rows of a node, as split rules and leaf estimators see them. */
#ifndef RF_CASES_H
#define RF_CASES_H

#include <stdint.h>

/* A repeated row is listed once, with its count, times any sample weight, as its weight. With a
 * survival outcome the rows run from the latest time to the earliest. */
typedef struct {
    int32_t n;
    const int32_t *rows;
    const double *weights;
} Cases;

#endif
