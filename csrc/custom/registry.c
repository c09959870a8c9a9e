/* Collects what a file of rules registers. It is built into the engine with splitCustom.c, and into
 * each library that compile_split_rules makes. */
#include <stdint.h>

#include "splitCustom.h"

enum { FAMILIES = 4, SLOTS = 16 };

/* registerThis has R's signature and so no argument to carry these. They live for one call. */
static CustomSplitRule *(*table)[SLOTS];
static int32_t misplaced;

void registerThis(CustomSplitRule *func, unsigned int family, unsigned int slot) {
    if (table && family < FAMILIES && slot >= 1 && slot <= SLOTS)
        table[family][slot - 1] = func;
    else
        misplaced++;
}

#if defined(_WIN32) && defined(RF_LIBRARY_OF_RULES)
__declspec(dllexport)
#elif defined(__GNUC__)
__attribute__((visibility("default")))
#endif
int32_t rf_custom_rules(CustomSplitRule *rules[FAMILIES][SLOTS]) {
    table = rules;
    misplaced = 0;
    registerCustomFunctions();
    table = 0;
    return misplaced;
}
