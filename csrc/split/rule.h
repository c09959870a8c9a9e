/* What a split rule is. To add one, write a file that defines a SplitRule and list it in rules.c.
 *
 * The search chooses the variables and the candidate splits; a rule only scores them. The highest
 * score wins, and NaN marks a split that the rule refuses. Scores within 1e-12 count as tied, so
 * they must not shrink with the outcome's unit. */
#ifndef RF_RULE_H
#define RF_RULE_H

#include "rfsrc.h"
#include "split/lanes.h"
#include "support/arena.h"
#include "support/cases.h"

/* How the daughters' impurities are added: by their shares of the node, as they are, or by their
 * squared shares. */
enum { WEIGHTED, UNWEIGHTED, HEAVY_WEIGHTED };

typedef struct {
    const RfSplitting *splitting;
    const RfTable *y;
    bool survival;
    bool whole_weights; /* the weights are counts, and add up to a node's size */
    int32_t max_rows;   /* in any node */
    int64_t max_cases;  /* the same, counting repeats */
    int variant;        /* from the rule's line in the table */
} RuleSetup;

/* The question put to a rule. */
typedef struct {
    Cases cases;
    uint32_t size;    /* no less than the number of cases, counting repeats */
    int32_t outcome;  /* the column of y, for a rule that reads one */
    int32_t variable; /* the predictor, for a rule that is prepared for each */
    uint64_t key;     /* seeds a rule's own draws; the same throughout a node */
} RuleNode;

/* Cut points along a variable: cut c sends the cases order[0..n_left[c]) left. */
typedef struct {
    int32_t n_rows, n_cuts;
    const int32_t *order, *n_left;
    double to_beat; /* a cut that is sure to score well below this may be given 0 */
} SortedCuts;

typedef struct {
    /* One thread's state. Nothing is allocated afterwards. */
    void *(*create)(const RuleSetup *setup, Arena *arena);
    /* Does the work that all candidates share; false if the node is pure. The cases stay valid
     * while they are being scored. */
    bool (*prepare)(void *state, const RuleNode *node);
    void (*score_lanes)(void *state, const Lanes *lanes, double scores[LANES]);
    /* Optional: a quicker way through many cut points. */
    void (*score_sorted)(void *state, const SortedCuts *cuts, double *scores);
    /* Optional: what a unit of the statistic itself, and so of a penalty, scores. */
    double (*unit)(const void *state);
    bool prepared_for_each_variable;
} SplitRule;

/* The rule of that name, and its variant; or NULL. */
const SplitRule *find_rule(const char *name, int *variant);

extern const SplitRule variance_rule, gini_rule, entropy_rule, logrank_rule, logrank_score_rule,
    multivariate_rule, unsupervised_rule, random_rule, custom_rule, custom_multivariate_rule;
extern const SplitRule gradient_rule, purity_rule, auc_rule, brier_gradient_rule, quantile_rule,
    adaptive_quantile_rule, mahalanobis_rule;

enum { CAUSE_SPECIFIC, SUBDISTRIBUTION }; /* the variants of the log-rank rule */

#endif
