/* One row's forest weights: in each tree the members of its leaf share one unit equally. */
#ifndef RF_NEIGHBOURS_H
#define RF_NEIGHBOURS_H

#include "forest/routes.h"

typedef struct {
    const int32_t *first, *end;
} Mates;

typedef struct {
    const RfNeighbours *source;
    int32_t n;
    int32_t *bins;   /* those with any weight, in increasing order */
    double *weights; /* of those bins; they add up to 1 */
    double total;    /* their sum before that, over the number of trees with a member to offer */
    Mates *mates;    /* by tree */
    double *sums;    /* by bin; all 0 between rows */
    uint32_t *marks; /* a bit for each bin; the same */
} Neighbourhood;

Neighbourhood *neighbourhood_create(const RfNeighbours *source, Arena *arena);
void neighbourhood_find(Neighbourhood *self, const Route *route);

#endif
