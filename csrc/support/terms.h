/* The terms of an oblique split. Growing and predicting must round alike, so both use these. */
#ifndef RF_TERMS_H
#define RF_TERMS_H

#include <math.h>

#include "support/table.h"

enum { END = -1 }; /* the variable of the term that ends a sum */

/* NaN if the variable is missing and the term is not about that. */
static inline double term_input(int32_t level, double value) {
    if (level == RF_OWN_VALUE) return value;
    if (level == RF_IS_MISSING) return isnan(value) ? 1 : 0;
    return isnan(value) ? value : value == level;
}

/* The same for many values of an indicator, in loops that can be vectorised. */
static inline void term_inputs(int32_t level, const double *values, double *inputs, int64_t n) {
    for (int64_t i = 0; level == RF_IS_MISSING && i < n; i++)
        inputs[i] = isnan(values[i]) ? 1.0 : 0.0;
    for (int64_t i = 0; level != RF_IS_MISSING && i < n; i++)
        inputs[i] = (values[i] == level ? 1.0 : 0.0) + 0 * values[i];
}

static inline double term_deviation(double input, double centre) {
    return isnan(input) ? 0 : input - centre;
}

static inline double value_of_term(const RfTerm *term, double value) {
    return term->coefficient * term_deviation(term_input(term->level, value), term->centre);
}

static inline double sum_terms(const RfTerm *term, const RfTable *x, int32_t row) {
    double sum = 0;
    for (; term->variable != END; term++)
        sum += value_of_term(term, value_at(x, term->variable, row));
    return sum;
}

#endif
