/* Finding a node's best split: draws variables, lists their candidate splits, asks the rule. */
#ifndef RF_SEARCH_H
#define RF_SEARCH_H

#include "split/balance.h"
#include "split/combination.h"
#include "split/presorted.h"
#include "split/rule.h"
#include "support/sampler.h"
#include "support/sort.h"
#include "support/subset.h"
#include "support/training.h"

enum { NO_SPLIT = -1, COMBINATION = -2 }; /* in place of a variable */

typedef struct {
    int32_t variable;
    int32_t cut;       /* the highest rank that goes left */
    uint32_t *subset;  /* for a factor: a bit for each level that goes left */
    bool missing_left; /* if missing values are placed */
} Split;

typedef struct {
    int32_t *rows;
    double *weights;
} CaseBuffer;

typedef struct {
    const RfSplitting *options;
    Training data; /* the rule reads its outcomes from here, so the caller may swap it */
    const RfJob *job;
    const SplitRule *rule;
    void *node_state, *variable_state; /* the second for a variable's own cases */
    Random random;
    Sampler variables;
    Balance balance;
    Presorted presorted;
    Combination combination; /* for oblique splits */
    Split best;
    double to_beat;

    CaseBuffer with_outcome, with_value;
    Sorter sorter;
    int32_t *keys, *pool, *cuts, *n_left;
    uint8_t *seen;        /* by rank; all 0 between uses */
    int32_t *right_lanes; /* by rank, for a factor: a bit for each lane that sends it right */
    double *scores;
} Search;

/* The caller first fills the fields from `options` to `rule`, and seeds `random` for each tree. */
void search_create(Search *search, RuleSetup setup, Arena *arena);

/* Leaves the split in `search->best`, or returns false. The cases lie from `begin` in the root's.
 * The first `*n_open` variables in the sampler may be tried; one found constant is moved past them,
 * to be spared in the whole subtree. */
bool find_split(Search *search, Cases cases, int32_t begin, uint32_t size, int32_t *n_open);

#endif
