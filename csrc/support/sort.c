#include "support/sort.h"

#include <math.h>
#include <string.h>

enum { FEW = 24, MAX_DIGIT_BITS = 11 };

void sorter_create(Sorter *sorter, int64_t capacity, Arena *arena) {
    sorter->pairs = NEW(arena, uint64_t, capacity);
    sorter->spare = NEW(arena, uint64_t, capacity);
    sorter->order = NEW(arena, int32_t, capacity);
}

static int bit_length(uint32_t value) {
    int bits = 0;
    for (; value; value >>= 1)
        bits++;
    return bits;
}

/* Counts each pair's place. Quadratic, but without a branch to mispredict. */
static void sort_few(const uint64_t *from, uint64_t *to, int32_t n) {
    for (int32_t i = 0; i < n; i++) {
        int64_t place = 0;
        for (int32_t j = 0; j < n; j++)
            place += from[j] < from[i];
        to[place] = from[i];
    }
}

static void sort_by_digit(const uint64_t *from, uint64_t *to, int32_t n, int shift, int bits) {
    int32_t start[1 << MAX_DIGIT_BITS];
    uint32_t mask = (UINT32_C(1) << bits) - 1;
    memset(start, 0, sizeof(int32_t) << bits);
    for (int32_t i = 0; i < n; i++)
        start[(from[i] >> shift) & mask]++;
    for (int32_t digit = 0, before = 0; digit <= (int32_t)mask; digit++) {
        int32_t count = start[digit];
        start[digit] = before;
        before += count;
    }
    for (int32_t i = 0; i < n; i++)
        to[start[(from[i] >> shift) & mask]++] = from[i];
}

/* Sorts pairs whose keys differ only in the bits `varying`; returns the array that holds them. */
static uint64_t *sort_pairs(uint64_t *pairs, uint64_t *spare, int32_t n, uint32_t varying) {
    if (!varying) return pairs;
    if (n <= FEW) {
        sort_few(pairs, spare, n);
        return spare;
    }
    int low = bit_length(varying & (0 - varying)) - 1, bits = bit_length(varying) - low;
    int widest =
        bit_length((uint32_t)n) < MAX_DIGIT_BITS ? bit_length((uint32_t)n) : MAX_DIGIT_BITS;
    int passes = (bits + widest - 1) / widest, digit_bits = (bits + passes - 1) / passes;
    for (int pass = 0; pass < passes; pass++) {
        uint64_t *sorted = spare;
        sort_by_digit(pairs, sorted, n, 32 + low + pass * digit_bits, digit_bits);
        spare = pairs;
        pairs = sorted;
    }
    return pairs;
}

static uint64_t make_pair(uint32_t key, int32_t position) {
    return (uint64_t)key << 32 | (uint32_t)position;
}

static int32_t position_of(uint64_t pair) {
    return (int32_t)(uint32_t)pair;
}

static void write_order(const uint64_t *pairs, int32_t n, int32_t *order) {
    for (int32_t i = 0; i < n; i++)
        order[i] = position_of(pairs[i]);
}

const int32_t *order_integers(Sorter *sorter, const int32_t *values, int32_t n, int32_t lowest,
                              int32_t highest) {
    for (int32_t i = 0; i < n; i++)
        sorter->pairs[i] = make_pair((uint32_t)(values[i] - lowest), i);
    uint32_t varying = (UINT32_C(1) << bit_length((uint32_t)(highest - lowest))) - 1;
    write_order(sort_pairs(sorter->pairs, sorter->spare, n, varying), n, sorter->order);
    return sorter->order;
}

/* An integer that sorts as the double does. */
static uint64_t sortable(double value) {
    uint64_t bits;
    value += 0.0; /* -0 is 0 */
    memcpy(&bits, &value, sizeof bits);
    bits ^= (0 - (bits >> 63)) | UINT64_C(1) << 63;
    return isnan(value) ? 0 : bits;
}

/* Sorts the positions in `order` by one 32-bit half of their values. */
static uint64_t *sort_by_half(const double *values, int32_t *order, int32_t n, int shift,
                              uint64_t *pairs, uint64_t *spare) {
    uint32_t first = (uint32_t)(sortable(values[order[0]]) >> shift), varying = 0;
    for (int32_t i = 0; i < n; i++) {
        uint32_t key = (uint32_t)(sortable(values[order[i]]) >> shift);
        varying |= key ^ first;
        pairs[i] = make_pair(key, order[i]);
    }
    pairs = sort_pairs(pairs, spare, n, varying);
    write_order(pairs, n, order);
    return pairs;
}

/* The high half tells most values apart; only those that share it are sorted by the low half. */
const int32_t *order_doubles(Sorter *sorter, const double *values, int32_t n) {
    int32_t *order = sorter->order;
    if (n == 0) return order;
    for (int32_t i = 0; i < n; i++)
        order[i] = i;
    const uint64_t *pairs = sort_by_half(values, order, n, 32, sorter->pairs, sorter->spare);
    for (int32_t begin = 0, end; begin < n; begin = end) {
        for (end = begin + 1; end < n && pairs[end] >> 32 == pairs[begin] >> 32;)
            end++;
        if (end - begin > 1)
            sort_by_half(values, order + begin, end - begin, 0, sorter->pairs + begin,
                         sorter->spare + begin);
    }
    return order;
}

/* By bins of equal width, and then by insertion, which is given up if it has far to go. */
const int32_t *order_spread_doubles(Sorter *sorter, const double *values, int32_t n,
                                    int32_t *scratch) {
    double lowest = INFINITY, highest = -INFINITY;
    for (int32_t i = 0; i < n; i++) {
        lowest = values[i] < lowest ? values[i] : lowest;
        highest = values[i] > highest ? values[i] : highest;
    }
    int bits = bit_length((uint32_t)n) < MAX_DIGIT_BITS ? bit_length((uint32_t)n) : MAX_DIGIT_BITS;
    int32_t last_bin = (1 << 2 * bits) - 1;
    double scale = last_bin / (highest - lowest);
    if (n <= FEW || !isfinite(scale) || !(scale > 0)) return order_doubles(sorter, values, n);
    for (int32_t i = 0; i < n; i++)
        scratch[i] = (int32_t)((values[i] - lowest) * scale);
    order_integers(sorter, scratch, n, 0, last_bin);
    int32_t *order = sorter->order;
    for (int64_t i = 1, moves_left = 4 * (int64_t)n; i < n; i++) {
        int32_t item = order[i];
        int64_t at = i;
        for (; at > 0 && values[order[at - 1]] > values[item]; at--)
            order[at] = order[at - 1];
        order[at] = item;
        if ((moves_left -= i - at) < 0) return order_doubles(sorter, values, n);
    }
    return order;
}
