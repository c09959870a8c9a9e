"""One replicate of a fit, on a subsample or a bootstrap sample of its rows."""

from dataclasses import dataclass, replace

import numpy as np

from rfsrc.forest.ensemble import Ensemble
from rfsrc.forest.growth import grow_trees, with_imputations
from rfsrc.forest.model import Forest, Model
from rfsrc.forest.request import Request
from rfsrc.forest.sampling import Sampling
from rfsrc.model.rows import Rows
from rfsrc.native.arrays import narrowed
from rfsrc.native.growing import Splitting
from rfsrc.native.keys import numbered_keys, seed_key
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Counts, Floats, Integers, Keys


@dataclass(frozen=True)
class Statistics:
    """What is measured on a forest: importance if the request has it, and the error if asked."""

    request: Request
    performance: bool

    def names(self, model: Model) -> list[str]:
        groups = self.request.named_groups(model) if self.request.importance else ()
        return [name for name, _ in groups] + ["err"] * self.performance

    def of(self, runner: Runner, forest: Forest) -> Floats:
        """Statistic x column of errors."""
        rows, wanted = forest.training_rows("Subsampling"), {}
        if self.request.importance:
            wanted["importance"] = self.request
        if self.performance:
            wanted["errors"] = replace(self.request, block_size=None)  # of the whole forest only
        return np.vstack(
            [
                Ensemble(forest, rows, ask, runner).compute(name)[name]
                for name, ask in wanted.items()
            ]
        )


@dataclass(frozen=True, eq=False)
class Plan:
    """All that a replicate needs, in a form that can go to another machine.

    Attributes:
        size: The rows of a subsample, or its clusters if there are any; None for the double
            bootstrap.
        strata: By row or cluster; all alike if subsamples are not stratified.
    """

    model: Model
    splitting: Splitting
    rows: Rows
    ntree: int
    statistics: Statistics
    size: int | None
    strata: Floats
    seed: int


def plan_replicates(
    forest: Forest, statistics: Statistics, size: int | None, stratify: bool, seed: int
) -> Plan:
    model, rows = forest.model, forest.training_rows("Subsampling")
    strata = np.full(rows.n_units, np.nan)
    if stratify and model.family.name in ("class", "surv", "surv-CR"):
        status_or_class = rows.y[:, 1 if model.family.causes else 0]
        np.fmax.at(strata, rows.units, status_or_class)
    return Plan(
        model.for_workers(),
        model.settings.splitting.for_engine(model.family),
        rows.sample(slice(None)),
        len(forest.trees),
        statistics,
        size,
        strata,
        seed,
    )


def replicate(plan: Plan, runner: Runner, number: int) -> Floats:
    """The statistics of one replicate, which depend only on the plan and its number."""
    seed, weights = seed_key(plan.seed, f"replicate {number}"), plan.rows.unit_weights
    keys = numbered_keys(seed_key(seed, "rows"), 0, plan.rows.n_units)
    model = replace(plan.model, settings=replace(plan.model.settings, seed=seed))
    if plan.size is None:
        drawn: Integers = np.sort(keys % np.uint64(len(keys))).astype(np.intp)
    else:
        drawn = draw_subsample(keys, plan.strata, plan.size)
    if weights is not None and not weights[drawn].any():  # no tree could draw a row
        return np.full((len(plan.statistics.names(model)), model.family.n_errors), np.nan)

    tree_keys = numbered_keys(seed_key(seed, "trees"), 0, plan.ntree)
    distinct, inbag = draw_in_bag(runner, model.settings.sampling, tree_keys, drawn, weights)
    which = np.flatnonzero(np.isin(plan.rows.units, distinct))
    rows = plan.rows.sample(which)
    inbag = inbag.take(distinct.searchsorted(plan.rows.units[which]), 1)
    forest = grow_trees(runner, model, rows, plan.ntree, inbag, splitting=plan.splitting)
    if np.isnan(rows.y).any():  # of what is imputed, only outcomes enter the statistics
        forest = with_imputations(runner, forest)
    request = replace(plan.statistics.request, seed=seed)
    return replace(plan.statistics, request=request).of(runner, forest)


def draw_subsample(keys: Keys, strata: Floats, size: int) -> Integers:
    """Distinct rows in order, given a random key for each.

    Rows are shuffled within strata and taken at even steps from a random start. So all have the
    same probability, and each stratum gets its share of `size`, rounded up or down.
    """
    shuffled, start = np.lexsort((keys, strata)), int(keys.sum()) % len(keys)
    return np.sort(shuffled[(start + np.arange(size, dtype=np.int64) * len(keys)) // size])


def draw_in_bag(
    runner: Runner, sampling: Sampling, keys: Keys, drawn: Integers, weights: Floats | None
) -> tuple[Integers, Counts]:
    """The distinct rows among the sorted `drawn`, and tree x row counts for them.

    Trees sample the copies, but a row is out of bag only if all its copies are. After a bootstrap
    that holds for 16.4% of the original rows (Ishwaran and Lu, 2019).
    """
    resample = sampling.resample(len(drawn), None if weights is None else weights[drawn])
    copies = resample(runner, keys)
    distinct, firsts, repeats = np.unique(drawn, return_index=True, return_counts=True)
    if len(distinct) == len(drawn):
        return distinct, copies
    roomy = np.min_scalar_type(int(repeats.max()) * int(copies.max()))
    return distinct, narrowed(np.add.reduceat(copies, firsts, axis=1, dtype=roomy))
