/* Where rows land when a group of variables is perturbed. Only the rows under a split on one of
 * those variables go down again, and only from the first such split. */
#ifndef RF_PERTURB_H
#define RF_PERTURB_H

#include "tree/descent.h"

typedef struct {
    const RfPerturbation *plan;
    Placement placement;
    int32_t *first_node, *next_node; /* a list of nodes for each variable */
    int32_t *member;                 /* by variable: 1 + its place in the group, or 0 */
    int32_t *shuffled;
    Walker *walkers;
    Arrivals moved; /* after the rows, for each member: the rows whose values they use instead */
} Perturber;

void perturber_create(Perturber *perturber, const RfQuery *query, const RfPerturbation *plan,
                      Arena *arena);

/* Places the rows in a tree as they are. */
void perturber_start(Perturber *perturber, int32_t tree);

/* The rows that went down again, and their new leaves. */
const Arrivals *perturb(Perturber *perturber, int32_t group);

#endif
