/* Gauss-Legendre quadrature on (0, 1): n points integrate any polynomial of degree under 2n. */
#ifndef RF_SHAP_QUADRATURE_H
#define RF_SHAP_QUADRATURE_H

#include "support/arena.h"

typedef struct {
    int32_t n;
    double *points, *complements, *weights; /* a complement is 1 - point, to its own precision */
} Quadrature;

/* The caller checks `arena->failed`. */
Quadrature quadrature_for_degree(int32_t degree, Arena *arena);

#endif
