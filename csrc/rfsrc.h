/* The whole interface of the forest engine. cffi reads this file as it stands, so it holds plain
 * declarations only.
 *
 * The caller owns every array and has checked every index in it. Positions count from 0. A result
 * depends on the arguments alone, never on the number of threads or the vector width. */
#ifndef RFSRC_H
#define RFSRC_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __GNUC__
#pragma GCC visibility push(default)
#endif

/* ---- Running ---------------------------------------------------------------------------------*/

typedef enum { RF_OK, RF_NO_MEMORY, RF_CANCELLED, RF_UNKNOWN_NAME } RfStatus;

/* Another thread may watch `done` and `total`, and set `cancel`, while a call runs. */
typedef struct {
    int32_t threads;
    volatile int32_t cancel;
    volatile int64_t done, total;
} RfJob;

bool rf_has_openmp(void);
bool rf_cpu_has_avx2(void);

/* The threads that OpenMP would give the calling thread by default; INT32_MAX without OpenMP. */
int32_t rf_openmp_threads(void);

/* ---- Data ------------------------------------------------------------------------------------*/

/* The least value of an integer type stands for a missing one. A sparse column stores doubles for
 * `n_stored` increasing `rows`, and is 0 in the others. */
typedef enum { RF_FLOAT64, RF_FLOAT32, RF_INT16, RF_INT8, RF_SPARSE } RfStorage;
typedef struct {
    const void *values;
    const int32_t *rows;
    int32_t n_stored;
    RfStorage storage;
} RfColumn;

/* Columns of doubles, one after another. NaN is missing. A factor holds 0 to n_levels - 1, and a
 * column that splits by order has n_levels 0. Predictors may have `columns` in place of `values`.
 */
typedef struct {
    int64_t n_rows;
    int32_t n_columns;
    const double *values;
    const int32_t *n_levels;
    const RfColumn *columns;
} RfTable;

/* The columns of a survival outcome, missing together or not at all. The status is a factor: 0 for
 * censored, then the causes. The step counts the training data's event times up to the time. With
 * delayed entry a fourth column counts those up to the entry time, at which the row is not at risk.
 */
enum { RF_TIME, RF_STATUS, RF_STEP, RF_ENTRY_STEP };

/* Unsigned integers of 1, 2 or 4 bytes each. */
typedef struct {
    void *data;
    int32_t bytes;
} RfNarrow;

/* ---- A forest --------------------------------------------------------------------------------*/

/* A leaf has variable -1, and `next` is its number within the tree. Otherwise the daughters are
 * nodes `next` and `next + 1` of the tree, both after their parent. A row goes left if its value is
 * at most `cut`; for a factor, if its level's bit is set in the subset at word `cut`. At an oblique
 * split the variable is -2 - t, and the value is the sum of the tree's terms from number t on. */
typedef struct {
    double cut;
    int32_t variable, next;
} RfNode;

/* A term is coefficient x (value - centre), or 0 if the variable is missing. The value is the
 * variable's own, or else 0 or 1: for having a level, or for being missing. A variable's terms lie
 * together, and a term with variable -1 ends the sum. */
enum { RF_OWN_VALUE = -1, RF_IS_MISSING = -2 };
typedef struct {
    double coefficient, centre;
    int32_t variable, level;
} RfTerm;

/* What a node saw in training: its in-bag cases, and the chance that a missing value goes left. */
typedef struct {
    uint32_t size;
    float missing_left;
} RfCover;

/* A step of a leaf's cumulative hazard, at a position among the event times. */
typedef struct {
    double hazard;
    int32_t time, cause;
} RfJump;

/* Trees laid end to end. Each `start` array has one entry more than it has owners. */
typedef struct {
    int32_t n_trees;
    const uint64_t *keys; /* of each tree's random streams */
    const int64_t *node_start, *subset_start, *term_start, *leaf_start;
    const RfNode *nodes;
    const RfCover *covers;
    const uint32_t *subsets;
    const RfTerm *terms;
    int32_t width;
    const double *values;      /* leaf x width; NaN in a leaf that has no estimate */
    const int64_t *jump_start; /* by leaf */
    const RfJump *jumps;
} RfForest;

/* ---- Growing ---------------------------------------------------------------------------------*/

typedef struct {
    int32_t n_rows, size;
    bool replace;
    const double *weights; /* or NULL for equal chances */
} RfSampling;

