"""The two ways of filling a matrix with forests: on the fly, and missForest."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data import Schema, Variable, caller_scope
from rfsrc.data.codes import Codes, as_factor, from_levels, to_levels, whole_values
from rfsrc.data.expressions import Expression, columns_of
from rfsrc.data.formula import read_formula
from rfsrc.data.formula_objects import FormulaLike, formula_text
from rfsrc.data.frames import Table as NamedColumns
from rfsrc.forest import settings
from rfsrc.forest.growth import grow_forest, grow_trees
from rfsrc.forest.imputation import fill_cells, fill_roughly, level_counts, nearest_observed
from rfsrc.forest.model import Model
from rfsrc.forest.sampling import check_sampling
from rfsrc.limits import MOST_CAUSES
from rfsrc.model.families import TimeAxis, family_of
from rfsrc.model.rows import Rows
from rfsrc.native.arrays import Table
from rfsrc.native.keys import numbered_keys, seed_key
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers

_SPLITTING = ("nodesize", "nodedepth", "nsplit", "mtry", "splitrule")
_SAMPLING = ("bootstrap", "samptype", "sampsize")


@dataclass(frozen=True)
class Grower:
    """How an imputation's forests are grown. The options are arguments of `rfsrc`."""

    runner: Runner
    ntree: int
    seed: int
    splitting: Mapping[str, Any]
    sampling: Mapping[str, Any]

    def model(self, schema: Schema, rows: Rows, nimpute: int = 1, **defaults: Any) -> Model:
        options = defaults | {
            name: value for name, value in self.splitting.items() if value is not None
        }
        sampling, _ = check_sampling(rows, **self.sampling)
        time_axis = TimeAxis.of(rows.y, 1, False) if schema.causes else None
        splitting = settings.check_splitting(schema, family_of(schema, time_axis), **options)
        chosen = settings.Settings(splitting, sampling, 1, False, "na.impute", nimpute, self.seed)
        return Model(schema, chosen, time_axis)

    @classmethod
    def for_sweep(cls, runner: Runner, seed: int, options: Any, ntree: int) -> "Grower":
        """The grower that `full_sweep_options` describes; `ntree` is the default."""
        if not isinstance(options := {} if options is None else options, Mapping):
            raise TypeError(f"full_sweep_options must be a dict; got {type(options).__name__}.")
        for name in options:
            arguments.choice(
                "A key of full_sweep_options", name, ("ntree", *_SPLITTING, *_SAMPLING)
            )
        return cls(
            replace(runner, do_trace=False),
            arguments.whole("ntree", options.get("ntree", ntree), 1),
            seed,
            {name: options.get(name) for name in _SPLITTING},
            {name: options[name] for name in _SAMPLING if name in options},
        )

    def part(self, name: str) -> "Grower":
        """A grower with a seed of its own."""
        return replace(self, seed=seed_key(self.seed, name))

    def for_status(self) -> "Grower":
        """A status grows a forest of classes, which a rule chosen for numbers does not suit."""
        rule = "random" if self.splitting["splitrule"] == "random" else None
        return replace(self, splitting={**self.splitting, "splitrule": rule})

    def deal(self, items: Integers, n_hands: int) -> list[Integers]:
        """The items at random, in groups of nearly equal size."""
        order = np.argsort(numbered_keys(seed_key(self.seed, "deal"), 0, len(items)))
        return [np.sort(items[order[hand::n_hands]]) for hand in range(min(n_hands, len(items)))]


@dataclass(frozen=True)
class OnTheFly:
    """Grow on the incomplete rows, and fill them from the last forest (Tang and Ishwaran, 2017).

    `given` holds the frame's `variables`; `rows` holds those of the formula's `schema`.
    """

    variables: Sequence[Variable]
    given: Floats
    schema: Schema
    rows: Rows
    nimpute: int

    def fill(self, grower: Grower, block: Integers, report: Callable[[float], None]) -> Floats:
        rows, p = replace(self.rows.take(block), keys=None), len(self.schema.predictors)
        defaults = {}
        if not (
            self.schema.outcomes or self.schema.ytry or grower.splitting["splitrule"] == "random"
        ):
            defaults["ytry"] = min(p - 1, max(25, math.ceil(math.sqrt(p))))
        model = grower.model(self.schema, rows, self.nimpute, **defaults)
        forest = grow_forest(grower.runner, model, rows, grower.ntree)

        cells, n_levels = self.given[block], level_counts(self.variables)
        times, statuses = (
            _numeric_sources(self.schema.outcomes[at].expression, self.variables)
            if self.schema.causes
            else []
            for at in (0, 1)
        )
        codes = {at: np.unique(cells[~np.isnan(cells[:, at]), at]) for at in statuses}
        for at, own in codes.items():  # a status is filled as a factor is
            n_levels[at] = len(own)
            cells[:, at] = to_levels(cells[:, at], own)
        # As in R, a row that earlier rounds completed is served by the trees that it helped grow.
        routed, bag = forest.training_rows("Imputing"), "inbag" if self.nimpute > 1 else "all"
        filled = fill_cells(grower.runner, forest, Table(cells, n_levels), routed, cells, bag)
        for at, own in codes.items():
            filled[:, at] = from_levels(filled[:, at], own)
        for at in times:
            filled[:, at] = nearest_observed(cells[:, at], filled[:, at])
        report(1)
        return filled


