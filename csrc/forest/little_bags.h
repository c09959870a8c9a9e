/* The bootstrap of little bags (Sexton and Laake, 2009): how a score that each tree gives a row
 * varies between and within the groups of trees that share a half-sample. */
#ifndef RF_LITTLE_BAGS_H
#define RF_LITTLE_BAGS_H

#include "rfsrc.h"

/* A tree without a score has NaN, and its whole group is left out. */
RfSpread spread_of(const double *scores, int32_t n_trees, int32_t group_size, bool centred);

#endif
