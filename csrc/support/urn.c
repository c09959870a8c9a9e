#include "support/urn.h"

void urn_create(Urn *urn, int32_t n_items, const double *weights, Arena *arena) {
    urn->n_items = n_items;
    urn->items = NEW(arena, int32_t, n_items);
    urn->weights = weights;
    urn->sums = weights ? NEW(arena, double, 2 * (int64_t)n_items) : NULL;
}

void urn_reset(Urn *urn) {
    int64_t n = urn->n_items;
    int32_t *restrict items = urn->items, count = 0;
    for (int32_t item = 0; item < n; item++)
        if (!urn->weights || urn->weights[item] > 0) items[count++] = item;
    urn->full = urn->left = count;
    if (!urn->weights) return;
    for (int64_t at = 2 * n - 1; at > 0; at--)
        urn->sums[at] = at >= n ? urn->weights[at - n] : urn->sums[2 * at] + urn->sums[2 * at + 1];
}

/* Sums are recomputed, not adjusted, so that no rounding error builds up. */
static void set_weight(Urn *urn, int32_t item, double weight) {
    int64_t at = (int64_t)urn->n_items + item;
    urn->sums[at] = weight;
    while ((at /= 2) > 0)
        urn->sums[at] = urn->sums[2 * at] + urn->sums[2 * at + 1];
}

void urn_refill(Urn *urn, int32_t left) {
    if (urn->weights)
        for (int32_t at = urn->left; at < left; at++)
            set_weight(urn, urn->items[at], urn->weights[urn->items[at]]);
    urn->left = left;
}

/* A shuffle disturbs only the places of the items drawn and the places that they moved to. */
void urn_undo(Urn *urn) {
    for (int32_t at = urn->left; !urn->weights && at < urn->full; at++)
        if (urn->items[at] < urn->left) urn->items[urn->items[at]] = urn->items[at];
    for (int32_t at = urn->left; !urn->weights && at < urn->full; at++)
        urn->items[at] = at;
    urn_refill(urn, urn->full);
}

int32_t urn_draw_and_replace(const Urn *urn, Random *random) {
    if (!urn->weights) return urn->items[random_below(random, urn->left)];
    double point = random_unit(random) * urn->sums[1];
    int64_t at = 1;
    while (at < urn->n_items) {
        at *= 2;
        if (point >= urn->sums[at] && urn->sums[at + 1] > 0) point -= urn->sums[at++];
    }
    return (int32_t)(at - urn->n_items);
}

int32_t urn_draw(Urn *urn, Random *random) {
    if (!urn->weights) return random_take(random, urn->items, urn->left--);
    int32_t item = urn_draw_and_replace(urn, random);
    set_weight(urn, item, 0);
    urn->items[--urn->left] = item;
    return item;
}
