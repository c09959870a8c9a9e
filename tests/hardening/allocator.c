/* Counts the engine's allocations, and fails one on request. The sanitized build links the engine's
 * calls to these with --wrap; the shipped one knows nothing of them. */
#include <stddef.h>

void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *block, size_t size);
void __real_free(void *block);

long allocator_live;      /* blocks not yet freed */
long allocator_countdown; /* the allocation that brings this to 0 fails */

static int fails(void) {
    return __atomic_sub_fetch(&allocator_countdown, 1, __ATOMIC_SEQ_CST) == 0;
}

static void *counted(void *block, long change) {
    if (block) __atomic_add_fetch(&allocator_live, change, __ATOMIC_SEQ_CST);
    return block;
}

void *__wrap_malloc(size_t size) {
    return fails() ? NULL : counted(__real_malloc(size), 1);
}

void *__wrap_calloc(size_t count, size_t size) {
    return fails() ? NULL : counted(__real_calloc(count, size), 1);
}

void *__wrap_realloc(void *block, size_t size) {
    return fails() ? NULL : counted(__real_realloc(block, size), block == NULL);
}

void __wrap_free(void *block) {
    __real_free(counted(block, -1));
}
