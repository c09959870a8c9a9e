#include "forest/perturb.h"

#include <string.h>

void perturber_create(Perturber *self, const RfQuery *query, const RfPerturbation *plan,
                      Arena *arena) {
    int64_t n = query->x.n_rows, largest = 0;
    for (int32_t group = 0; plan->noise == RF_PERMUTE && group < plan->n_groups; group++) {
        int64_t size = plan->group_start[group + 1] - plan->group_start[group];
        largest = size > largest ? size : largest;
    }
    self->plan = plan;
    placement_create(&self->placement, query, arena);
    const RfForest *forest = query->forest;
    self->first_use = NEW(arena, int64_t, query->x.n_columns);
    self->uses = NEW(arena, Use, most_nodes(forest) + most_in_a_tree(forest, forest->term_start));
    self->member = NEW(arena, int32_t, query->x.n_columns);
    self->shuffled = NEW(arena, int32_t, n);
    self->walkers = NEW(arena, Walker, n);
    self->moved = (Arrivals){0, 0, NEW(arena, int32_t, (1 + largest) * n), NEW(arena, int32_t, n)};
}

static void note_use(Perturber *self, int32_t variable, int32_t node) {
    int64_t *first = &self->first_use[variable];
    if (*first >= 0 && self->uses[*first].node == node) return;
    self->uses[self->n_uses] = (Use){*first, node};
    *first = self->n_uses++;
}

void perturber_start(Perturber *self, int32_t number) {
    place_rows(&self->placement, number, NULL);
    const Tree *tree = &self->placement.tree;
    self->moved.tree = number;
    for (int32_t variable = 0; variable < self->placement.descent.query->x.n_columns; variable++)
        self->first_use[variable] = -1;
    self->n_uses = 0;
    for (int32_t node = 0; node < tree->n_nodes; node++) {
        RfNode split = tree->nodes[node];
        if (split.variable >= 0) note_use(self, split.variable, node);
        if (!is_oblique(split)) continue;
        for (const RfTerm *term = terms_of(tree, split); term->variable != END; term++)
            note_use(self, term->variable, node);
    }
}

/* The first of a split's variables that is in the group, or END. */
static int32_t first_member(const Perturber *self, int32_t node) {
    RfNode split = self->placement.tree.nodes[node];
    if (!is_oblique(split)) return self->member[split.variable] ? split.variable : END;
    const RfTerm *term = terms_of(&self->placement.tree, split);
    while (term->variable != END && !self->member[term->variable])
        term++;
    return term->variable;
}

static bool is_first_in_group(const Perturber *self, int32_t node, int32_t variable) {
    const Span *spans = self->placement.layout.spans;
    if (first_member(self, node) != variable) return false;
    while ((node = spans[node].parent) >= 0)
        if (first_member(self, node) != END) return false;
    return true;
}

static void start_walkers(Perturber *self, int32_t variable) {
    Arrivals *moved = &self->moved;
    for (int64_t use = self->first_use[variable]; use >= 0; use = self->uses[use].next) {
        int32_t node = self->uses[use].node;
        Cases cases = cases_of(&self->placement.layout, node);
        if (cases.n == 0 || !is_first_in_group(self, node, variable)) continue;
        for (int32_t i = 0; i < cases.n; i++, moved->n++) {
            moved->rows[moved->n] = cases.rows[i];
            self->walkers[moved->n] = (Walker){moved->n, node};
        }
    }
}

/* The start of a random permutation of the tree's rows: as much of it as the walkers will read. */
static void draw_sources(Perturber *self, uint64_t key, int32_t variable) {
    Cases all = cases_of(&self->placement.layout, 0);
    int32_t *sources =
        self->moved.rows + self->member[variable] * self->placement.descent.query->x.n_rows;
    Random random = random_stream(key, (uint64_t)variable);
    memcpy(self->shuffled, all.rows, (size_t)all.n * sizeof *all.rows);
    for (int32_t place = 0; place < self->moved.n; place++)
        sources[place] = random_take(&random, self->shuffled, all.n - place);
}

