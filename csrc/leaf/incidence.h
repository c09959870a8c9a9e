/* The Aalen-Johansen estimator, a jump at a time. With one cause it is one minus Kaplan-Meier. */
#ifndef RF_INCIDENCE_H
#define RF_INCIDENCE_H

#include "rfsrc.h"

typedef struct {
    int32_t time;
    double before, surviving; /* the chance of being event-free just before `time`, and since */
} Incidence;

#define INCIDENCE_START ((Incidence){-1, 1, 1})

/* The rise in the cumulative incidence of the jump's cause. */
static inline double incidence_step(Incidence *state, RfJump jump) {
    if (jump.time != state->time) state->before = state->surviving;
    state->time = jump.time;
    double rise = state->before * jump.hazard;
    state->surviving -= rise;
    return rise;
}

/* Rounding must not leave a probability just above 1, or a survival curve just off 0. */
static inline double curve_value(RfCurve curve, double mean) {
    if (curve == RF_HAZARD) return mean;
    double incidence = mean > 1 - 1e-13 ? 1 : mean;
    return curve == RF_SURVIVAL ? 1 - incidence : incidence;
}

#endif
