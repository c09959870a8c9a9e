/* The policy tree of least regret, by branch and bound.
 *
 * No regret is negative, so a tree's least regret can only rise with more rows. Every cut between
 * two others therefore costs at least the left side of the lower one plus the right side of the
 * higher one, and most runs of cuts are never tried. A least leaf size would break that, so the
 * bounds come from trees without it. */
#include <math.h>
#include <string.h>

#include "support/hints.h"
#include "support/tasks.h"

enum { LEAF_ARM = -1, ROUGH_HALVINGS = 3, FEW_VALUES = 16 /* for the average variable */ };

/* The node's n rows in the order of each variable. The lists lie as far apart as the root's. */
typedef struct {
    const int32_t *rows;
    int32_t n;
} Lists;

typedef struct {
    const RfPolicyProblem *problem;
    const RfJob *job;
    int32_t *lists[RF_DEEPEST_POLICY], *cuts[RF_DEEPEST_POLICY]; /* by the depth that remains */
    double *totals, *left;                                       /* by arm */
    int64_t *first_bin; /* by variable, and then their number: a bin for each distinct value */
    double *in_node, *on_left; /* bin x arm, if there are few bins */
} Solver;

/* One variable's cuts in a node. Cut c sends n_left[c] rows left: none for the first, all for the
 * last. */
typedef struct {
    Lists node;
    int32_t variable, depth, fewest;
    const int32_t *n_left;
    RfPolicy *best;
} Sweep;

static RfPolicy solve(Solver *self, Lists node, int32_t depth, int32_t fewest);

static const int32_t *list_of(const Solver *self, const int32_t *lists, int32_t variable) {
    return lists + (int64_t)variable * self->problem->n_rows;
}

/* Rounding must not buy a split. */
static bool beats(double regret, const RfPolicy *best) {
    return regret < best->regret * (1 - 1e-12);
}

static RfPolicy leaf(const double *regrets, int32_t n_arms) {
    int32_t arm = 0;
    for (int32_t other = 1; other < n_arms; other++)
        arm = regrets[other] < regrets[arm] ? other : arm;
    return (RfPolicy){regrets[arm], 1, {{LEAF_ARM, arm}}};
}

static RfPolicy join(int32_t variable, int32_t rank, const RfPolicy *left, const RfPolicy *right) {
    RfPolicy tree = {
        left->regret + right->regret, 1 + left->n_nodes + right->n_nodes, {{variable, rank}}};
    memcpy(tree.nodes + 1, left->nodes, (size_t)left->n_nodes * sizeof *tree.nodes);
    memcpy(tree.nodes + 1 + left->n_nodes, right->nodes,
           (size_t)right->n_nodes * sizeof *tree.nodes);
    return tree;
}

static void add_regrets(const RfPolicyProblem *problem, const int32_t *rows, int32_t n,
                        double *sums) {
    memset(sums, 0, (size_t)problem->n_arms * sizeof *sums);
    for (int32_t i = 0; i < n; i++)
        for (int32_t arm = 0; arm < problem->n_arms; arm++)
            sums[arm] += problem->regrets[(int64_t)rows[i] * problem->n_arms + arm];
}

/* Returns the rows left of the variable's best cut, if that lowers `*least`; otherwise 0. */
KERNEL int32_t scan(const Solver *self, int32_t n_arms, Lists node, int32_t variable,
                    int32_t fewest, double *restrict left, double *least) {
    const int32_t *rows = list_of(self, node.rows, variable);
    const int32_t *ranks = list_of(self, self->problem->ranks, variable);
    double to_beat = *least * (1 - 1e-12);
    int32_t n_left = 0;
    memset(left, 0, (size_t)n_arms * sizeof *left);
    for (int32_t i = 0; i < node.n - fewest; i++) {
        const double *regrets = self->problem->regrets + (int64_t)rows[i] * n_arms;
        double on_left = INFINITY, on_right = INFINITY;
        for (int32_t arm = 0; arm < n_arms; arm++) {
            double sum = left[arm] += regrets[arm], rest = self->totals[arm] - sum;
            on_left = sum < on_left ? sum : on_left;
            on_right = rest < on_right ? rest : on_right;
        }
        if (on_left + on_right < to_beat && i + 1 >= fewest &&
            ranks[rows[i]] != ranks[rows[i + 1]]) {
            *least = to_beat = on_left + on_right;
            n_left = i + 1;
        }
    }
    return n_left;
}