/* Draws each tree's in-bag counts into a zeroed tree x row array. */
RfStatus rf_resample(RfJob *job, const RfSampling *sampling, int32_t n_trees, const uint64_t *keys,
                     const RfNarrow *inbag);

/* In a generalized forest each row has roles in a tree, in place of a count. A row of a drawn
 * cluster may have no other role, and is still not out of bag. */
enum { RF_SPLITS = 1, RF_ESTIMATES = 2, RF_DRAWN = 4 };

/* Cluster c is the rows members[start[c]] up to, but without, members[start[c + 1]]. Groups of more
 * than one tree draw from one half of the clusters. */
typedef struct {
    int32_t n_clusters;
    const int64_t *start;
    const int32_t *members;
    int32_t group_size;
    int32_t n_drawn,
        n_splitting;   /* clusters; if they are equal, the same rows split and estimate */
    int32_t most_rows; /* from one cluster */
} RfSubsampling;

/* Draws the roles, for whole groups of trees, into a zeroed tree x row array. */
RfStatus rf_subsample(RfJob *job, const RfSubsampling *subsampling, int32_t n_trees,
                      const uint64_t *keys, uint8_t *roles);

/* The signature of the rules in splitCustom.c. */
typedef double (*RfCustomRule)(unsigned int, char *, double *, double *, unsigned int, unsigned int,
                               double *, double *, double, double, unsigned int, double **,
                               unsigned int);

/* Runs the registrations of splitCustom.c into a zeroed family x slot table, and returns how many
 * named a family or slot that does not exist. One thread at a time may call this. */
int32_t rf_custom_rules(RfCustomRule rules[4][16]);

/* For the rule "gradient": how a node's outcomes become the responses whose means a split parts.
 * Each file in relabel/ says which columns and parameters it reads. */
typedef struct {
    const char *name;
    int32_t n_responses, n_outcomes;
    const double *parameters;
} RfRelabelling;

/* What each daughter must keep: the share `alpha` of the node's rows, or that many events if there
 * is an `event` column. With treatment columns (`arms`) it keeps instead that share of each one's
 * sum of squares, and `fewest` rows both below its mean and not. A split loses `penalty` times the
 * sum of the daughters' inverse sizes, which for one arm are its sums of squares. */
typedef struct {
    double alpha, penalty;
    int32_t event; /* or -1 */
    int32_t first_arm, n_arms, fewest;
} RfBalance;

typedef struct {
    const char *rule;
    int32_t mtry, ytry, nsplit, max_depth;
    uint32_t min_size;  /* of a node that splits */
    bool poisson_mtry;  /* mtry is then the mean of a draw for each node */
    bool place_missing; /* a missing value goes the better way (MIA), rather than by chance */
    bool oblique; /* split on a linear combination of the variables; y must have one outcome */
    const RfRelabelling *relabelling;
    const RfBalance
        *balance; /* or NULL. It needs `place_missing`, and a split must score above 0 */
    const double *variable_weights; /* each of these four may be NULL */
    const double *split_weights;
    const double *outcome_weights;
    const double *cause_weights;
    RfCustomRule custom[4]; /* by family, for the custom rules */
    int32_t n_parameters;
    const double *parameters; /* the rule's own; its file says what they mean */
} RfSplitting;

typedef struct {
    const char *estimator;
    bool survival; /* the leaves' outcome has the survival columns */
    int32_t width;
    const double *reach; /* what a jump at each event time adds to the mortality */
    /* With entry times, step x cause: the cumulative hazard of all the rows, and the running sum of
     * its jumps times their reach. */
    const double *pooled_hazard, *pooled_reach;
} RfLeaves;

/* New trees, held by the engine until the caller has made room for each part of them. */
typedef struct RfTreeBuffer RfTreeBuffer;
typedef enum {
    RF_NODES,
    RF_COVERS,
    RF_SUBSETS,
    RF_TERMS,
    RF_VALUES,
    RF_JUMP_COUNTS,
    RF_JUMPS,
    RF_N_PARTS
} RfPart;

RfTreeBuffer *rf_tree_buffer_new(int32_t n_trees);
void rf_tree_buffer_sizes(const RfTreeBuffer *tree_buffer, RfPart part, int64_t *bytes_by_tree);
RfStatus rf_tree_buffer_take(RfJob *job, RfTreeBuffer *tree_buffer,
                             void *destinations[]); /* by part */
void rf_tree_buffer_free(RfTreeBuffer *tree_buffer);

