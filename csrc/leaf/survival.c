/* Survival and competing-risk leaves. They hold the Nelson-Aalen jumps d / Y, from which every
 * curve follows, and for each cause the one number that ranks risk. */
#include <math.h>
#include <stddef.h>

#include "leaf/gaps.h"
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

/* The jumps, latest first, with their events in place of hazards. Returns their number. */
static int32_t count_events(const LeafSetup *setup, const Cases *cases, RfJump *jumps) {
    const double *step = column_of(setup->y, RF_STEP), *status = column_of(setup->y, RF_STATUS);
    int32_t count = 0;
    double at_risk = 0;
    for (int32_t i = 0; i < cases->n;) {
        double now = step[cases->rows[i]];
        int32_t tied = 0;
        for (; i < cases->n && step[cases->rows[i]] == now; i++) {
            RfJump event = {cases->weights[i], (int32_t)now - 1,
                            (int32_t)status[cases->rows[i]] - 1};
            at_risk += event.hazard;
            if (event.cause >= 0 && event.hazard > 0) tied = add_event(jumps + count, tied, event);
        }
        for (; tied > 0; tied--)
            setup->scratch[count++] = at_risk;
    }
    setup->scratch[count] = at_risk;
    return count;
}

/* Takes the rows that have not yet entered out of each jump's risk set. */
static void await_entry(const LeafSetup *setup, const Cases *cases, const RfJump *jumps,
                        int32_t count) {
    const double *entry = column_of(setup->y, RF_ENTRY_STEP);
    double *at_risk = setup->scratch;
    for (int32_t j = count - 1; j > 0; j--)
        at_risk[j] -= at_risk[j - 1];
    for (int32_t i = 0; i < cases->n; i++) {
        int32_t low = 0, high = count;
        while (low < high) {
            int32_t middle = low + (high - low) / 2;
            if (jumps[middle].time >= entry[cases->rows[i]])
                low = middle + 1;
            else
                high = middle;
        }
        at_risk[low] -= cases->weights[i];
    }
    for (int32_t j = 1; j < count; j++)
        at_risk[j] += at_risk[j - 1];
}

static Cases with_outcome(const LeafSetup *setup, Cases cases) {
    while (cases.n > 0 && isnan(column_of(setup->y, RF_STEP)[cases.rows[cases.n - 1]]))
        cases.n--;
    return cases;
}

static int32_t find_jumps(const LeafSetup *setup, Cases cases, double *values, RfJump *jumps) {
    int32_t count = count_events(setup, &cases, jumps);
    for (int32_t cause = 0; cause < n_causes_of(setup->y); cause++)
        values[cause] = setup->scratch[count] > 0 ? 0 : NAN;
    if (has_entry(setup->y)) await_entry(setup, &cases, jumps, count);
    for (int32_t j = 0; j < count; j++)
        jumps[j].hazard =
            setup->scratch[j] > jumps[j].hazard ? jumps[j].hazard / setup->scratch[j] : 1;
    for (int32_t early = 0, late = count - 1; early < late; early++, late--) {
        RfJump jump = jumps[early];
        jumps[early] = jumps[late];
        jumps[late] = jump;
    }
    return count;
}

/* Mortality: the cumulative hazard, summed over the grid. */
int32_t estimate_mortality(const LeafSetup *setup, const Cases *cases, double *values,
                           RfJump *jumps) {
    Cases known = with_outcome(setup, *cases);
    int32_t count = find_jumps(setup, known, values, jumps);
    for (int32_t j = 0; j < count; j++)
        values[0] += jumps[j].hazard * setup->options->reach[jumps[j].time];
    Gaps gaps = gaps_of(setup, known);
    bridge_gaps(&gaps, INT32_MAX, NULL, values);
    return count;
}

/* Life years lost to each cause: its cumulative incidence, integrated over the grid. */
int32_t estimate_years_lost(const LeafSetup *setup, const Cases *cases, double *values,
                            RfJump *jumps) {
    Cases known = with_outcome(setup, *cases);
    int32_t count = find_jumps(setup, known, values, jumps);
    Incidence incidence = INCIDENCE_START;
    Gaps gaps = gaps_of(setup, known);
    for (int32_t j = 0; j < count; j++) {
        bridge_gaps(&gaps, jumps[j].time, &incidence, values);
        values[jumps[j].cause] +=
            incidence_step(&incidence, jumps[j]) * setup->options->reach[jumps[j].time];
    }
    bridge_gaps(&gaps, INT32_MAX, &incidence, values);
    return count;
}
