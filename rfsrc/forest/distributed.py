"""A fit whose trees are grown, scored and perhaps saved on an executor's workers, in one visit."""

import itertools
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path

import numpy as np

from rfsrc.forest.ensemble import Ensemble, mean_of_known
from rfsrc.forest.growth import has_missing, require_room_for_trees
from rfsrc.forest.model import Forest, Model
from rfsrc.forest.request import Request
from rfsrc.forest.visits import Findings, Plan, Total, Visit, add_up, make_visit
from rfsrc.model.rows import Rows
from rfsrc.native.runner import Runner
from rfsrc.native.trees import Trees
from rfsrc.native.workers import is_open, share_out, shares
from rfsrc.utils.array_types import Arrays, Counts, Floats
from rfsrc.utils.memory import require_memory

_SUMMED_OPTIONS = ("seed", "perf_type", "block_size", "importance")
_SUMMED = ("values", "errors", "survival", "chf", "cif")
_BYTES_TOGETHER = 1e9
_RUNS_A_SHARD = 16  # without an executor


def suits_one_visit(model: Model, rows: Rows, request: Request, ntree: int) -> bool:
    """Not if imputation, or importance in a single block, needs the whole forest first."""
    if model.settings.na_action == "na.impute" and has_missing(rows):
        return False
    return not request.importance or ntree >= 2 * request.importance_block(ntree)


def needs_only_sums(model: Model, request: Request) -> bool:
    others = (each.name for each in fields(request) if each.name not in _SUMMED_OPTIONS)
    is_brier = bool(model.family.causes) and request.perf_type == "brier"
    return not is_brier and not any(getattr(request, name) for name in others)


def grow_and_return(
    runner: Runner, model: Model, rows: Rows, request: Request, ntree: int, samp: Counts | None
) -> tuple[Forest, Arrays]:
    """The forest and its importance. The caller sums over the trees, as a local fit does."""
    assert runner.executor is not None
    require_room_for_trees(ntree, rows)
    plan = Plan.of(model, rows, request, ntree, None)
    parts = shares(runner.executor, ntree, plan.block_size, with_rest=True)
    visits = [replace(_first_visit(plan, each, samp), returns_trees=True) for each in parts]
    found = _visit(runner, plan, visits)
    trees, inbag = zip(*(each.grown for each in found if each.grown), strict=True)
    forest = Forest(model, Trees.join(trees), replace(rows, inbag=np.concatenate(inbag)))
    return forest, _importance(found)


@dataclass(frozen=True, eq=False)
class RemoteEnsemble(Ensemble):
    """Its forest has only the trees' sizes. Later outputs take a visit that regrows or reads them.

    Attributes:
        first_results: Those of the first visit. Its `errors` are those of the whole forest alone.
    """

    plan: Plan
    visits: tuple[Visit, ...]
    first_results: Arrays

    @classmethod
    def grow(
        cls,
        runner: Runner,
        model: Model,
        rows: Rows,
        request: Request,
        ntree: int,
        samp: Counts | None,
        folder: Path | None,
    ) -> "RemoteEnsemble":
        plan, executor = Plan.of(model, rows, request, ntree, folder), runner.executor
        if executor is None:
            length = _RUNS_A_SHARD * plan.run_length
            parts = [slice(at, min(at + length, ntree)) for at in range(0, ntree, length)]
        else:
            parts = shares(executor, ntree, plan.run_length, with_rest=True)
        is_summed = model.settings.sampling.has_oob and model.family.width > 0
        summed = ("values_oob",) * is_summed
        visits = [replace(_first_visit(plan, each, samp), summed=summed) for each in parts]
        found = _visit(runner, plan, visits)

        rows = replace(rows, inbag=np.zeros((0, len(rows)), np.uint8))
        sizes = Trees.of_sizes(np.concatenate([each.leaf_counts for each in found]))
        pairs = zip(visits, found, strict=True)
        again = tuple(Visit(visit.trees, visit.samp, own.shard) for visit, own in pairs)
        later, results = replace(runner, do_trace=None), _importance(found)
        self = cls(Forest(model, sizes, rows), rows, request, later, plan, again, results)
        if is_summed:
            results["values_oob"] = add_up(plan, _totals(found, "values_oob"))
        if self.is_scored:
            results["errors"] = self.loss.errors_of_sets(runner, results["values_oob"][None])
        return self

    def __getstate__(self) -> dict[str, object]:
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        return own | {"runner": self.runner.for_later()}

    def compute(self, name: str) -> Arrays:
        """It also brings the other outputs if they are small, so that one more visit is enough."""
        if name == "errors" and len(self.request.tree_counts(self.plan.ntree)) == 1:
            return {name: self.first_results[name]}
        others = [
            each for each in self.recipes if each.startswith(_SUMMED) and each != "values_oob"
        ]
        names = others if sum(map(self._bytes_of, others)) < _BYTES_TOGETHER else [name]
        require_memory(self._bytes_of(name), f"The workers' sums for {name}", "Use fewer workers.")
        runner = (
            self.runner if is_open(self.runner.executor) else replace(self.runner, executor=None)
        )
        found = _visit(runner, self.plan, [replace(x, summed=tuple(names)) for x in self.visits])
        return {
            each: (self._errors_of if each == "errors" else partial(add_up, self.plan))(
                _totals(found, each)
            )
            for each in names
        }

    def _bytes_of(self, name: str) -> float:
        """About, of the sums that return."""
        family, n_parts = self.forest.model.family, 3 * len(self.visits)
        if name == "errors":
            n_parts = (
                len(self.request.tree_counts(self.plan.ntree))
                + self.plan.ntree // self.plan.run_length
            )
        elif not name.startswith("values"):
            n_parts *= len(self.time_axis.grid)
        return 8.0 * len(self.rows) * family.width * n_parts

    def _errors_of(self, totals: dict[range, Total]) -> Floats:
        steps, errors = set(self.request.tree_counts(self.plan.ntree)[:-1]), []
        for trees, running in zip(totals, itertools.accumulate(totals.values()), strict=True):
            if trees.stop in steps:
                errors.append(self.loss.errors_of_sets(self.runner, running.means[None]))
        return np.concatenate([*errors, self.first_results["errors"]])


def _first_visit(plan: Plan, share: slice, samp: Counts | None) -> Visit:
    is_scored = plan.model.settings.sampling.has_oob and plan.request.perf_type != "none"
    return Visit(
        range(share.start, share.stop),
        None if samp is None else samp[share],
        measures_importance=bool(plan.request.importance) and is_scored and plan.rows.y.size > 0,
    )


def _visit(runner: Runner, plan: Plan, visits: list[Visit]) -> list[Findings]:
    if runner.executor is None:
        return [make_visit(plan, runner, each) for each in visits]
    return share_out(runner.executor, runner, "Sub-forests", partial(make_visit, plan), visits)


def _totals(found: list[Findings], name: str) -> dict[range, Total]:
    return {trees: total for each in found for trees, total in each.totals[name].items()}


def _importance(found: list[Findings]) -> Arrays:
    rises: list[Floats] = [each.rises for each in found if each.rises is not None]
    return {"importance": mean_of_known(np.concatenate(rises))} if rises else {}
