/* The engine's one parallel loop. */
#ifndef RF_TASKS_H
#define RF_TASKS_H

#include "rfsrc.h"
#include "support/arena.h"

/* Tasks run in any order, so each writes only what is its own, and leaves nothing in the scratch
 * space that could change the next one's result. */
typedef struct {
    int64_t count;
    const void *shared;
    void *(*make_scratch)(const void *shared, Arena *arena); /* once a thread; or NULL */
    RfStatus (*run)(const void *shared, void *scratch, int64_t task);
    bool preliminary; /* not worth showing as progress */
} Tasks;

RfStatus run_tasks(RfJob *job, Tasks tasks);

#endif
