/* Where rows land when a group of variables is perturbed. Only the rows under a split on one of
 * those variables go down again, and only from the first such split. */
#ifndef RF_PERTURB_H
#define RF_PERTURB_H

#include "tree/descent.h"

/* A node that splits on a variable, in a list of them. */
typedef struct {
    int64_t next; /* or -1 */
    int32_t node;
} Use;

typedef struct {
    const RfPerturbation *plan;
    Placement placement;
    Use *uses;
    int64_t n_uses, *first_use; /* by variable */
    int32_t *member;            /* by variable: 1 + its place in the group, or 0 */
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
