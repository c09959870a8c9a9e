/* OpenMP's locks, which do nothing in a serial build. */
#ifndef RF_LOCK_H
#define RF_LOCK_H

#ifdef _OPENMP
#include <omp.h>
#else
typedef int omp_lock_t;
#define omp_init_lock(lock) (void)(lock)
#define omp_set_lock(lock) (void)(lock)
#define omp_unset_lock(lock) (void)(lock)
#define omp_destroy_lock(lock) (void)(lock)
#endif

#endif
