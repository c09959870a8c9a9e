/* Threads and locks: OpenMP's where the compiler has it, and otherwise the system's own. */
#ifndef RF_THREADS_H
#define RF_THREADS_H

#if defined(_OPENMP)
#include <omp.h>
typedef omp_lock_t Lock;
#elif defined(_WIN32)
typedef void *Lock; /* an SRWLOCK; windows.h would bring in macros that clash with our names */
#else
#include <pthread.h>
typedef pthread_mutex_t Lock;
#endif

void lock_create(Lock *lock);
void lock_acquire(Lock *lock);
void lock_release(Lock *lock);
void lock_destroy(Lock *lock);

/* Calls `work` on this thread and on up to `count - 1` others, as many as the system grants, and
 * returns when all are done. */
void run_on_threads(int count, void (*work)(void *), void *shared);

#endif
