#include "support/sampler.h"

void sampler_create(Sampler *sampler, int32_t n_items, const double *weights, Arena *arena) {
    sampler->n_items = n_items;
    sampler->items = NEW(arena, int32_t, n_items);
    sampler->weights = weights;
    sampler->sums = weights ? NEW(arena, double, 2 * (int64_t)n_items) : NULL;
}

void sampler_reset(Sampler *sampler) {
    int64_t n = sampler->n_items;
    int32_t *restrict items = sampler->items, count = 0;
    for (int32_t item = 0; item < n; item++)
        if (!sampler->weights || sampler->weights[item] > 0) items[count++] = item;
    sampler->full = sampler->left = count;
    if (!sampler->weights) return;
    for (int64_t at = 2 * n - 1; at > 0; at--)
        sampler->sums[at] =
            at >= n ? sampler->weights[at - n] : sampler->sums[2 * at] + sampler->sums[2 * at + 1];
}

/* Sums are recomputed, not adjusted, so that no rounding error builds up. */
static void set_weight(Sampler *sampler, int32_t item, double weight) {
    int64_t at = (int64_t)sampler->n_items + item;
    sampler->sums[at] = weight;
    while ((at /= 2) > 0)
        sampler->sums[at] = sampler->sums[2 * at] + sampler->sums[2 * at + 1];
}

void sampler_refill(Sampler *sampler, int32_t left) {
    if (sampler->weights)
        for (int32_t at = sampler->left; at < left; at++)
            set_weight(sampler, sampler->items[at], sampler->weights[sampler->items[at]]);
    sampler->left = left;
}

/* A shuffle disturbs only the places of the items drawn and the places that they moved to. */
void sampler_undo(Sampler *sampler) {
    for (int32_t at = sampler->left; !sampler->weights && at < sampler->full; at++)
        if (sampler->items[at] < sampler->left)
            sampler->items[sampler->items[at]] = sampler->items[at];
    for (int32_t at = sampler->left; !sampler->weights && at < sampler->full; at++)
        sampler->items[at] = at;
    sampler_refill(sampler, sampler->full);
}

int32_t sampler_draw_and_replace(const Sampler *sampler, Random *random) {
    if (!sampler->weights) return sampler->items[random_below(random, sampler->left)];
    double point = random_unit(random) * sampler->sums[1];
    int64_t at = 1;
    while (at < sampler->n_items) {
        at *= 2;
        if (point >= sampler->sums[at] && sampler->sums[at + 1] > 0) point -= sampler->sums[at++];
    }
    return (int32_t)(at - sampler->n_items);
}

int32_t sampler_draw(Sampler *sampler, Random *random) {
    if (!sampler->weights) return random_take(random, sampler->items, sampler->left--);
    int32_t item = sampler_draw_and_replace(sampler, random);
    set_weight(sampler, item, 0);
    sampler->items[--sampler->left] = item;
    return item;
}
