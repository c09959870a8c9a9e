/* Left sums for many cut points from one addition a row. A row goes to the bucket between the two
 * cuts that enclose it, and a left daughter is a run of buckets. */
#ifndef RF_BUCKETS_H
#define RF_BUCKETS_H

#include "split/lanes.h"

enum { MOST_SERIES = 4 };

/* `items` holds `n_series` numbers for each row, which is 2 or 4. The lanes must be cut points. */
void sum_left_by_buckets(const Lanes *lanes, const double *items, int n_series,
                         double sums[][LANES]);

#endif
