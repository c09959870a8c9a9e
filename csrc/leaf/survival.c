/* Survival and competing-risk leaves. They hold the Nelson-Aalen jumps d / Y, from which every
 * curve follows, and for each cause the one number that ranks risk. */
#include <math.h>

#include "leaf/estimator.h"
#include "leaf/incidence.h"
#include "support/table.h"

/* Adds an event's weight to its cause's jump, among the `count` of its time. */
static int32_t add_event(RfJump *jumps, int32_t count, RfJump event) {
    for (int32_t j = 0; j < count; j++)
        if (jumps[j].cause == event.cause) {
            jumps[j].hazard += event.hazard;
            return count;
        }
    jumps[count] = event;
    return count + 1;
}

static int32_t find_jumps(const RfTable *y, const Cases *cases, double *values, RfJump *jumps) {
    const double *step = column_of(y, RF_STEP), *status = column_of(y, RF_STATUS);
    int32_t n = cases->n, count = 0;
    while (n > 0 && isnan(step[cases->rows[n - 1]]))
        n--;
    for (int32_t cause = 0; cause < n_causes_of(y); cause++)
        values[cause] = n > 0 ? 0 : NAN;

    double at_risk = 0;
    for (int32_t i = 0; i < n;) {
        double now = step[cases->rows[i]];
        int32_t tied = 0;
        for (; i < n && step[cases->rows[i]] == now; i++) {
            RfJump event = {cases->weights[i], (int32_t)now - 1,
                            (int32_t)status[cases->rows[i]] - 1};
            at_risk += event.hazard;
            if (event.cause >= 0) tied = add_event(jumps + count, tied, event);
        }
        for (; tied > 0; tied--)
            jumps[count++].hazard /= at_risk;
    }
    for (int32_t early = 0, late = count - 1; early < late; early++, late--) {
        RfJump jump = jumps[early];
        jumps[early] = jumps[late];
        jumps[late] = jump;
    }
    return count;
}

/* Mortality: the cumulative hazard, summed over the grid. */
int32_t estimate_mortality(const RfLeaves *options, const RfTable *y, const Cases *cases,
                           double *values, RfJump *jumps) {
    int32_t count = find_jumps(y, cases, values, jumps);
    for (int32_t j = 0; j < count; j++)
        values[0] += jumps[j].hazard * options->reach[jumps[j].time];
    return count;
}

/* Life years lost to each cause: its cumulative incidence, integrated over the grid. */
int32_t estimate_years_lost(const RfLeaves *options, const RfTable *y, const Cases *cases,
                            double *values, RfJump *jumps) {
    int32_t count = find_jumps(y, cases, values, jumps);
    Incidence incidence = INCIDENCE_START;
    for (int32_t j = 0; j < count; j++)
        values[jumps[j].cause] +=
            incidence_step(&incidence, jumps[j]) * options->reach[jumps[j].time];
    return count;
}
