#include "support/threads.h"

#include "rfsrc.h"
#include "support/system_advice.h"

#ifdef _OPENMP

bool rf_has_openmp(void) {
    return true;
}

int32_t rf_openmp_threads(void) {
    return omp_get_max_threads();
}

void lock_create(Lock *lock) {
    omp_init_lock(lock);
}

void lock_acquire(Lock *lock) {
    omp_set_lock(lock);
}

void lock_release(Lock *lock) {
    omp_unset_lock(lock);
}

void lock_destroy(Lock *lock) {
    omp_destroy_lock(lock);
}

void run_on_threads(int count, void (*work)(void *), void *shared) {
    if (count <= 1) {
        work(shared);
        return;
    }
    int processor = current_processor();
#pragma omp parallel num_threads(count)
    {
        if (omp_get_thread_num() == 0)
            let_others_run();
        else
            leave_processor(processor);
        work(shared);
    }
}

#else

bool rf_has_openmp(void) {
    return false;
}

int32_t rf_openmp_threads(void) {
    return INT32_MAX;
}

enum { MOST_THREADS = 1024, STACK_BYTES = 1 << 23 }; /* macOS would give a custom rule 512 kB */

typedef struct {
    void (*work)(void *);
    void *shared;
    int processor;
} Call;

#ifdef _WIN32

#include <process.h>
#include <windows.h>

typedef HANDLE Thread;

void lock_create(Lock *lock) {
    InitializeSRWLock((SRWLOCK *)lock);
}

void lock_acquire(Lock *lock) {
    AcquireSRWLockExclusive((SRWLOCK *)lock);
}

void lock_release(Lock *lock) {
    ReleaseSRWLockExclusive((SRWLOCK *)lock);
}

void lock_destroy(Lock *lock) {
    (void)lock;
}

static unsigned __stdcall make_call(void *call) {
    ((Call *)call)->work(((Call *)call)->shared);
    return 0;
}

static bool thread_start(Thread *thread, Call *call) {
    *thread = (HANDLE)_beginthreadex(NULL, STACK_BYTES, make_call, call,
                                     STACK_SIZE_PARAM_IS_A_RESERVATION, NULL);
    return *thread != NULL;
}

static void thread_join(Thread thread) {
    WaitForSingleObject(thread, INFINITE);
    CloseHandle(thread);
}

#else

#include <stddef.h>

typedef pthread_t Thread;

void lock_create(Lock *lock) {
    pthread_mutex_init(lock, NULL);
}

void lock_acquire(Lock *lock) {
    pthread_mutex_lock(lock);
}

void lock_release(Lock *lock) {
    pthread_mutex_unlock(lock);
}

void lock_destroy(Lock *lock) {
    pthread_mutex_destroy(lock);
}

static void *make_call(void *call) {
    leave_processor(((Call *)call)->processor);
    ((Call *)call)->work(((Call *)call)->shared);
    return NULL;
}

static bool thread_start(Thread *thread, Call *call) {
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes)) return false;
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    bool started = pthread_create(thread, &attributes, make_call, call) == 0;
    pthread_attr_destroy(&attributes);
    return started;
}

static void thread_join(Thread thread) {
    pthread_join(thread, NULL);
}

#endif

/* No thread outlives the call, so a forked child misses none. */
void run_on_threads(int count, void (*work)(void *), void *shared) {
    Thread threads[MOST_THREADS];
    Call call = {work, shared, current_processor()};
    int started = 0;
    while (started < count - 1 && started < MOST_THREADS && thread_start(&threads[started], &call))
        started++;
    if (started) let_others_run();
    work(shared);
    while (started > 0)
        thread_join(threads[--started]);
}

#endif