typedef struct {
    RfTable x, y;
    bool survival;           /* y has the survival columns */
    const double *weights;   /* by row, or NULL; with a survival outcome none is between 0 and 1 */
    const int32_t *subjects; /* by row, or NULL; a node's size then counts each subject once */
    const uint64_t *keys;
    RfNarrow inbag;    /* tree x row */
    int64_t max_cases; /* for a custom rule: the most that any tree's weighted counts add up to */
    RfSplitting splitting;
    RfLeaves leaves;
    const RfTable *moments; /* or NULL. If given, `inbag` holds roles, and leaves estimate these */
    bool prune;             /* with moments: remove the leaves that no estimating row reaches */
} RfGrowth;

RfStatus rf_grow(RfJob *job, const RfGrowth *growth, RfTreeBuffer *tree_buffer);

/* ---- Predicting ------------------------------------------------------------------------------*/

typedef enum { RF_ALL_ROWS, RF_IN_BAG, RF_OUT_OF_BAG, RF_ESTIMATING } RfBag;

/* Rows to send down trees `first_tree` to `end_tree - 1`. */
typedef struct {
    const RfForest *forest;
    int32_t first_tree, end_tree;
    RfTable x;
    const uint64_t *row_keys; /* seed the way of a missing value; NULL: the row's position */
    RfNarrow inbag;           /* tree x row, or no data */
    const double *weights;    /* by row, or NULL: they multiply the in-bag counts */
    RfBag bag;                /* the rows that each tree takes */
} RfQuery;

/* Each row's leaf, as a tree x row array. */
RfStatus rf_membership(RfJob *job, const RfQuery *query, int32_t *leaves);

/* Adds the values of each row's leaves to `sums` (row x width), and their number to `counts`. After
 * every `step` trees, and after the last, the means so far go to the next row x width of `means`.
 */
RfStatus rf_add_values(RfJob *job, const RfQuery *query, double *sums, int32_t *counts,
                       int32_t step, double *means);

typedef enum { RF_HAZARD, RF_INCIDENCE, RF_SURVIVAL } RfCurve;

typedef struct {
    RfCurve curve;
    int32_t n_times, n_causes;
    const int32_t *first_time; /* by event time: the first grid time that is not before it */
} RfGrid;

/* Ensemble curves, into a zeroed row x time x cause array. */
RfStatus rf_curves(RfJob *job, const RfQuery *query, const RfGrid *grid, double *curves);

/* Each leaf's own incidence curves, into a zeroed leaf x time x cause array. */
RfStatus rf_leaf_curves(RfJob *job, const RfForest *forest, const RfGrid *grid, double *curves);

/* The values that one variable is set to in turn: at least one, increasing, and none missing. */
typedef struct {
    int32_t variable, n_values;
    const double *values;
} RfSweep;

/* Each row's prediction at each value, into a zeroed array: row x width x value or, if there is a
 * grid, row x time x cause x value. */
RfStatus rf_partial(RfJob *job, const RfQuery *query, const RfSweep *sweep, const RfGrid *grid,
                    double *results);

/* Outputs of a leaf: columns of its values or, if there are `steps`, the curves of those causes
 * after so many event times. */
typedef struct {
    int32_t count;
    const int32_t *columns, *steps;
    RfCurve curve;
} RfOutputs;

/* SHAP values (row x variable x output) over all the query's trees, whatever its bag. With an
 * output's base value they add up to the prediction, and they are NaN where that is. No split may
 * be oblique. */
RfStatus rf_shap(RfJob *job, const RfQuery *query, const RfOutputs *outputs, double *base_values,
                 double *values);

/* Estimates the leaves afresh from the query's in-bag rows, which have the outcomes y. */
RfStatus rf_refill(RfJob *job, const RfQuery *query, const RfTable *y, const RfLeaves *leaves,
                   RfTreeBuffer *tree_buffer);

/* What a tree adds for two rows: 1 if they share a leaf; the second one's share of that leaf's
 * cases; or the edges between their leaves over the sum of the leaves' depths. */
typedef enum { RF_PROXIMITY, RF_WEIGHT, RF_DISTANCE } RfPairing;

/* Sums over the trees that take both rows, into a zeroed array of rows x others. `marginal` is
 * NULL, or flags the variables at whose splits the first row goes both ways; the leaves that it
 * reaches then count as one. Distances ignore it. */
RfStatus rf_pairs(RfJob *job, RfPairing pairing, const RfQuery *rows, const RfQuery *others,
                  const uint8_t *marginal, double *sums);

