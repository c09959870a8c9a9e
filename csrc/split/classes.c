#include "split/classes.h"

#include <math.h>

#include "support/table.h"

void *classes_create(const RuleSetup *setup, Arena *arena) {
    Classes *self = NEW(arena, Classes, 1);
    if (!self) return NULL;
    int32_t levels = most_levels(setup->y);
    self->y = setup->y;
    self->variant = setup->variant;
    self->whole_weights = setup->whole_weights;
    self->classes = NEW(arena, int32_t, setup->max_rows);
    self->weights = NEW(arena, double, setup->max_rows);
    self->packed = NEW(arena, uint64_t, setup->max_rows);
    self->total = NEW(arena, double, levels);
    self->running = NEW(arena, double, levels);
    self->left = arena_allocate(arena, levels, sizeof *self->left);
    self->level_of = NEW(arena, int32_t, levels);
    self->number_of = NEW(arena, int32_t, levels);
    return self;
}

/* A level's number in this node. What earlier nodes left in `number_of` fails the check. */
static int32_t number(Classes *self, int32_t level) {
    int32_t k = self->number_of[level];
    if (k < self->n_classes && self->level_of[k] == level) return k;
    self->level_of[self->n_classes] = level;
    self->total[self->n_classes] = 0;
    return self->number_of[level] = self->n_classes++;
}

/* Sums the weights by class. Any number of classes, and any weights, will do. */
static void count_one_by_one(Classes *self, const Cases *cases, const double *y) {
    self->n_classes = 0;
    for (int32_t i = 0; i < cases->n; i++) {
        double level = y[cases->rows[i]];
        if (isnan(level)) {
            self->classes[i] = 0;
            self->weights[i] = 0;
        } else {
            int32_t k = self->classes[i] = number(self, (int32_t)level);
            self->total[k] += self->weights[i] = cases->weights[i];
        }
    }
}

/* With a field of one word for each class, one addition counts them all. */
static void count_packed(Classes *self, const Cases *cases, const double *y, int32_t n_levels) {
    int bits = self->field_bits;
    int32_t n = cases->n, *restrict classes = self->classes;
    double *restrict weights = self->weights;
    uint64_t total = 0, *restrict packed = self->packed;
    for (int32_t i = 0; i < n; i++) /* apart, so that the next loop can be vectorised */
        weights[i] = y[cases->rows[i]];
    for (int32_t i = 0; i < n; i++) {
        double level = weights[i], own = cases->weights[i], weight = isnan(level) ? 0 : own;
        int32_t k = classes[i] = (int32_t)(isnan(level) ? 0 : level);
        weights[i] = weight;
        total += packed[i] = (uint64_t)(int32_t)weight << (uint64_t)(k * bits);
    }
    self->n_classes = n_levels;
    for (int32_t k = 0; k < n_levels; k++, total >>= bits)
        self->total[k] = (double)(total & ((UINT64_C(1) << bits) - 1));
}

bool classes_prepare(void *state, const RuleNode *node) {
    Classes *self = state;
    const double *y = column_of(self->y, node->outcome);
    int32_t n_levels = self->y->n_levels[node->outcome], present = 0;
    int bits = n_levels > 2 ? 64 / n_levels : 31;
    self->field_bits = self->whole_weights && node->size >> bits == 0 ? bits : 0;
    if (self->field_bits)
        count_packed(self, &node->cases, y, n_levels);
    else
        count_one_by_one(self, &node->cases, y);
    self->weight = 0;
    for (int32_t k = 0; k < self->n_classes; k++) {
        self->weight += self->total[k];
        present += self->total[k] > 0;
    }
    return present > 1;
}

void classes_count_left(Classes *self, const Lanes *lanes) {
    if (self->field_bits) {
        sum_left_fields(lanes, self->packed, self->n_classes, self->field_bits, self->left);
    } else {
        memset(self->left, 0, (size_t)self->n_classes * sizeof *self->left);
        sum_left_by_class(lanes, self->classes, self->weights, self->left);
    }
}
