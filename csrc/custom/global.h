/* Files of rules written for R include this. It gives the few general names that they rely on. */
#ifndef RF_GLOBAL_H
#define RF_GLOBAL_H

#include <float.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "splitCustom.h"

typedef unsigned int uint;
typedef unsigned long ulong;

#define TRUE 1
#define FALSE 0
#define EPSILON 1.0e-9
#define RF_nativeNaN NAN
#define RF_nativeIsNaN isnan

#endif