/* Each tree offers a missing cell the observed values of the donors in its leaf, or else in the
 * nearest node above that has any. A number gets their mean and then a 1 added to its two sums, a
 * factor the share of each level. `cells` (column x receiver) holds where those sums begin, or -1.
 */
RfStatus rf_impute(RfJob *job, const RfQuery *donors, const RfTable *donor_values,
                   const RfQuery *receivers, const int64_t *cells, double *sums);

/* ---- Predicting with a generalized forest ----------------------------------------------------*/

/* Lists the rows that the trees take, leaf by leaf, each tree's from its `tree_start`. `ends` gets
 * the place where each leaf's list ends. */
RfStatus rf_list_members(RfJob *job, const RfQuery *query, const int64_t *tree_start, int64_t *ends,
                         int32_t *members);

/* The source of the forest weights of a query's rows. The weights of training rows that share a bin
 * are added up. */
typedef struct {
    const RfQuery *query;
    const int64_t *start; /* by leaf */
    const int32_t *members;
    const double *weights; /* by training row, or NULL: they multiply the forest weights */
    const int32_t *bins;   /* by training row, or NULL for a bin each */
    int32_t n_bins;
} RfNeighbours;

/* How many bins have any weight, by row; and then those bins and weights, from each `start`. */
RfStatus rf_count_weights(RfJob *job, const RfNeighbours *neighbours, int64_t *counts);
RfStatus rf_list_weights(RfJob *job, const RfNeighbours *neighbours, const int64_t *start,
                         int32_t *bins, double *weights);

/* Row x quantile, for increasing probabilities and bins of increasing `values`. */
RfStatus rf_weighted_quantiles(RfJob *job, const RfNeighbours *neighbours, const double *values,
                               int32_t n_quantiles, const double *probabilities, double *results);

/* Increasing counts of event times: one list for all rows, or one for each. */
typedef struct {
    int32_t n;
    bool by_row;
    const int32_t *steps;
} RfSteps;

/* Row x step. A training row's bin is twice its step, plus 1 if it is censored. */
RfStatus rf_weighted_survival(RfJob *job, const RfNeighbours *neighbours, const RfSteps *steps,
                              bool nelson_aalen, double *results);

/* Over the groups whose trees all score a row: the mean squares of the groups' means, and of the
 * scores about those. */
typedef struct {
    double n_groups, between, within;
} RfSpread;

/* Row x score. A tree's score is its leaf's values times `coefficients` (row x score x width). */
RfStatus rf_little_bags(RfJob *job, const RfQuery *query, int32_t group_size, int32_t n_scores,
                        const double *coefficients, RfSpread *spreads);

/* A training row's terms in a local regression are 1 and x less the query row's centre; the same
 * times the treatment, if there is one; and the outcome. Each training row has a bin of its own. */
typedef struct {
    int32_t n_variables;
    const double *x, *centres; /* row x variable */
    const double *treatment, *outcome;
} RfLines;

/* The weighted means of the terms' products, into a zeroed row x term x term array. */
RfStatus rf_line_products(RfJob *job, const RfNeighbours *neighbours, const RfLines *lines,
                          double *products);

/* By row. A tree's score is its leaf's mean of the product of two linear functions of the terms,
 * whose coefficients are `factors` (row x 2 x term). */
RfStatus rf_line_bags(RfJob *job, const RfNeighbours *neighbours, const RfLines *lines,
                      int32_t group_size, const double *factors, RfSpread *spreads);

/* ---- Prediction error ------------------------------------------------------------------------*/

typedef enum { RF_MISCLASS, RF_BRIER, RF_GMEAN } RfClassLoss;

/* The errors are, outcome by outcome: a number's mean squared error; a factor's overall loss and
 * then each class's; one minus the concordance for each cause of a survival outcome. With
 * `brier_times` a survival outcome's predictions are incidences, time x cause, and its errors are
 * each cause's Brier score, averaged over those times. */
typedef struct {
    RfTable y;
    bool survival;
    RfClassLoss class_loss;
    const double *censoring_weights;           /* Uno's, by row; NULL for Harrell's concordance */
    const double *brier_times, *brier_weights; /* or NULL; the weights are row x time */
    int32_t width, n_errors;
    int32_t rare_class; /* of two; it gets the vote when its share reaches the threshold */
    double threshold;   /* 0: the vote goes to the most probable class */
} RfLoss;

/* Scores sets of row x width predictions. A row whose prediction or outcome is NaN is left out,
 * except that, as in R, one with no prediction counts against its class's misclassification rate.
 */
