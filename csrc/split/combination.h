/* The linear combination that an oblique split cuts: one Newton step from the node's null model,
 * with a ridge penalty on standardised terms (after Jaeger and others, 2024).
 *
 * For survival the information is that of Cox's model in its Poisson form, which centres the terms
 * once for the node rather than in every risk set. */
#ifndef RF_COMBINATION_H
#define RF_COMBINATION_H

#include "split/working_response.h"
#include "support/training.h"

typedef struct {
    const Training *data;
    const RfSplitting *options;
    WorkingResponse response;
    Cases cases;
    int64_t stride;     /* the cases, padded with zeros to whole groups */
    double information; /* the sum of the curvatures */
    double penalty;
    int32_t n_terms;
    RfTerm *terms;
    int32_t *rows;      /* by case, in the caller's table */
    double *inputs;     /* the values of the variable that is being added */
    double *roots;      /* of the curvatures */
    double *deviations; /* term x case */
    double *design;     /* the same, standardised and times the roots */
    double *scales, *step, *gram, *sums;
    double cut;
} Combination;

void combination_create(Combination *combination, const Training *data, const RuleSetup *setup,
                        const SplitRule *rule, Arena *arena);

/* At each node, call these in their order. */
void combination_start(Combination *combination, Cases cases, uint32_t size, const void *rule_state,
                       Random *random);
void combination_add(Combination *combination, int32_t variable, Random *random);
bool combination_fit(Combination *combination); /* false if there is nothing to combine */

/* Ranks the cases' sums from 1, and returns the highest rank. */
int32_t combination_rank(Combination *combination, Sorter *sorter, int32_t *ranks);

/* Puts the cut halfway between the sums of that rank and of the next. */
void combination_place_cut(Combination *combination, const int32_t *ranks, int32_t rank);

/* For all of the node's cases, with or without an outcome. */
void combination_mark_sides(const Combination *combination, const Cases *cases,
                            uint8_t *goes_right);

#endif
