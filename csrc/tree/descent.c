#include "tree/descent.h"

#include <string.h>

enum { ROWS_IN_CACHE = 1024, CROWD = 16, TERM_ROWS = 128 };

void descent_create(Descent *descent, const RfQuery *query, int32_t most_rows, Arena *arena) {
    *descent =
        (Descent){query, most_rows, NEW(arena, Walker, most_rows),
                  (Arrivals){0, 0, NEW(arena, int32_t, most_rows), NEW(arena, int32_t, most_rows)}};
}

static int32_t select_rows(const RfQuery *query, int32_t tree, int32_t first, int32_t end,
                           int32_t *restrict rows) {
    int32_t n = 0;
    for (int32_t row = first; row < end; row++) {
        rows[n] = row;
        n += takes_row(query, tree, row);
    }
    return n;
}

/* Copies of what a walk reads, which its stores cannot alias. A walker's place is its row's in the
 * block. */
typedef struct {
    Tree tree;
    RfTable x;
    const uint64_t *row_keys;
    int32_t first_row;
} Way;

/* Where the walkers of a node are being put. Those that go right wait in the `node` fields, so that
 * both sides keep their order and read a column from top to bottom. */
typedef struct {
    Walker *left, *right;
} Sides;

KERNEL void take_side(Sides *sides, int32_t place, size_t goes_right) {
    sides->left->place = sides->right->node = place;
    sides->left += 1 - goes_right;
    sides->right += goes_right;
}

/* Each of these two parts some of the first walkers quickly, and returns their number. */
KERNEL int32_t part_by_number(const Way *way, RfNode split, const Walker *walkers, int32_t n,
                              Sides *sides) {
    const double *values = column_of(&way->x, split.variable) + way->first_row;
    for (int32_t i = 0; i < n; i++) {
        if (UNLIKELY(isnan(values[walkers[i].place]))) return i;
        take_side(sides, walkers[i].place, values[walkers[i].place] > split.cut);
    }
    return n;
}

KERNEL int32_t part_by_terms(const Way *way, RfNode split, const Walker *walkers, int32_t n,
                             Sides *sides) {
    for (int32_t first = 0; first < n; first += TERM_ROWS) {
        int32_t count = n - first < TERM_ROWS ? n - first : TERM_ROWS;
        double sums[TERM_ROWS], inputs[TERM_ROWS];
        memset(sums, 0, (size_t)count * sizeof *sums);
        for (const RfTerm *at = terms_of(&way->tree, split); at->variable != END; at++) {
            const RfTerm term = *at;
            const double *values = column_of(&way->x, term.variable) + way->first_row;
            for (int32_t i = 0; i < count; i++)
                inputs[i] = values[walkers[first + i].place];
            if (term.level != RF_OWN_VALUE) term_inputs(term.level, inputs, inputs, count);
            for (int32_t i = 0; i < count; i++)
                sums[i] += term.coefficient * term_deviation(inputs[i], term.centre);
        }
        for (int32_t i = 0; i < count; i++)
            take_side(sides, walkers[first + i].place, sums[i] > split.cut);
    }
    return n;
}

/* Puts the walkers that go left first, and returns their number. */
static int32_t part_crowd(Way way, int32_t node, Walker *walkers, int32_t n) {
    RfNode split = way.tree.nodes[node];
    Sides sides = {walkers, walkers};
    PREFETCH(&way.tree.nodes[split.next]);
    int32_t done = way.x.columns       ? 0
                   : is_oblique(split) ? part_by_terms(&way, split, walkers, n, &sides)
                   : way.x.n_levels[split.variable]
                       ? 0
                       : part_by_number(&way, split, walkers, n, &sides);
    for (int32_t i = done; i < n; i++) {
        int32_t place = walkers[i].place;
        int32_t next = daughter(&way.tree, node, &way.x, way.row_keys, way.first_row + place);
        take_side(&sides, place, (size_t)(next - split.next));
    }
    int32_t n_left = (int32_t)(sides.left - walkers);
    for (int32_t i = n_left; i < n; i++)
        walkers[i].place = walkers[i - n_left].node;
    return n_left;
}