RfStatus rf_errors(RfJob *job, const RfLoss *loss, int32_t n_sets, const double *predicted,
                   double *errors);

/* For each query, the weight of the first `lengths` items whose rank is below its `own`; an equal
 * one counts half. The lengths must not fall. */
RfStatus rf_weight_below(RfJob *job, int32_t n_ranks, const int32_t *ranks, const double *weights,
                         int32_t n_queries, const int32_t *lengths, const int32_t *own,
                         double *totals);

/* ---- Variable importance ---------------------------------------------------------------------*/

/* At a split on a perturbed variable a row uses another row's value, takes a daughter in proportion
 * to its size, or goes the wrong way. At an oblique split the last two negate the variable's terms,
 * half of the time or always. */
typedef enum { RF_PERMUTE, RF_RANDOM, RF_ANTI } RfNoise;

/* Group g is variables[group_start[g]] up to, but without, variables[group_start[g + 1]]. */
typedef struct {
    RfNoise noise;
    uint64_t key;
    int32_t n_groups;
    const int64_t *group_start;
    const int32_t *variables;
} RfPerturbation;

/* For each whole block of trees, how much perturbing each group raises the errors of the block's
 * ensemble (block x group x error), and those errors unperturbed (block x error). */
RfStatus rf_importance(RfJob *job, const RfQuery *query, const RfPerturbation *perturbation,
                       const RfLoss *loss, int32_t block_size, double *rises, double *errors);

/* The same row by row, for single trees' squared errors or wrong votes. Sums over the trees go to
 * the zeroed `rises` (group x row x outcome) and `losses` (row x outcome), their number to
 * `counts`. */
RfStatus rf_row_importance(RfJob *job, const RfQuery *query, const RfPerturbation *perturbation,
                           const RfLoss *loss, double *rises, double *losses, int32_t *counts);

/* ---- Optimal survival trees ------------------------------------------------------------------*/

enum { RF_DEEPEST_OPTIMAL = 8 };

/* Binary features, in runs called axes. Two features of an axis are disjoint or nested, and those
 * inside feature f are numbered first[f] to f - 1. A row stands for `sizes` equal ones. */
typedef struct {
    int32_t n_rows, n_features, n_axes;
    const int32_t *axis, *first; /* by feature */
    const int32_t *innermost;    /* row x axis: the first feature that holds, else n_features */
    const int32_t *sizes, *events;
    const double *hazards; /* summed baseline cumulative hazards; above 0 if there is an event */
} RfBinaryRows;

/* max_depth <= max_nodes < 2^max_depth, where nodes are those that split. */
typedef struct {
    int32_t max_depth, max_nodes, min_leaf_size;
    bool every_size; /* find a tree for each node budget, not just for the largest */
    int64_t cache_bytes;
} RfTreeLimits;

/* `trees` is depth x node budget x place, of sizes max_depth + 1, max_nodes + 1, 2 max_nodes + 1,
 * and comes filled with -1. A tree is -1 for a leaf, or else a feature, the tree for the rows where
 * it does not hold, and the tree for those where it does. Budgets too large for a depth are unused.
 */
typedef struct {
    int32_t *trees;
    int32_t proven_depth; /* the deeper trees are only the best that were found */
    bool cache_full;
} RfOptimalTrees;

/* The trees of least loss. A call that is cancelled, or fills the cache, leaves the best so far. */
RfStatus rf_optimal_trees(RfJob *job, const RfBinaryRows *rows, const RfTreeLimits *limits,
                          RfOptimalTrees *found);

/* ---- Policy trees ----------------------------------------------------------------------------*/

enum { RF_DEEPEST_POLICY = 3 };

typedef struct {
    int32_t n_rows, n_variables, n_arms, depth, min_leaf_size;
    const int32_t *ranks, *orders; /* variable x row: ranks without gaps, and the rows by rank */
    const double *regrets;         /* row x arm; none is negative */
} RfPolicyProblem;

/* In preorder: a variable and the highest rank that goes left, or else -1 and a leaf's arm. */
typedef struct {
    double regret;
    int32_t n_nodes, nodes[15][2];
} RfPolicy;

/* The tree of least regret; of those that tie, the shallowest. */
RfStatus rf_policy_tree(RfJob *job, const RfPolicyProblem *problem, RfPolicy *best);

#ifdef __GNUC__
#pragma GCC visibility pop
#endif

#endif