static RfPolicy best_stump(Solver *self, Lists node, int32_t fewest) {
    const RfPolicyProblem *problem = self->problem;
    int32_t n_arms = problem->n_arms, chosen = -1, n_left = 0;
    add_regrets(problem, node.rows, node.n, self->totals);
    RfPolicy unsplit = leaf(self->totals, n_arms);
    double least = unsplit.regret, pair[2];
    for (int32_t variable = 0; variable < problem->n_variables && least > 0; variable++) {
        int32_t found = n_arms == 2
                            ? scan(self, 2, node, variable, fewest, pair, &least)
                            : scan(self, n_arms, node, variable, fewest, self->left, &least);
        chosen = found ? variable : chosen;
        n_left = found ? found : n_left;
    }
    if (chosen < 0) return unsplit;
    const int32_t *rows = list_of(self, node.rows, chosen);
    add_regrets(problem, rows, n_left, self->left);
    add_regrets(problem, rows + n_left, node.n - n_left, self->totals);
    RfPolicy left = leaf(self->left, n_arms), right = leaf(self->totals, n_arms);
    RfPolicy stump =
        join(chosen, list_of(self, problem->ranks, chosen)[rows[n_left - 1]], &left, &right);
    return beats(stump.regret, &unsplit) ? stump : unsplit;
}

/* Keeps the cut if it is the best so far, and gives the regrets of its sides for the bounds. */
static void try_cut(Solver *self, const Sweep *sweep, int32_t cut, double sides[2]) {
    const int32_t *ranks = list_of(self, self->problem->ranks, sweep->variable);
    int32_t n = sweep->node.n, n_left = sweep->n_left[cut], depth = sweep->depth - 1;
    int32_t rank = ranks[list_of(self, sweep->node.rows, sweep->variable)[n_left - 1]];
    for (int32_t variable = 0; variable < self->problem->n_variables; variable++) {
        const int32_t *from = list_of(self, sweep->node.rows, variable);
        int32_t *to = self->lists[depth] + (int64_t)variable * self->problem->n_rows;
        for (int32_t i = 0, n_right = 0; i < n; i++) {
            int32_t goes_right = ranks[from[i]] > rank;
            to[(i - n_right) + goes_right * (n_left + 2 * n_right - i)] = from[i];
            n_right += goes_right;
        }
    }
    Lists lower = {self->lists[depth], n_left}, upper = {lower.rows + n_left, n - n_left};
    RfPolicy left = solve(self, lower, depth, 1), right = solve(self, upper, depth, 1);
    sides[0] = left.regret;
    sides[1] = right.regret;
    if (!beats(sides[0] + sides[1], sweep->best)) return;
    if (sweep->fewest > 1) {
        if (lower.n < sweep->fewest || upper.n < sweep->fewest) return;
        left = solve(self, lower, depth, sweep->fewest);
        right = solve(self, upper, depth, sweep->fewest);
    }
    if (beats(left.regret + right.regret, sweep->best))
        *sweep->best = join(sweep->variable, rank, &left, &right);
}

/* The cuts strictly between `low` and `high`, whose sides cost at least `left` and `right`. A
 * negative number of halvings is no limit. */
static void bisect(Solver *self, const Sweep *sweep, int32_t low, int32_t high, double left,
                   double right, int halvings) {
    if (high - low < 2 || !halvings || !beats(left + right, sweep->best) || self->job->cancel)
        return;
    int32_t middle = low + (high - low) / 2;
    double sides[2];
    try_cut(self, sweep, middle, sides);
    bisect(self, sweep, low, middle, left, sides[1], halvings - 1);
    bisect(self, sweep, middle, high, sides[0], right, halvings - 1);
}

