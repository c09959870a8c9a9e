#include "forest/shap_quadrature.h"

#include "support/elementary.h"

enum { NEWTON_STEPS = 6 }; /* each doubles the digits, and the first guess has one or two */

typedef struct {
    double value, slope;
} Legendre;

/* By Bonnet's recurrence, for x strictly between -1 and 1. */
static Legendre legendre(int32_t n, double x) {
    double before = 1, value = x;
    for (int32_t k = 2; k <= n; k++) {
        double next = ((2 * k - 1) * x * value - (k - 1) * before) / k;
        before = value;
        value = next;
    }
    return (Legendre){value, n * (before - x * value) / ((1 - x) * (1 + x))};
}

Quadrature quadrature_for_degree(int32_t degree, Arena *arena) {
    int32_t n = degree / 2 + 1;
    Quadrature rule = {n, NEW(arena, double, n), NEW(arena, double, n), NEW(arena, double, n)};
    for (int32_t i = 0; i < n && !arena->failed; i++) {
        double root = cosine(3.141592653589793 * (i + 0.75) / (n + 0.5));
        for (int step = 0; step < NEWTON_STEPS; step++) {
            Legendre at = legendre(n, root);
            root -= at.value / at.slope;
        }
        double slope = legendre(n, root).slope;
        rule.points[i] = (1 + root) / 2;
        rule.complements[i] = (1 - root) / 2;
        rule.weights[i] = 1 / ((1 - root) * (1 + root) * slope * slope);
    }
    return rule;
}
