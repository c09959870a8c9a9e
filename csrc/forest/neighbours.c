#include "forest/neighbours.h"

#include "support/hints.h"

Neighbourhood *neighbourhood_create(const RfNeighbours *source, Arena *arena) {
    Neighbourhood *self = NEW(arena, Neighbourhood, 1);
    if (self)
        *self = (Neighbourhood){.source = source,
                                .bins = NEW(arena, int32_t, source->n_bins),
                                .weights = NEW(arena, double, source->n_bins),
                                .mates = NEW(arena, Mates, source->query->forest->n_trees),
                                .sums = NEW(arena, double, source->n_bins),
                                .marks = NEW(arena, uint32_t, source->n_bins / 32 + 1)};
    return self;
}

/* In a pass of their own, the lookups' cache misses overlap. */
static void find_mates(Neighbourhood *self, const Route *route) {
    const RfNeighbours *source = self->source;
    for (int32_t tree = 0; tree < route->forest->n_trees; tree++) {
        int32_t leaf = route->leaves[tree];
        const int64_t *start = source->start + route->forest->leaf_start[tree];
        self->mates[tree] =
            leaf < 0 ? (Mates){NULL, NULL}
                     : (Mates){source->members + start[leaf], source->members + start[leaf + 1]};
        PREFETCH(self->mates[tree].first);
    }
}

/* Returns false if there are no mates. */
static bool add_mates(Neighbourhood *self, Mates mates) {
    if (mates.first == mates.end) return false;
    const int32_t *bins = self->source->bins;
    const double *weights = self->source->weights;
    double share = 1 / (double)(mates.end - mates.first);
    for (const int32_t *mate = mates.first; mate < mates.end; mate++) {
        int32_t bin = bins ? bins[*mate] : *mate;
        self->sums[bin] += weights ? share * weights[*mate] : share;
        self->marks[bin >> 5] |= 1u << (bin & 31);
    }
    return true;
}

/* A de Bruijn sequence, shifted by the bit's position, shows it in its top five bits. */
static int32_t lowest_bit(uint32_t word) {
    static const int8_t POSITIONS[32] = {0,  1,  28, 2,  29, 14, 24, 3,  30, 22, 20,
                                         15, 25, 17, 4,  8,  31, 27, 13, 23, 21, 19,
                                         16, 7,  26, 12, 18, 6,  11, 5,  10, 9};
    return POSITIONS[(word & (0u - word)) * 0x077CB531u >> 27];
}

void neighbourhood_find(Neighbourhood *self, const Route *route) {
    int32_t n = 0, n_trees = 0;
    double total = 0;
    find_mates(self, route);
    for (int32_t tree = 0; tree < route->forest->n_trees; tree++)
        n_trees += add_mates(self, self->mates[tree]);
    for (int32_t word = 0; word <= self->source->n_bins / 32; self->marks[word++] = 0)
        for (uint32_t marks = self->marks[word]; marks; marks &= marks - 1) {
            int32_t bin = self->bins[n] = 32 * word + lowest_bit(marks);
            total += self->weights[n] = self->sums[bin];
            n += self->sums[bin] > 0;
            self->sums[bin] = 0;
        }
    for (int32_t i = 0; i < n; i++)
        self->weights[i] /= total;
    self->n = n;
    self->total = total / n_trees;
}