static void add_to_bins(const Solver *self, const int32_t *rows, int32_t n, double *sums) {
    const RfPolicyProblem *problem = self->problem;
    for (int32_t variable = 0; variable < problem->n_variables; variable++) {
        const int32_t *ranks = list_of(self, problem->ranks, variable);
        for (int32_t i = 0; i < n; i++) {
            double *bin = sums + (self->first_bin[variable] + ranks[rows[i]]) * problem->n_arms;
            for (int32_t arm = 0; arm < problem->n_arms; arm++)
                bin[arm] += problem->regrets[(int64_t)rows[i] * problem->n_arms + arm];
        }
    }
}

/* The regret of the best stump for the rows left of the cut, or for the others. */
static double stump_of_bins(Solver *self, bool is_left) {
    int32_t n_arms = self->problem->n_arms;
    double least = INFINITY, *below = self->left, *totals = self->totals;
    memset(totals, 0, (size_t)n_arms * sizeof *totals);
    for (int64_t at = 0; at < self->first_bin[1] * n_arms; at++)
        totals[at % n_arms] += is_left ? self->on_left[at] : self->in_node[at] - self->on_left[at];
    for (int32_t variable = 0; variable < self->problem->n_variables; variable++) {
        memset(below, 0, (size_t)n_arms * sizeof *below);
        for (int64_t bin = self->first_bin[variable]; bin < self->first_bin[variable + 1]; bin++) {
            const double *own = self->on_left + bin * n_arms, *all = self->in_node + bin * n_arms;
            double lower = INFINITY, upper = INFINITY;
            for (int32_t arm = 0; arm < n_arms; arm++) {
                double sum = below[arm] += is_left ? own[arm] : all[arm] - own[arm];
                lower = sum < lower ? sum : lower;
                upper = totals[arm] - sum < upper ? totals[arm] - sum : upper;
            }
            least = lower + upper < least ? lower + upper : least;
        }
    }
    return least;
}

/* At depth 2, sums by distinct value give every cut's regret in one pass over the rows. */
static void sweep_bins(Solver *self, const Sweep *sweep, const int32_t *rows, int32_t last) {
    const RfPolicyProblem *problem = self->problem;
    size_t bytes =
        (size_t)(self->first_bin[problem->n_variables] * problem->n_arms) * sizeof(double);
    add_to_bins(self, rows, sweep->node.n, memset(self->in_node, 0, bytes));
    memset(self->on_left, 0, bytes);
    for (int32_t cut = 1; cut < last; cut++) {
        int32_t first = sweep->n_left[cut - 1];
        add_to_bins(self, rows + first, sweep->n_left[cut] - first, self->on_left);
        double sides[2] = {stump_of_bins(self, true), stump_of_bins(self, false)};
        if (beats(sides[0] + sides[1], sweep->best)) try_cut(self, sweep, cut, sides);
    }
}

static void sweep_variable(Solver *self, Sweep sweep, int halvings) {
    const int32_t *rows = list_of(self, sweep.node.rows, sweep.variable);
    const int32_t *ranks = list_of(self, self->problem->ranks, sweep.variable);
    int32_t *n_left = self->cuts[sweep.depth - 1], last = 0;
    for (int32_t i = 1; i <= sweep.node.n; i++)
        if (i == sweep.node.n || ranks[rows[i]] != ranks[rows[i - 1]]) n_left[++last] = i;
    sweep.n_left = n_left;
    if (sweep.depth > 2 || !self->in_node)
        bisect(self, &sweep, 0, last, 0, 0, halvings);
    else if (halvings < 0)
        sweep_bins(self, &sweep, rows, last);
}

