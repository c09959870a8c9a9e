/* What this processor can do. The instructions are asked for directly, because some compilers'
 * support libraries lack what __builtin_cpu_supports needs. */
#include "rfsrc.h"

#if defined(__GNUC__) && defined(__x86_64__)

#include <cpuid.h>

enum { SAVES_AVX = 0x6 }; /* the registers that the system keeps when it switches threads */

static bool system_saves(unsigned registers) {
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !(c & bit_OSXSAVE)) return false;
    __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    return (a & registers) == registers;
}

static bool processor_has(unsigned features) {
    unsigned a, b, c, d;
    return __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & features) == features;
}

bool rf_cpu_has_avx2(void) {
    return system_saves(SAVES_AVX) && processor_has(bit_AVX2);
}

#else

bool rf_cpu_has_avx2(void) {
    return false;
}

#endif