def _numeric_sources(outcome: Expression, variables: Sequence[Variable]) -> list[int]:
    """The numeric columns from which a survival time or status is made."""
    names = columns_of(outcome)
    return [at for at, each in enumerate(variables) if each.name in names and not each.levels]


def status_codes(
    formula: "FormulaLike | None", frame: pd.DataFrame, variables: Sequence[Variable], given: Floats
) -> Codes:
    """Those of a formula's status, if it has over two: a mean of causes is not a cause."""
    if formula is None:
        return {}
    read = read_formula(formula_text(formula), NamedColumns(frame), caller_scope())
    if read.response != "survival":
        return {}
    sources = _numeric_sources(read.outcomes[1].expression, variables)
    found = {at: whole_values(variables[at], given[:, at]) for at in sources}
    return {at: codes for at, codes in found.items() if 2 < len(codes) <= MOST_CAUSES + 1}


@dataclass(frozen=True)
class MissForest:
    """Predict each group of incomplete columns from the rest, until the values settle.

    One column a group is the method of Stekhoven and Buehlmann (2012).
    """

    variables: Sequence[Variable]
    given: Floats
    mf_q: float
    always_use: Sequence[int]
    max_iter: int
    eps: float

    def fill(self, grower: Grower, block: Integers, report: Callable[[float], None]) -> Floats:
        given = self.given[block]
        missing, n_levels = np.isnan(given), level_counts(self.variables)
        current = fill_roughly(given.copy(order="F"), Table(given, n_levels))
        targets = np.flatnonzero(missing.any(axis=0) & ~missing.all(axis=0))
        last_change = math.inf
        for iteration in range(self.max_iter if len(targets) else 0):
            sweep, before = grower.part(f"iteration {iteration}"), current[:, targets]
            groups = sweep.deal(targets, self._n_groups(len(targets)))
            for number, group in enumerate(groups):
                part = sweep.part(f"group {number}")
                _refill(part, self.variables, given, current, group, self.always_use)
                report((iteration + (number + 1) / len(groups)) / self.max_iter)
            change = _change(before, current[:, targets], missing[:, targets], n_levels[targets])
            if last_change - change < self.eps:
                break
            last_change = change
        report(1)
        return current

    def _n_groups(self, n_targets: int) -> int:
        return max(2, round(n_targets / self.mf_q if self.mf_q >= 1 else 1 / self.mf_q))


def sweep_once(
    grower: Grower,
    variables: Sequence[Variable],
    given: Floats,
    filled: Floats,
    statuses: Codes,
    report: Callable[[float], None],
) -> Floats:
    """Each incomplete column in turn is predicted anew from all the others; a status as a class."""
    current, missing = filled.copy(order="F"), np.isnan(given)
    targets = np.flatnonzero(missing.any(axis=0) & ~missing.all(axis=0))
    for done, target in enumerate(targets.tolist(), 1):
        part, group = grower.part(f"final {target}"), np.array([target])
        if (codes := statuses.get(target)) is None:
            _refill(part, variables, given, current, group)
        else:
            with_factor, levels = list(variables), given.copy()
            with_factor[target] = as_factor(variables[target], codes)
            levels[:, target] = current[:, target] = to_levels(given[:, target], codes)
            current[missing[:, target], target] = 0  # a column with a NaN is taken for an empty one
            _refill(part.for_status(), with_factor, levels, current, group)
            current[:, target] = from_levels(current[:, target], codes)
        report(done / len(targets))
    return current


def _refill(
    grower: Grower,
    variables: Sequence[Variable],
    given: Floats,
    current: Floats,
    group: Integers,
    always_use: Sequence[int] = (),
) -> None:
    """Predict the missing cells of a group of columns from the other columns of `current`."""
    usable = np.flatnonzero(~np.isnan(current[0]))
    outcomes = np.intersect1d(np.union1d(group, always_use).astype(np.intp), usable)
    predictors = np.setdiff1d(usable, outcomes)
    if not len(predictors):
        return
    schema = Schema(
        "",
        "single" if len(outcomes) == 1 else "multivariate",
        tuple(variables[at] for at in outcomes),
        tuple(variables[at] for at in predictors),
    )
    rows = Rows(current[:, predictors], given[:, outcomes], pd.RangeIndex(len(given)))
    donors = np.flatnonzero(~np.isnan(given[:, group]).all(axis=1))
    receivers = np.flatnonzero(np.isnan(given[:, group]).any(axis=1))
    training = rows.take(donors)
    forest = grow_trees(grower.runner, grower.model(schema, training), training, grower.ntree)
    observed = Table(given[np.ix_(donors, group)], level_counts(variables)[group])
    cells = np.ix_(receivers, group)
    current[cells] = fill_cells(grower.runner, forest, observed, rows.take(receivers), given[cells])


def _change(before: Floats, after: Floats, missing: Any, n_levels: Integers) -> float:
    """Averaged over columns: the share of levels changed, or the change in standard deviations."""
    changes = []
    for column, rows in enumerate(missing.T):
        moved = after[rows, column] - before[rows, column]
        if n_levels[column]:
            changes.append(np.mean(moved != 0))
        else:
            changes.append(np.sqrt(np.mean(moved**2) / (after[:, column].var() or 1)))
    return float(np.mean(changes))
