#include "optimal/cache.h"

#include <stdlib.h>
#include <string.h>

#include "support/random.h"

typedef struct Entry {
    struct Entry *next;
    Fingerprint key;
    Choice best[];
} Entry;

/* While the table doubles, the old and the new one have three buckets for each entry. */
enum { BUCKETS_AN_ENTRY = 3, FIRST_BUCKETS = 64, BLOCK_BYTES = 1 << 18 };

void cache_create(Cache *cache, int64_t bytes) {
    *cache = (Cache){.allowance = bytes};
    lock_create(&cache->lock);
}

void cache_free(Cache *cache) {
    lock_destroy(&cache->lock);
    arena_free(&cache->blocks);
    free(cache->buckets);
}

static Fingerprint key_of(Fingerprint rows, Budget budget) {
    int32_t number = (budget.depth * MOST_BUDGETS + budget.least) * MOST_BUDGETS + budget.most;
    return (Fingerprint){subkey(rows.low, (uint64_t)number), rows.high};
}

static size_t answer_bytes(Budget budget) {
    return (size_t)(budget.most - budget.least + 1) * sizeof(Choice);
}

static const Entry *entry_of(const Cache *cache, Fingerprint key) {
    const Entry *entry = cache->buckets ? cache->buckets[key.low & (cache->n_buckets - 1)] : NULL;
    while (entry && !same_rows(entry->key, key))
        entry = entry->next;
    return entry;
}

bool cache_find(Cache *cache, Fingerprint rows, Budget budget, Choice *best) {
    lock_acquire(&cache->lock);
    const Entry *entry = entry_of(cache, key_of(rows, budget));
    lock_release(&cache->lock);
    if (entry) memcpy(best + budget.least, entry->best, answer_bytes(budget));
    return entry != NULL;
}

static void link_entry(Entry **buckets, size_t n_buckets, Entry *entry) {
    Entry **bucket = &buckets[entry->key.low & (n_buckets - 1)];
    entry->next = *bucket;
    *bucket = entry;
}

static bool double_buckets(Cache *cache) {
    size_t n_buckets = cache->n_buckets ? 2 * cache->n_buckets : FIRST_BUCKETS;
    Entry **buckets = calloc(n_buckets, sizeof *buckets);
    if (!buckets) return false;
    for (size_t at = 0; at < cache->n_buckets; at++)
        for (Entry *entry = cache->buckets[at], *next; entry; entry = next) {
            next = entry->next;
            link_entry(buckets, n_buckets, entry);
        }
    free(cache->buckets);
    cache->buckets = buckets;
    cache->n_buckets = n_buckets;
    return true;
}

static Entry *new_entry(Cache *cache, size_t bytes) {
    if (cache->n_unused < bytes) {
        char *block = NEW(&cache->blocks, char, BLOCK_BYTES);
        if (!block) return NULL;
        cache->unused = block;
        cache->n_unused = BLOCK_BYTES;
    }
    cache->n_unused -= bytes;
    return (Entry *)(void *)(cache->unused + cache->n_unused);
}

static RfStatus insert(Cache *cache, Fingerprint key, Budget budget, const Choice *best) {
    size_t bytes = sizeof(Entry) + answer_bytes(budget);
    cache->allowance -= (int64_t)(bytes + BUCKETS_AN_ENTRY * sizeof(Entry *));
    if (cache->allowance < 0) {
        cache->full = true;
        return RF_CANCELLED;
    }
    if (cache->n_entries == cache->n_buckets && !double_buckets(cache)) return RF_NO_MEMORY;
    Entry *entry = new_entry(cache, bytes);
    if (!entry) return RF_NO_MEMORY;
    entry->key = key;
    memcpy(entry->best, best + budget.least, answer_bytes(budget));
    link_entry(cache->buckets, cache->n_buckets, entry);
    cache->n_entries++;
    return RF_OK;
}

RfStatus cache_keep(Cache *cache, Fingerprint rows, Budget budget, const Choice *best) {
    Fingerprint key = key_of(rows, budget);
    lock_acquire(&cache->lock);
    /* Another thread may have solved the same rows meanwhile. */
    RfStatus status = entry_of(cache, key) ? RF_OK : insert(cache, key, budget, best);
    lock_release(&cache->lock);
    return status;
}
