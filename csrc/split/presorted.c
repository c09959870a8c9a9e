#include "split/presorted.h"

#include "support/hints.h"

void presorted_create(Presorted *self, const Training *data, const RuleSetup *setup,
                      const SplitRule *rule, Arena *arena) {
    int32_t p = data->x->n_columns;
    *self = (Presorted){.n_variables = p, .length = setup->max_rows};
    bool every_case_counts = !data->has_outcome && !rule->prepared_for_each_variable;
    if (setup->splitting->nsplit || !rule->score_sorted || !every_case_counts ||
        setup->splitting->mtry < p / 4)
        return;
    self->list_of = NEW(arena, int32_t, p);
    for (int32_t variable = 0; self->list_of && variable < p; variable++) {
        const RankedColumn *column = &data->columns[variable];
        bool needs_sorting = !column->n_levels && column->highest >= FEWEST_SORTED;
        self->list_of[variable] = needs_sorting ? self->n_lists++ : -1;
    }
    int64_t room = self->n_lists * self->length;
    self->lists = (SortedList){NEW(arena, int32_t, room), NEW(arena, int32_t, room)};
    self->spare =
        (SortedList){NEW(arena, int32_t, self->length), NEW(arena, int32_t, self->length)};
    self->has_keys = NEW(arena, bool, self->n_lists);
    self->places = NEW(arena, int32_t, self->length);
}

void presorted_start(Presorted *self, const RankedColumn *columns, Cases root, Sorter *sorter,
                     int32_t *keys) {
    for (int32_t variable = 0; variable < self->n_variables && self->n_lists; variable++) {
        int32_t number = self->list_of[variable];
        if (number < 0 || root.n < FEWEST_SORTED) continue;
        Range range = gather_ranks(&columns[variable], root.rows, root.n, keys);
        self->has_keys[number] = !columns[variable].tie_free || range.lowest == MISSING_RANK;
        SortedList list = presorted_list(self, variable, 0, root.n);
        const int32_t *order = order_integers(sorter, keys, root.n, range.lowest, range.highest);
        memcpy(list.order, order, (size_t)root.n * sizeof *order);
        for (int32_t i = 0; list.keys && i < root.n; i++)
            list.keys[i] = keys[order[i]];
    }
}

/* `places` holds twice a case's place in its daughter, plus its side. */
static void split_list(SortedList list, SortedList spare, const int32_t *places, int32_t n,
                       int32_t n_left) {
    size_t n_right = 0;
    for (size_t i = 0; i < (size_t)n; i++) {
        uint32_t code = (uint32_t)places[list.order[i]];
        int32_t key = list.keys[i];
        list.order[i - n_right] = spare.order[n_right] = (int32_t)(code >> 1);
        list.keys[i - n_right] = spare.keys[n_right] = key;
        n_right += code & 1;
    }
    memcpy(list.order + n_left, spare.order, n_right * sizeof(int32_t));
    memcpy(list.keys + n_left, spare.keys, n_right * sizeof(int32_t));
}

/* The same without keys. When nearly all go one way, a branch is quicker than writing both. */
static void split_order(int32_t *order, int32_t *restrict spare, const int32_t *restrict places,
                        int32_t n, int32_t n_left) {
    int32_t *left = order, *right = spare;
    if (n_left > n - n / 16) {
        for (int32_t i = 0; i < n; i++) {
            int32_t code = places[order[i]];
            if (UNLIKELY(code & 1))
                *right++ = code >> 1;
            else
                *left++ = code >> 1;
        }
    } else if (n_left < n / 16) {
        left = spare + n_left;
        right = order + n;
        for (int32_t i = n - 1; i >= 0; i--) {
            int32_t code = places[order[i]];
            if (UNLIKELY(!(code & 1)))
                *--left = code >> 1;
            else
                *--right = code >> 1;
        }
        memcpy(order, spare, (size_t)n_left * sizeof *order);
        return;
    } else {
        for (int32_t i = 0; i < n; i++) {
            int32_t code = places[order[i]];
            *left = *right = code >> 1;
            right += code & 1;
            left += ~code & 1;
        }
    }
    memcpy(order + n_left, spare, (size_t)(n - n_left) * sizeof *order);
}

void presorted_split(Presorted *self, int32_t begin, int32_t n, int32_t n_left,
                     const uint8_t *goes_right) {
    if (!self->n_lists || (n_left < FEWEST_SORTED && n - n_left < FEWEST_SORTED)) return;
    for (uint32_t i = 0, n_right = 0; i < (uint32_t)n; n_right += goes_right[i++])
        self->places[i] = (int32_t)(2 * (goes_right[i] ? n_right : i - n_right) + goes_right[i]);
    for (int32_t number = 0; number < self->n_lists; number++) {
        int64_t start = number * self->length + begin;
        SortedList list = {self->lists.order + start, self->lists.keys + start};
        if (self->has_keys[number])
            split_list(list, self->spare, self->places, n, n_left);
        else
            split_order(list.order, self->spare.order, self->places, n, n_left);
    }
}
