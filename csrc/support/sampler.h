/* Draws items without replacement, with equal chances or in proportion to weights. */
#ifndef RF_SAMPLER_H
#define RF_SAMPLER_H

#include "support/arena.h"
#include "support/random.h"

typedef struct {
    int32_t n_items;
    int32_t full, left;    /* items inside at first and now; one of weight 0 never is */
    int32_t *items;        /* from `left` on: those drawn, the latest first */
    const double *weights; /* or NULL */
    double *sums;          /* a binary tree over the weights inside, its root at 1 */
} Sampler;

void sampler_create(Sampler *sampler, int32_t n_items, const double *weights, Arena *arena);

/* Puts every item inside, in a state that does not depend on earlier draws. */
void sampler_reset(Sampler *sampler);

/* Puts back the latest draws until `left` items are inside. */
void sampler_refill(Sampler *sampler, int32_t left);

/* As sampler_reset, for a sampler that has only been drawn from; the cost is that of the draws. */
void sampler_undo(Sampler *sampler);

int32_t sampler_draw(Sampler *sampler, Random *random);
int32_t sampler_draw_and_replace(const Sampler *sampler, Random *random);

#endif
