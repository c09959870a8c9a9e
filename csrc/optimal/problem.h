/* The training rows as the search reads them, and summaries of sets of them. */
#ifndef RF_PROBLEM_H
#define RF_PROBLEM_H

#include "optimal/cost.h"
#include "rfsrc.h"
#include "support/arena.h"

/* The sum of the rows' random keys. Two different sets share one with a chance of 2^-128. */
typedef struct {
    uint64_t low, high;
} Fingerprint;

typedef struct {
    Sums sums;
    Fingerprint fingerprint;
    double least_cost; /* of any tree on these rows */
} Summary;

typedef struct {
    const int32_t *rows;
    int32_t n;
    Summary summary;
} Subset;

typedef struct {
    RfBinaryRows data;
    Scale scale;
    int32_t *parent;  /* by feature: the smallest one around it, else n_features */
    Summary *summary; /* by row */
    Subset all;
} Problem;

void problem_create(Problem *problem, const RfBinaryRows *data, int32_t min_leaf_size,
                    Arena *arena);

static inline bool same_rows(Fingerprint a, Fingerprint b) {
    return a.low == b.low && a.high == b.high;
}

static inline const int32_t *innermost_of(const Problem *problem, int32_t row) {
    return problem->data.innermost + (int64_t)row * problem->data.n_axes;
}

/* Whether `feature` holds wherever `inner` does. */
static inline bool encloses(const Problem *problem, int32_t feature, int32_t inner) {
    return (problem->data.first[feature] <= inner) & (inner <= feature);
}

Summary summary_without(Summary whole, Summary part);

/* For each feature, the summary of the rows where it holds. `inside` needs one spare place. */
void summarise_features(const Problem *problem, const Subset *subset, Summary *inside);

/* Copies out the rows where the feature holds, or those where it does not, and counts them. */
int32_t select_side(const Problem *problem, const Subset *subset, int32_t feature, bool inside,
                    int32_t *rows);

/* Lists the features worth trying, given how many of `size` rows each holds for: those that leave
 * enough on both sides, and do not repeat the one before. */
int32_t list_splits(const Problem *problem, const int32_t *sizes, int32_t size, int32_t *features);

#endif
