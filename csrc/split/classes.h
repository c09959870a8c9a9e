/* Class counts in a node and its left daughters, which the classification rules share. */
#ifndef RF_CLASSES_H
#define RF_CLASSES_H

#include "split/rule.h"
#include "support/hints.h"

/* When there are many classes they are renumbered in each node, so that absent ones cost nothing.
 */
typedef struct {
    const RfTable *y;
    int variant;
    bool whole_weights;
    int32_t n_classes;
    int32_t *classes;      /* by case */
    double *weights;       /* by case; 0 where the class is missing */
    double weight, *total; /* the node's: overall and by class */
    double (*left)[LANES]; /* by class, after classes_count_left */
    double *running;       /* by class, for a scan along sorted cut points */
    uint64_t *packed;      /* by case: its weight, in its class's field of `field_bits` bits */
    int field_bits;        /* 0 unless all the counts are whole and fit in one word */
    int32_t *level_of, *number_of;
} Classes;

void *classes_create(const RuleSetup *setup, Arena *arena);
bool classes_prepare(void *state, const RuleNode *node);
void classes_count_left(Classes *classes, const Lanes *lanes);

/* A split's score from its left daughter's class counts, which lie `stride` apart. */
typedef double CountScore(const Classes *classes, const double *left, int64_t stride);

KERNEL void classes_score_lanes(CountScore *score, Classes *self, const Lanes *lanes,
                                double scores[LANES]) {
    classes_count_left(self, lanes);
    for (int lane = 0; lane < lanes->n_lanes; lane++)
        scores[lane] = score(self, (const double *)self->left + lane, LANES);
}

KERNEL void classes_score_sorted(CountScore *score, Classes *self, const SortedCuts *cuts,
                                 double *scores) {
    memset(self->running, 0, (size_t)self->n_classes * sizeof(double));
    for (int32_t i = 0, c = 0; c < cuts->n_cuts; c++) {
        for (; i < cuts->n_left[c]; i++)
            self->running[self->classes[cuts->order[i]]] += self->weights[cuts->order[i]];
        scores[c] = score(self, self->running, 1);
    }
}

#endif
