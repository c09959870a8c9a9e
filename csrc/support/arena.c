#include "support/arena.h"

#include <stdlib.h>

/* The header fills a cache line, which keeps two threads' blocks off a shared one. */
typedef union Block {
    union Block *previous;
    char line[64];
} Block;

void *arena_allocate(Arena *arena, int64_t count, size_t size) {
    Block *block = NULL;
    if (!arena->failed && (uint64_t)count <= (SIZE_MAX - sizeof(Block)) / size)
        block = calloc(1, sizeof(Block) + (size_t)count * size);
    if (!block) {
        arena->failed = true;
        return NULL;
    }
    block->previous = arena->last;
    arena->last = block;
    return block + 1;
}

void arena_free(Arena *arena) {
    while (arena->last) {
        Block *block = arena->last;
        arena->last = block->previous;
        free(block);
    }
}
