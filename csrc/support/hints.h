/* Hints to the compiler, which never change a result. */
#ifndef RF_HINTS_H
#define RF_HINTS_H

#ifdef __GNUC__
#define KERNEL static inline __attribute__((always_inline)) /* compiled anew for each constant */
#define PREFETCH(address) __builtin_prefetch(address)
#define UNLIKELY(condition) __builtin_expect(condition, 0)
#define ON_A_CACHE_LINE __attribute__((aligned(64)))
#else
#define KERNEL static inline
#define PREFETCH(address) (void)(address)
#define UNLIKELY(condition) (condition)
#define ON_A_CACHE_LINE
#endif

#endif
