/* Filling missing cells from the rows that share their leaves. A task takes a slice of the columns
 * through the trees in order. */
#include "support/slices.h"
#include "support/table.h"
#include "support/tasks.h"
#include "tree/descent.h"

typedef struct {
    const RfQuery *donors, *receivers;
    const RfTable *values;
    const int64_t *cells;
    double *sums;
    const RfJob *job;
    Slices columns;
} Imputation;

/* What a node's donors offer: amounts to add to some of a cell's sums. */
typedef struct {
    int32_t n, *slots;
    double *amounts; /* by slot; all 0 between offers */
} Offer;

typedef struct {
    Placement donors, receivers;
    Offer offer;
} Workspace;

static void *make_workspace(const void *shared, Arena *arena) {
    const Imputation *imputation = shared;
    Workspace *space = NEW(arena, Workspace, 1);
    if (!space) return NULL;
    int64_t n_slots = (int64_t)most_levels(imputation->values) + 2;
    placement_create(&space->donors, imputation->donors, arena);
    placement_create(&space->receivers, imputation->receivers, arena);
    space->offer = (Offer){0, NEW(arena, int32_t, n_slots), NEW(arena, double, n_slots)};
    return space;
}

/* Returns the weight of the donors that have a value. */
static double gather_offer(Offer *offer, Cases donors, const double *values, bool is_factor) {
    double weight = 0;
    for (int32_t i = 0; i < donors.n; i++) {
        double value = values[donors.rows[i]];
        if (isnan(value) || donors.weights[i] == 0) continue;
        weight += donors.weights[i];
        int32_t slot = is_factor ? (int32_t)value : 0;
        if (is_factor && offer->amounts[slot] == 0) offer->slots[offer->n++] = slot;
        offer->amounts[slot] += donors.weights[i] * (is_factor ? 1 : value);
    }
    if (!is_factor && weight > 0) {
        offer->amounts[1] = weight;
        for (offer->n = 0; offer->n < 2; offer->n++)
            offer->slots[offer->n] = offer->n;
    }
    return weight;
}

static void serve_leaf(const Imputation *imputation, Workspace *space, int32_t node,
                       int32_t column) {
    const int64_t *cells = imputation->cells + column * imputation->receivers->x.n_rows;
    Cases receivers = cases_of(&space->receivers.layout, node);
    int32_t first = 0;
    while (first < receivers.n && cells[receivers.rows[first]] < 0)
        first++;
    if (first == receivers.n) return;

    Offer *offer = &space->offer;
    const Layout *donors = &space->donors.layout;
    double weight = 0;
    for (; weight == 0 && node >= 0; node = donors->spans[node].parent)
        weight = gather_offer(offer, cases_of(donors, node), column_of(imputation->values, column),
                              imputation->values->n_levels[column] > 0);
    for (; offer->n > 0; offer->n--) {
        int32_t slot = offer->slots[offer->n - 1];
        double amount = offer->amounts[slot] / weight;
        offer->amounts[slot] = 0;
        for (int32_t i = first; i < receivers.n; i++)
            if (cells[receivers.rows[i]] >= 0)
                imputation->sums[cells[receivers.rows[i]] + slot] += amount;
    }
}

static RfStatus impute_columns(const void *shared, void *scratch, int64_t slice) {
    const Imputation *imputation = shared;
    Workspace *space = scratch;
    Slice columns = slice_of(imputation->columns, slice);
    for (int32_t tree = imputation->donors->first_tree; tree < imputation->donors->end_tree;
         tree++) {
        place_rows(&space->donors, tree, NULL);
        place_rows(&space->receivers, tree, NULL);
        for (int32_t column = columns.first; column < columns.end; column++) {
            if (imputation->job->cancel) return RF_CANCELLED;
            for (int32_t node = 0; node < space->donors.tree.n_nodes; node++)
                if (space->donors.tree.nodes[node].variable == LEAF)
                    serve_leaf(imputation, space, node, column);
        }
    }
    return RF_OK;
}

RfStatus rf_impute(RfJob *job, const RfQuery *donors, const RfTable *donor_values,
                   const RfQuery *receivers, const int64_t *cells, double *sums) {
    Slices columns = slice_up(donor_values->n_columns, job->threads, INT32_MAX);
    Imputation imputation = {donors, receivers, donor_values, cells, sums, job, columns};
    return run_tasks(
        job, (Tasks){count_slices(columns), &imputation, make_workspace, impute_columns, false});
}
