/* Files of rules written for R include this. R's declares its global variables; rfsrc has none. */
#include "global.h"
