/* What this build and this processor can do. */
#include "rfsrc.h"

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
