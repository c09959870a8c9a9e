/* When nearly every variable is tried at every cut point, each column is sorted once a tree, and
 * its sorted list is parted along with the nodes. */
#ifndef RF_PRESORTED_H
#define RF_PRESORTED_H

#include "split/rule.h"
#include "support/sort.h"
#include "support/training.h"

enum { FEWEST_SORTED = LANES + 2 }; /* a smaller node's cut points fit in one pass of lanes */

/* A node's cases by increasing rank, and those ranks unless all are known to differ. */
typedef struct {
    int32_t *order, *keys;
} SortedList;

typedef struct {
    int32_t n_variables, n_lists; /* no lists if they would not pay */
    int64_t length;
    int32_t *list_of; /* by variable, or -1 */
    bool *has_keys;   /* by list */
    SortedList lists, spare;
    int32_t *places; /* by case: its place among its daughter's cases */
} Presorted;

void presorted_create(Presorted *self, const Training *data, const RuleSetup *setup,
                      const SplitRule *rule, Arena *arena);
void presorted_start(Presorted *self, const RankedColumn *columns, Cases root, Sorter *sorter,
                     int32_t *keys);

/* For the node whose n cases lie from `begin` in the root's. */
void presorted_split(Presorted *self, int32_t begin, int32_t n, int32_t n_left,
                     const uint8_t *goes_right);

/* NULLs if there is no list for this variable or so small a node. */
static inline SortedList presorted_list(const Presorted *self, int32_t variable, int32_t begin,
                                        int32_t n) {
    if (!self->n_lists || n < FEWEST_SORTED || self->list_of[variable] < 0)
        return (SortedList){NULL, NULL};
    int64_t start = self->list_of[variable] * self->length + begin;
    bool has_keys = self->has_keys[self->list_of[variable]];
    return (SortedList){self->lists.order + start, has_keys ? self->lists.keys + start : NULL};
}

#endif
