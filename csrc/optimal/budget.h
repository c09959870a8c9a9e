/* What is asked of a set of rows, and the answer. */
#ifndef RF_BUDGET_H
#define RF_BUDGET_H

#include "rfsrc.h"

enum { NO_SPLIT = -1, MOST_BUDGETS = 1 << RF_DEEPEST_OPTIMAL };

/* Asks for the best tree of at most `depth` levels and at most k splits, for each k from `least` to
 * `most`. One pass over the features serves them all. */
typedef struct {
    int32_t depth, least, most;
} Budget;

/* The top of a best tree. An array of these, indexed by k, answers a budget. */
typedef struct {
    double cost;
    int32_t feature;
    int32_t nodes_inside; /* the share of k for the rows where the feature holds */
} Choice;

static inline int32_t most_nodes(int32_t depth, int32_t limit) {
    int32_t full = (1 << depth) - 1;
    return full < limit ? full : limit;
}

/* A daughter gets at least what her sister cannot use. */
static inline Budget daughter_budget(Budget budget) {
    int32_t most = most_nodes(budget.depth - 1, budget.most - 1), least = budget.least - 1 - most;
    return (Budget){budget.depth - 1, least > 0 ? least : 0, most};
}

static inline void choose_leaf(Budget budget, double cost, Choice *best) {
    for (int32_t k = budget.least; k <= budget.most; k++)
        best[k] = (Choice){cost, NO_SPLIT, 0};
}

#endif