static inline int32_t random_daughter(const Tree *tree, int32_t node, uint64_t key, int32_t row) {
    int32_t left = tree->nodes[node].next;
    Random coin = random_stream(subkey(key, (uint64_t)node), (uint64_t)row);
    double n_left = tree->covers[left].size, n_right = tree->covers[left + 1].size;
    return left + (random_unit(&coin) * (n_left + n_right) >= n_left);
}

static int32_t oblique_daughter(const Perturber *self, Walker walker, uint64_t key) {
    const RfTable *x = &self->placement.descent.query->x;
    RfNode split = self->placement.tree.nodes[walker.node];
    RfNoise noise = self->plan->noise;
    const int32_t *sources = self->moved.rows + walker.place;
    Random coin = random_stream(subkey(key, (uint64_t)walker.node), (uint64_t)sources[0]);
    bool negates = noise == RF_ANTI || (noise == RF_RANDOM && random_unit(&coin) < 0.5);
    double sum = 0;
    for (const RfTerm *term = terms_of(&self->placement.tree, split); term->variable != END;
         term++) {
        int32_t member = self->member[term->variable];
        int32_t row = sources[(noise == RF_PERMUTE ? member : 0) * x->n_rows];
        double value = value_of_term(term, value_at(x, term->variable, row));
        sum += member && negates ? -value : value;
    }
    return split.next + (sum > split.cut);
}

KERNEL void walk(Perturber *self, RfNoise noise, uint64_t key) {
    const RfQuery query = *self->placement.descent.query; /* copies, which stores cannot alias */
    const Tree tree = self->placement.tree;
    const int32_t *members = self->member, *sources = self->moved.rows;
    int64_t stride = query.x.n_rows;
    Walker *walkers = self->walkers;
    for (int32_t n = self->moved.n; n > 0; n = drop_arrived(&tree, walkers, n, self->moved.leaves))
        for (Walker *walker = walkers; walker < walkers + n; walker++) {
            RfNode split = tree.nodes[walker->node];
            if (UNLIKELY(is_oblique(split))) {
                walker->node = oblique_daughter(self, *walker, key);
                continue;
            }
            int32_t member = members[split.variable];
            int32_t row = sources[(noise == RF_PERMUTE ? member : 0) * stride + walker->place];
            int32_t next = daughter(&tree, walker->node, &query.x, query.row_keys, row);
            if (noise == RF_ANTI) next += (member > 0) * (2 * (split.next - next) + 1);
            if (noise == RF_RANDOM && member) next = random_daughter(&tree, walker->node, key, row);
            PREFETCH(&tree.nodes[walker->node = next]);
        }
}

const Arrivals *perturb(Perturber *self, int32_t group) {
    const RfPerturbation *plan = self->plan;
    const int32_t *variables = plan->variables + plan->group_start[group];
    int32_t size = (int32_t)(plan->group_start[group + 1] - plan->group_start[group]);
    uint64_t key = subkey(subkey(self->placement.tree.key, STREAM_IMPORTANCE), plan->key);
    self->moved.n = 0;
    for (int32_t k = 0; k < size; k++)
        self->member[variables[k]] = k + 1;
    for (int32_t k = 0; k < size; k++)
        start_walkers(self, variables[k]);
    for (int32_t k = 0; plan->noise == RF_PERMUTE && k < size; k++)
        if (self->first_use[variables[k]] >= 0) draw_sources(self, key, variables[k]);

    if (plan->noise == RF_PERMUTE) /* a constant argument compiles each walk without the others */
        walk(self, RF_PERMUTE, key);
    else if (plan->noise == RF_RANDOM)
        walk(self, RF_RANDOM, key);
    else
        walk(self, RF_ANTI, key);
    for (int32_t k = 0; k < size; k++)
        self->member[variables[k]] = 0;
    return &self->moved;
}
