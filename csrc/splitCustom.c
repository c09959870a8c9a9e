/* Your split rules. Write a function, register it below, run `make build`, and choose it with
 * splitrule="custom2" (for slot 2). Or leave this file alone: rf.compile_split_rules("mine.c")
 * takes any file like it.
 *
 * A rule scores one candidate split of one node. The highest score wins; NaN refuses the split.
 * Several threads call a rule at once, so it must keep no state. Arrays count from 1, as in R, and
 * are not to be changed.
 *
 *   n              the node's in-bag cases; a row drawn twice is there twice
 *   membership     LEFT or RIGHT, for each case
 *   time, event    survival: in time order; the event is 0 for censored, else the cause, 1 and up
 *   eventTypeSize  competing risks: the number of causes
 *   eventTime      survival: the node's eventTimeSize distinct event times, increasing
 *   response       regression: the outcome; classification: the class, 1 to maxLevel
 *   mean, variance of the response in the node (the variance divides by n)
 *   feature        multivariate: feature[k][i] is case i's value of the k-th of the featureCount
 *                  outcomes whose yvar_wt is 0
 *
 * A multivariate forest adds up the regression rule over its numeric outcomes and the
 * classification rule over its factors. */
#include <math.h>
#include <stdlib.h>

#include "splitCustom.h"

#ifdef __GNUC__
#pragma GCC diagnostic ignored "-Wunused-parameter" /* no rule needs every argument */
#endif

void registerCustomFunctions(void) {
    registerThis(&getCustomSplitStatisticMultivariateRegression, REGR_FAM, 1);
    registerThis(&getCustomSplitStatisticMultivariateClassification, CLAS_FAM, 1);
    registerThis(&getCustomSplitStatisticSurvival, SURV_FAM, 1);
    registerThis(&getCustomSplitStatisticCompetingRisk, CRSK_FAM, 1);
}

/* The twin of "mse": the sum of squares between the daughters, over the node's variance. */
double getCustomSplitStatisticMultivariateRegression(unsigned int n, char *membership, double *time,
                                                     double *event, unsigned int eventTypeSize,
                                                     unsigned int eventTimeSize, double *eventTime,
                                                     double *response, double mean, double variance,
                                                     unsigned int maxLevel, double **feature,
                                                     unsigned int featureCount) {
    double size[3] = {0}, sum[3] = {0}; /* indexed by LEFT and RIGHT */
    for (unsigned int i = 1; i <= n; i++) {
        size[(int)membership[i]] += 1;
        sum[(int)membership[i]] += response[i] - mean;
    }
    return (sum[LEFT] * sum[LEFT] / size[LEFT] + sum[RIGHT] * sum[RIGHT] / size[RIGHT]) / variance;
}

/* The twin of "gini": n times the fall in the Gini index. */
double getCustomSplitStatisticMultivariateClassification(
    unsigned int n, char *membership, double *time, double *event, unsigned int eventTypeSize,
    unsigned int eventTimeSize, double *eventTime, double *response, double mean, double variance,
    unsigned int maxLevel, double **feature, unsigned int featureCount) {
    unsigned int **count = alloc_uimatrix(2, maxLevel); /* side x class */
    if (!count) return NAN;
    double size[3] = {0}, fall = 0;
    for (unsigned int i = 1; i <= n; i++) {
        size[(int)membership[i]] += 1;
        count[(int)membership[i]][(unsigned int)response[i]] += 1;
    }
    for (unsigned int k = 1; k <= maxLevel; k++) {
        double difference = count[LEFT][k] / size[LEFT] - count[RIGHT][k] / size[RIGHT];
        fall += difference * difference * size[LEFT] * size[RIGHT] / n;
    }
    dealloc_uimatrix(count, 2, maxLevel);
    return fall;
}

/* Adds one cause's log-rank numerator and variance to u and v. Going back in time, cases join the
 * risk set; those with a competing event are in it throughout, which makes this Gray's test. */
static void add_logrank(unsigned int n, const char *membership, const double *time,
                        const double *event, unsigned int eventTimeSize, const double *eventTime,
                        double cause, double *u, double *v) {
    double at_risk = 0, left_at_risk = 0;
    for (unsigned int i = 1; i <= n; i++)
        if (event[i] != 0 && event[i] != cause) {
            at_risk += 1;
            left_at_risk += membership[i] == LEFT;
        }
    for (unsigned int k = eventTimeSize, i = n; k >= 1; k--) {
        double events = 0, left_events = 0;
        for (; i >= 1 && time[i] >= eventTime[k]; i--) {
            if (event[i] != 0 && event[i] != cause) continue;
            at_risk += 1;
            left_at_risk += membership[i] == LEFT;
            events += event[i] == cause;
            left_events += event[i] == cause && membership[i] == LEFT;
        }
        if (at_risk < 2) continue;
        double share = left_at_risk / at_risk;
        *u += left_events - share * events;
        *v += share * (1 - share) * events * (at_risk - events) / (at_risk - 1);
    }
}

/* The twin of "logrank". */
double getCustomSplitStatisticSurvival(unsigned int n, char *membership, double *time,
                                       double *event, unsigned int eventTypeSize,
                                       unsigned int eventTimeSize, double *eventTime,
                                       double *response, double mean, double variance,
                                       unsigned int maxLevel, double **feature,
                                       unsigned int featureCount) {
    double u = 0, v = 0;
    add_logrank(n, membership, time, event, eventTimeSize, eventTime, 1, &u, &v);
    return v > 0 ? fabs(u) / sqrt(v) : 0;
}

/* The twin of "logrankCR". */
double getCustomSplitStatisticCompetingRisk(unsigned int n, char *membership, double *time,
                                            double *event, unsigned int eventTypeSize,
                                            unsigned int eventTimeSize, double *eventTime,
                                            double *response, double mean, double variance,
                                            unsigned int maxLevel, double **feature,
                                            unsigned int featureCount) {
    double u = 0, v = 0;
    for (unsigned int cause = 1; cause <= eventTypeSize; cause++)
        add_logrank(n, membership, time, event, eventTimeSize, eventTime, cause, &u, &v);
    return v > 0 ? fabs(u) / sqrt(v) : 0;
}

/* Zeroed arrays that count from 1; NULL if memory runs out. */

unsigned int *alloc_uivector(unsigned int nh) {
    return calloc((size_t)nh + 1, sizeof(unsigned int));
}

void dealloc_uivector(unsigned int *v, unsigned int nh) {
    free(v);
}

double *alloc_dvector(double *v, unsigned int nh) {
    return calloc((size_t)nh + 1, sizeof *v);
}

void dealloc_dvector(double *v, unsigned int nh) {
    free(v);
}

unsigned int **alloc_uimatrix(unsigned int n2h, unsigned int nh) {
    size_t rows = (size_t)n2h + 1, columns = (size_t)nh + 1;
    unsigned int **matrix = calloc(rows, sizeof *matrix + columns * sizeof **matrix);
    for (size_t row = 0; matrix && row < rows; row++)
        matrix[row] = (unsigned int *)(matrix + rows) + row * columns;
    return matrix;
}

void dealloc_uimatrix(unsigned int **v, unsigned int n2h, unsigned int nh) {
    free(v);
}
