#include "support/tasks.h"

#include "support/threads.h"

typedef struct {
    const Tasks *tasks;
    RfJob *job;
    int64_t next;
    RfStatus status;
    Lock lock;
} Queue;

/* Reports how the last task ended and takes another; -1 when there is no reason to go on. */
static int64_t exchange(Queue *queue, RfStatus status, bool ran) {
    int64_t task = -1;
    lock_acquire(&queue->lock);
    if (queue->status == RF_OK) queue->status = queue->job->cancel ? RF_CANCELLED : status;
    if (ran && !queue->tasks->preliminary) queue->job->done = queue->job->done + 1;
    if (queue->status == RF_OK && queue->next < queue->tasks->count) task = queue->next++;
    lock_release(&queue->lock);
    return task;
}

static void work(void *shared) {
    Queue *queue = shared;
    const Tasks *tasks = queue->tasks;
    Arena arena = {0};
    void *scratch = tasks->make_scratch ? tasks->make_scratch(tasks->shared, &arena) : NULL;
    int64_t task = exchange(queue, arena.failed ? RF_NO_MEMORY : RF_OK, false);
    while (task >= 0)
        task = exchange(queue, tasks->run(tasks->shared, scratch, task), true);
    arena_free(&arena);
}

RfStatus run_tasks(RfJob *job, Tasks tasks) {
    Queue queue = {.tasks = &tasks, .job = job, .status = RF_OK};
    int threads = job->threads < tasks.count ? job->threads : (int)tasks.count;
    if (!tasks.preliminary) {
        job->done = 0;
        job->total = tasks.count;
    }
    lock_create(&queue.lock);
    run_on_threads(threads, work, &queue);
    lock_destroy(&queue.lock);
    return queue.status;
}
