/* Prediction error, as RfLoss describes it. */
#ifndef RF_ERROR_H
#define RF_ERROR_H

#include "forest/concordance.h"

typedef struct {
    const RfLoss *loss;
    Concordance concordance;
    double *class_sizes;
    bool blames_unpredicted;
} Scorer;

void scorer_create(Scorer *scorer, const RfLoss *loss, Arena *arena);
void score_predictions(Scorer *scorer, const double *predicted, double *errors);

/* The most probable class; of those that tie the last, as in R's error rate. */
static inline int32_t vote(const double *shares, int32_t n_classes) {
    int32_t best = 0;
    for (int32_t k = 1; k < n_classes; k++)
        best = shares[k] >= shares[best] - 1e-12 ? k : best;
    return best;
}

/* The class that is predicted: by vote, or by the threshold on the rare class if there is one. */
static inline int32_t call(const RfLoss *loss, const double *shares, int32_t n_classes) {
    if (loss->threshold == 0) return vote(shares, n_classes);
    return shares[loss->rare_class] >= loss->threshold - 1e-12 ? loss->rare_class
                                                               : 1 - loss->rare_class;
}

#endif