/* A rough pass over all the variables comes first, for a good tree to prune with. */
static RfPolicy solve(Solver *self, Lists node, int32_t depth, int32_t fewest) {
    if (depth == 1) return best_stump(self, node, fewest);
    RfPolicy best = solve(self, node, depth - 1, fewest);
    for (int pass = 0; pass < 2; pass++)
        for (int32_t variable = 0; variable < self->problem->n_variables; variable++)
            sweep_variable(self, (Sweep){node, variable, depth, fewest, NULL, &best},
                           pass ? -1 : 1);
    return best;
}

/* At the root a task is a variable. */
typedef struct {
    const RfPolicyProblem *problem;
    const RfJob *job;
    int32_t depth;
    int halvings;
    RfPolicy *by_variable;
} Round;

static void *make_solver(const void *shared, Arena *arena) {
    const Round *round = shared;
    const RfPolicyProblem *problem = round->problem;
    Solver *self = NEW(arena, Solver, 1);
    if (!self) return NULL;
    *self = (Solver){.problem = problem, .job = round->job};
    for (int32_t depth = 1; depth < round->depth; depth++) {
        self->lists[depth] = NEW(arena, int32_t, (int64_t)problem->n_variables * problem->n_rows);
        self->cuts[depth] = NEW(arena, int32_t, (int64_t)problem->n_rows + 1);
    }
    int64_t *first_bin = self->first_bin = NEW(arena, int64_t, (int64_t)problem->n_variables + 1);
    if (!first_bin) return NULL;
    for (int32_t variable = 0; variable < problem->n_variables; variable++) {
        int32_t highest = list_of(self, problem->orders, variable)[problem->n_rows - 1];
        first_bin[variable + 1] =
            first_bin[variable] + list_of(self, problem->ranks, variable)[highest] + 1;
    }
    int64_t n_bins = first_bin[problem->n_variables];
    if (n_bins <= (int64_t)FEW_VALUES * problem->n_variables) {
        self->in_node = NEW(arena, double, n_bins * problem->n_arms);
        self->on_left = NEW(arena, double, n_bins * problem->n_arms);
    }
    self->totals = NEW(arena, double, problem->n_arms);
    self->left = NEW(arena, double, problem->n_arms);
    return self;
}

static RfStatus search_variable(const void *shared, void *solver, int64_t variable) {
    const Round *round = shared;
    const RfPolicyProblem *problem = round->problem;
    Lists root = {problem->orders, problem->n_rows};
    RfPolicy *best = &round->by_variable[variable];
    Sweep sweep = {root, (int32_t)variable, round->depth, problem->min_leaf_size, NULL, best};
    if (round->depth == 1)
        *best = best_stump(solver, root, problem->min_leaf_size);
    else
        sweep_variable(solver, sweep, round->halvings);
    return RF_OK;
}

static RfStatus run_round(RfJob *job, Round round, RfPolicy *best) {
    int32_t count = round.depth == 1 ? 1 : round.problem->n_variables;
    for (int32_t variable = 0; variable < count; variable++)
        round.by_variable[variable] = *best;
    bool is_last = round.depth == round.problem->depth && round.halvings < 0;
    RfStatus status =
        run_tasks(job, (Tasks){count, &round, make_solver, search_variable, !is_last});
    for (int32_t variable = 0; variable < count; variable++)
        if (beats(round.by_variable[variable].regret, best)) *best = round.by_variable[variable];
    return status;
}

RfStatus rf_policy_tree(RfJob *job, const RfPolicyProblem *problem, RfPolicy *best) {
    Arena arena = {0};
    RfPolicy *by_variable = NEW(&arena, RfPolicy, problem->n_variables);
    RfStatus status = arena.failed ? RF_NO_MEMORY : RF_OK;
    best->regret = INFINITY;
    for (int32_t depth = 1; depth <= problem->depth; depth++)
        for (int pass = depth == 1; pass < 2 && status == RF_OK; pass++) {
            Round round = {problem, job, depth, pass ? -1 : ROUGH_HALVINGS, by_variable};
            status = run_round(job, round, best);
        }
    arena_free(&arena);
    return status;
}
