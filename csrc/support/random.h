/* Random streams: SplitMix64 (Steele, Lea and Flood, 2014). A stream is one word, so any key can
 * start one, and a draw can be tied to a tree, node or row instead of to the order of the work. */
#ifndef RF_RANDOM_H
#define RF_RANDOM_H

#include <stdint.h>

typedef struct {
    uint64_t state;
} Random;

/* What a tree's key is used for. Saved forests depend on these values. */
enum { STREAM_RESAMPLE, STREAM_GROW, STREAM_MISSING, STREAM_IMPORTANCE };

#define GOLDEN_GAMMA UINT64_C(0x9e3779b97f4a7c15)

static inline uint64_t random_bits(Random *random) {
    uint64_t z = random->state += GOLDEN_GAMMA;
    z = (z ^ (z >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94d049bb133111eb);
    return z ^ (z >> 31);
}

static inline uint64_t subkey(uint64_t key, uint64_t number) {
    Random random = {key + number * GOLDEN_GAMMA};
    return random_bits(&random);
}

static inline Random random_stream(uint64_t key, uint64_t number) {
    return (Random){subkey(key, number)};
}

/* Uniform on [0, 1). */
static inline double random_unit(Random *random) {
    return (double)(int64_t)(random_bits(random) >> 11) * 0x1p-53;
}

/* Uniform on 0 to n - 1: the top word of a 64 x 32 bit product, biased by under 2^-32. */
static inline int32_t random_below(Random *random, int32_t n) {
    uint64_t bits = random_bits(random), range = (uint32_t)n;
    return (int32_t)(((bits >> 32) * range + (((bits & UINT32_MAX) * range) >> 32)) >> 32);
}

/* One step of a Fisher-Yates shuffle: moves a random one of items[0..n) to the end. */
static inline int32_t random_take(Random *random, int32_t *items, int32_t n) {
    int32_t at = random_below(random, n), item = items[at];
    items[at] = items[n - 1];
    items[n - 1] = item;
    return item;
}

#endif
