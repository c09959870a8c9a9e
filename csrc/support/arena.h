/* Allocations that are checked once and freed together. */
#ifndef RF_ARENA_H
#define RF_ARENA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    union Block *last;
    bool failed;
} Arena;

/* Zeroed memory, or NULL with `failed` set. Large blocks cost nothing until they are written. */
void *arena_allocate(Arena *arena, int64_t count, size_t size);
void arena_free(Arena *arena);

#define NEW(arena, type, count) ((type *)arena_allocate(arena, count, sizeof(type)))

#endif
