/* Advice to Linux on where threads run and how memory is mapped. Elsewhere these do nothing. */
#ifndef RF_SYSTEM_ADVICE_H
#define RF_SYSTEM_ADVICE_H

#include <stddef.h>

/* Linux often wakes a thread on its waker's processor, and leaves it there for longer than a small
 * forest takes. The first thread of a team notes its processor and, once it has woken the others,
 * lets them run; each then leaves that processor if it may. */
int current_processor(void);
void let_others_run(void);
void leave_processor(int processor);

/* For a block that will be written in full, and then read at random. */
void prefer_large_pages(void *block, size_t bytes);

#endif
