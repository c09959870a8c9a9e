"""What a worker does with its share of a forest's trees, and how the shares' sums are added up.

Sums over trees are taken in fixed runs, and the runs are added pairwise in a fixed order. The total
is therefore the same however the runs are shared out.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rfsrc.forest.ensemble import Ensemble
from rfsrc.forest.growth import grow_trees
from rfsrc.forest.model import Forest, Model
from rfsrc.forest.request import Request
from rfsrc.forest.shard_files import Shard, read_shard, write_shard
from rfsrc.model.interface import CurveAt
from rfsrc.model.rows import Rows
from rfsrc.native import queries
from rfsrc.native.growing import Splitting
from rfsrc.native.runner import Runner
from rfsrc.native.trees import Trees
from rfsrc.utils.array_types import Counts, Floats

_SHORTEST_RUN, _MOST_RUNS = 10, 256


@dataclass(frozen=True, eq=False)
class Total:
    """By row, the sum of some trees' estimates, and the number of trees that gave one."""

    sums: Floats
    counts: Counts

    def __add__(self, other: "Total") -> "Total":
        return Total(self.sums + other.sums, self.counts + other.counts)

    @property
    def means(self) -> Floats:
        means: Floats = (self.sums.T / np.where(self.counts, self.counts, np.nan)).T
        return np.ascontiguousarray(means)


@dataclass(frozen=True, eq=False)
class Plan:
    """What every worker is sent once."""

    model: Model
    splitting: Splitting
    rows: Rows
    request: Request
    ntree: int
    folder: Path | None

    @classmethod
    def of(
        cls, model: Model, rows: Rows, request: Request, ntree: int, folder: Path | None
    ) -> Self:
        splitting = model.settings.splitting.for_engine(model.family)
        return cls(model.for_workers(), splitting, rows.sample(slice(None)), request, ntree, folder)

    @property
    def block_size(self) -> int:
        """The trees that must stay together."""
        return self.request.importance_block(self.ntree) if self.request.importance else 1

    @property
    def run_length(self) -> int:
        wanted = max(_SHORTEST_RUN, self.ntree / _MOST_RUNS)
        return self.block_size * math.ceil(wanted / self.block_size)

    def halves(self, is_wanted: Callable[[range], bool]) -> "Halving":
        return Halving(self.ntree, self.run_length, is_wanted)


@dataclass(frozen=True)
class Halving:
    """The trees, halved again and again between runs. Part (k, i) is number i of k equal ones."""

    ntree: int
    run_length: int
    is_wanted: Callable[[range], bool]

    def trees(self, k: int, i: int) -> range:
        n_runs = math.ceil(self.ntree / self.run_length)
        first, end = (n_runs * each // k * self.run_length for each in (i, i + 1))
        return range(first, min(end, self.ntree))

    def largest_parts(self, k: int = 1, i: int = 0) -> Iterator[tuple[int, int]]:
        if (trees := self.trees(k, i)) and self.is_wanted(trees):
            yield k, i
        elif len(trees) > self.run_length:
            yield from self.largest_parts(2 * k, 2 * i)
            yield from self.largest_parts(2 * k, 2 * i + 1)

    def total(self, of_part: Callable[[range], Total], k: int = 1, i: int = 0) -> Total:
        """`of_part` gives the totals of the parts that are wanted."""
        if self.is_wanted(trees := self.trees(k, i)):
            return of_part(trees)
        return self.total(of_part, 2 * k, 2 * i) + self.total(of_part, 2 * k, 2 * i + 1)


@dataclass(frozen=True, eq=False)
class Visit:
    """A worker's share of the trees, and what it is to send back.

    Attributes:
        samp: The trees' in-bag counts, if the user gave them.
        shard: The file that holds the trees, if they have been grown and saved.
        summed: The outputs whose sums are wanted, by an `Ensemble`'s names. "errors" stands for
            the out-of-bag values, cut wherever an error is to be worked out.
    """

    trees: range
    samp: Counts | None = None
    shard: Shard | None = None
    summed: tuple[str, ...] = ()
    measures_importance: bool = False
    returns_trees: bool = False


@dataclass(eq=False)
class Findings:
    leaf_counts: NDArray[np.int64]
    totals: dict[str, dict[range, Total]] = field(default_factory=dict)
    rises: Floats | None = None
    shard: Shard | None = None
    grown: tuple[Trees, Counts] | None = None


def make_visit(plan: Plan, runner: Runner, visit: Visit) -> Findings:
    share, shard = visit.trees, visit.shard
    forest = _forest(plan, runner, visit)
    rows = forest.training_rows("A visit")
    assert rows.inbag is not None
    if plan.folder is not None and shard is None:
        shard = write_shard(plan.folder, share, forest.trees, rows.inbag)
    findings = Findings(forest.trees.leaf_counts, shard=shard)
    if visit.returns_trees:
        findings.grown = forest.trees, rows.inbag
    if visit.measures_importance:
        findings.rises = Ensemble(forest, rows, plan.request, runner).block_rises(plan.block_size)
    findings.totals = {name: _totals(plan, runner, share, name, forest) for name in visit.summed}
    return findings


def add_up(plan: Plan, totals: Mapping[range, Total]) -> Floats:
    """The means over all the trees."""
    return plan.halves(totals.__contains__).total(totals.__getitem__).means


def _forest(plan: Plan, runner: Runner, visit: Visit) -> Forest:
    model, rows, share = plan.model, plan.rows, visit.trees
    if plan.folder is None or visit.shard is None:
        return grow_trees(
            runner,
            model,
            rows,
            len(share),
            visit.samp,
            first_tree=share.start,
            splitting=plan.splitting,
        )
    trees, inbag = read_shard(plan.folder, visit.shard, model, len(rows))
    return Forest(model, trees, replace(rows, inbag=inbag))


def _totals(
    plan: Plan, runner: Runner, share: range, name: str, forest: Forest
) -> dict[range, Total]:
    kind, _, bag = ("values_oob" if name == "errors" else name).partition("_")

    def of_trees(trees: range) -> Total:
        own = forest.span(trees.start - share.start, trees.stop - share.start)
        rows = own.training_rows("A visit")
        sums, counts = queries.sum_values(runner, own.query(rows, bag or "all"))
        if kind != "values":
            assert plan.model.time_axis is not None
            curves = own.estimate(
                rows, CurveAt(kind, plan.model.time_axis.grid), bag or "all", runner
            )
            sums = np.nan_to_num(curves, copy=False) * counts[:, None, None]
        return Total(sums, counts.astype(np.min_scalar_type(plan.ntree)))

    if name == "errors":
        steps = plan.request.tree_counts(plan.ntree)
        cuts = sorted({*(at for at in steps if at in share), *share[:: plan.run_length]})
        return {
            range(*ends): of_trees(range(*ends))
            for ends in zip(cuts, [*cuts[1:], share.stop], strict=True)
        }
    runs = plan.halves(lambda trees: len(trees) <= plan.run_length)
    mine = plan.halves(lambda trees: trees[0] in share and trees[-1] in share)
    return {mine.trees(*part): runs.total(of_trees, *part) for part in mine.largest_parts()}
