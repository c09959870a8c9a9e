#include "split/classes.h"

#include <math.h>

#include "support/table.h"

void *classes_create(const RuleSetup *setup, Arena *arena) {
    Classes *self = NEW(arena, Classes, 1);
    if (!self) return NULL;
    int32_t levels = most_levels(setup->y);
    self->y = setup->y;
    self->variant = setup->variant;
    self->classes = NEW(arena, int32_t, setup->max_rows);
    self->weights = NEW(arena, double, setup->max_rows);
    self->first_weights = NEW(arena, double, setup->max_rows);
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

bool classes_prepare(void *state, const RuleNode *node) {
    Classes *self = state;
    const Cases *cases = &node->cases;
    const double *y = column_of(self->y, node->outcome);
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
    self->weight = 0;
    for (int32_t k = 0; k < self->n_classes; k++)
        self->weight += self->total[k];
    if (self->n_classes == 2)
        for (int32_t i = 0; i < cases->n; i++)
            self->first_weights[i] = self->classes[i] == 0 ? self->weights[i] : 0;
    return self->n_classes > 1;
}

void classes_count_left(Classes *self, const Lanes *lanes) {
    if (self->n_classes == 2) { /* two sums fit in registers */
        sum_left(lanes, self->first_weights, self->weights, self->left[0], self->left[1]);
        for (int lane = 0; lane < LANES; lane++)
            self->left[1][lane] -= self->left[0][lane];
    } else {
        memset(self->left, 0, (size_t)self->n_classes * sizeof *self->left);
        sum_left_by_class(lanes, self->classes, self->weights, self->left);
    }
}
