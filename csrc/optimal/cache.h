/* The answers so far, by set of rows and budget, shared by all threads. */
#ifndef RF_CACHE_H
#define RF_CACHE_H

#include "optimal/budget.h"
#include "optimal/problem.h"
#include "support/threads.h"

typedef struct {
    struct Entry **buckets;
    size_t n_buckets, n_entries;
    Arena blocks;
    char *unused; /* the rest of the latest block */
    size_t n_unused;
    int64_t allowance; /* bytes */
    bool full;
    Lock lock;
} Cache;

void cache_create(Cache *cache, int64_t bytes);
void cache_free(Cache *cache);

bool cache_find(Cache *cache, Fingerprint rows, Budget budget, Choice *best);

/* RF_CANCELLED, with `full` set, if the answer would take the cache over its bytes. */
RfStatus cache_keep(Cache *cache, Fingerprint rows, Budget budget, const Choice *best);

#endif
