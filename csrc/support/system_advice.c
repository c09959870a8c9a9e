#define _GNU_SOURCE
#include "support/system_advice.h"

#ifdef __linux__

#include <sched.h>
#include <stdint.h>
#include <sys/mman.h>

int current_processor(void) {
    return sched_getcpu();
}

void let_others_run(void) {
    sched_yield();
}

void leave_processor(int processor) {
    cpu_set_t allowed, others;
    if (processor < 0 || processor >= CPU_SETSIZE || sched_getcpu() != processor) return;
    if (sched_getaffinity(0, sizeof allowed, &allowed)) return;
    others = allowed;
    CPU_CLR((size_t)processor, &others);
    if (CPU_COUNT(&others) && !sched_setaffinity(0, sizeof others, &others))
        sched_setaffinity(0, sizeof allowed, &allowed);
}

void prefer_large_pages(void *block, size_t bytes) {
    const size_t large = 1 << 21, skipped = -(uintptr_t)block % large;
    if (bytes >= skipped + large)
        madvise((char *)block + skipped, (bytes - skipped) / large * large, MADV_HUGEPAGE);
}

#else

int current_processor(void) {
    return -1;
}

void let_others_run(void) {}

void leave_processor(int processor) {
    (void)processor;
}

void prefer_large_pages(void *block, size_t bytes) {
    (void)block;
    (void)bytes;
}

#endif
