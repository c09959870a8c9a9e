/* A rule made of one-outcome rules: it draws `ytry` outcomes and averages their scores. */
#ifndef RF_COMPOSITE_H
#define RF_COMPOSITE_H

#include "split/rule.h"

void *composite_create(const RuleSetup *setup, const SplitRule *for_numbers,
                       const SplitRule *for_factors, Arena *arena);
bool composite_prepare(void *state, const RuleNode *node);
void composite_score_lanes(void *state, const Lanes *lanes, double scores[LANES]);

#endif
