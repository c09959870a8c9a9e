#include "split/presorted.h"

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
    self->places = NEW(arena, int32_t, self->length);
}

void presorted_start(Presorted *self, const RankedColumn *columns, Cases root, Sorter *sorter,
                     int32_t *keys) {
    for (int32_t variable = 0; variable < self->n_variables && self->n_lists; variable++) {
        SortedList list = presorted_list(self, variable, 0, root.n);
        if (!list.keys) continue;
        Range range = gather_ranks(&columns[variable], root.rows, root.n, keys);
        const int32_t *order = order_integers(sorter, keys, root.n, range.lowest, range.highest);
        for (int32_t i = 0; i < root.n; i++)
            list.keys[i] = keys[list.order[i] = order[i]];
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

void presorted_split(Presorted *self, int32_t begin, int32_t n, int32_t n_left,
                     const uint8_t *goes_right) {
    if (!self->n_lists || (n_left < FEWEST_SORTED && n - n_left < FEWEST_SORTED)) return;
    for (uint32_t i = 0, n_right = 0; i < (uint32_t)n; n_right += goes_right[i++])
        self->places[i] = (int32_t)(2 * (goes_right[i] ? n_right : i - n_right) + goes_right[i]);
    for (int64_t start = begin; start < self->n_lists * self->length; start += self->length) {
        SortedList list = {self->lists.order + start, self->lists.keys + start};
        split_list(list, self->spare, self->places, n, n_left);
    }
}