/* Near the root many rows share a node, and it is quickest to part them all there at once. This
 * recurses into the smaller side only. */
static void spread_crowd(const Way *way, int32_t node, Walker *walkers, int32_t n) {
    while (n >= CROWD && way->tree.nodes[node].variable != LEAF) {
        int32_t left = way->tree.nodes[node].next, n_left = part_crowd(*way, node, walkers, n);
        if (n_left < n - n_left) {
            spread_crowd(way, left, walkers, n_left);
            node = left + 1;
            walkers += n_left;
            n -= n_left;
        } else {
            spread_crowd(way, left + 1, walkers + n_left, n - n_left);
            node = left;
            n = n_left;
        }
    }
    for (int32_t i = 0; i < n; i++)
        walkers[i].node = node;
}

/* Further down all the walkers take one step in turn, so each one's next node has a whole round to
 * arrive from memory, and no branch depends on the way that a row goes. */
static void walk_singly(Way way, Walker *walkers, int32_t n, int32_t *leaves) {
    while ((n = drop_arrived(&way.tree, walkers, n, leaves)) > 0)
        for (Walker *walker = walkers; walker < walkers + n; walker++) {
            int32_t row = way.first_row + walker->place;
            walker->node = daughter(&way.tree, walker->node, &way.x, way.row_keys, row);
            PREFETCH(&way.tree.nodes[walker->node]);
        }
}

const Arrivals *descend(Descent *descent, int32_t number, int32_t first, int32_t end) {
    const RfQuery query = *descent->query;
    Way way = {tree_of(query.forest, number), query.x, query.row_keys, first};
    Walker *walkers = descent->walkers;
    int32_t *rows = descent->arrivals.rows, *leaves = descent->arrivals.leaves;
    int32_t n = select_rows(&query, number, first, end, rows);
    descent->arrivals.tree = number;
    descent->arrivals.n = n;
    for (int32_t i = 0; i < n; i++)
        walkers[i].place = rows[i] - first;
    spread_crowd(&way, 0, walkers, n);
    walk_singly(way, walkers, n, leaves);
    for (int32_t i = 0; i < n; i++)
        leaves[i] = leaves[rows[i] - first];
    return &descent->arrivals;
}

void placement_create_for(Placement *placement, const RfQuery *query, int64_t max_nodes,
                          Arena *arena) {
    descent_create(&placement->descent, query, ROWS_IN_CACHE, arena);
    placement->leaves = NEW(arena, int32_t, query->x.n_rows);
    layout_create(&placement->layout, query->x.n_rows, max_nodes, arena);
}

void placement_create(Placement *placement, const RfQuery *query, Arena *arena) {
    placement_create_for(placement, query, most_nodes(query->forest), arena);
}

void place_rows(Placement *placement, int32_t tree, const int32_t *order) {
    const RfQuery *query = placement->descent.query;
    int32_t n = (int32_t)query->x.n_rows;
    for (int32_t row = 0; row < n; row++)
        placement->leaves[row] = -1;
    for (int32_t first = 0, end; first < n; first = end) {
        end = n - first < ROWS_IN_CACHE ? n : first + ROWS_IN_CACHE;
        const Arrivals *arrivals = descend(&placement->descent, tree, first, end);
        for (int32_t i = 0; i < arrivals->n; i++)
            placement->leaves[arrivals->rows[i]] = arrivals->leaves[i];
    }
    Bag bag = {.counts = {NULL, 0}};
    if (query->bag == RF_IN_BAG)
        bag = (Bag){narrow_from(query->inbag, (int64_t)tree * n), 0, query->weights};
    placement->tree = tree_of(query->forest, tree);
    layout_by_leaf(&placement->layout, &placement->tree, placement->leaves, bag, order, n);
}
