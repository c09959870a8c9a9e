/* What this build and this processor can do. */
#include "rfsrc.h"

#ifdef _OPENMP
#include <omp.h>
#endif

bool rf_has_openmp(void) {
#ifdef _OPENMP
    return true;
#else
    return false;
#endif
}

bool rf_cpu_has_avx2(void) {
#if defined(__GNUC__) && defined(__x86_64__)
    return __builtin_cpu_supports("avx2");
#else
    return false;
#endif
}

int32_t rf_openmp_threads(void) {
#ifdef _OPENMP
    return omp_get_max_threads();
#else
    return INT32_MAX;
#endif
}
