/* Draws items without replacement, with equal chances or in proportion to weights. */
#ifndef RF_URN_H
#define RF_URN_H

#include "support/arena.h"
#include "support/random.h"

typedef struct {
    int32_t n_items;
    int32_t full, left;    /* items inside at first and now; one of weight 0 never is */
    int32_t *items;        /* from `left` on: those drawn, the latest first */
    const double *weights; /* or NULL */
    double *sums;          /* a binary tree over the weights inside, its root at 1 */
} Urn;

void urn_create(Urn *urn, int32_t n_items, const double *weights, Arena *arena);

/* Puts every item inside, in a state that does not depend on earlier draws. */
void urn_reset(Urn *urn);

/* Puts back the latest draws until `left` items are inside. */
void urn_refill(Urn *urn, int32_t left);

/* As urn_reset, for an urn that has only been drawn from; the cost is that of the draws. */
void urn_undo(Urn *urn);

int32_t urn_draw(Urn *urn, Random *random);
int32_t urn_draw_and_replace(const Urn *urn, Random *random);

#endif
