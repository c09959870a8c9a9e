/* What a Newton step from a node's null model needs: by case, the first derivative of the
 * log-likelihood (`residuals`) and minus the second (`curvatures`), both weighted.
 *
 * For survival they are the martingale residual and the cumulative hazard. Of several causes, or of
 * several classes, one is drawn to stand against the rest. */
#ifndef RF_WORKING_RESPONSE_H
#define RF_WORKING_RESPONSE_H

#include "split/risk_sets.h"
#include "support/random.h"

typedef struct {
    const RfTable *y;
    const double *cause_weights;
    bool survival, subdistribution;
    bool rule_has_sets; /* the split rule has prepared the same risk sets */
    TimelineMaker timeline;
    RiskSets sets;
    double *residuals, *curvatures;
} WorkingResponse;

void working_response_create(WorkingResponse *response, const RuleSetup *setup,
                             const SplitRule *rule, Arena *arena);
void working_response_find(WorkingResponse *response, const Cases *cases, const void *rule_state,
                           Random *random);

#endif
