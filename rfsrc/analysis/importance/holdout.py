"""Hold-out importance: the rise in error when trees are grown without a variable."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.options import require_error
from rfsrc.data.formula_objects import FormulaLike
from rfsrc.forest.ensemble import mean_of_known
from rfsrc.forest.fit import Fit
from rfsrc.forest.fitting import DEFAULT_NTREE, rfsrc
from rfsrc.forest.growth import grow_trees
from rfsrc.forest.model import Forest, Model
from rfsrc.forest.prediction import forest_of
from rfsrc.forest.request import Groups, check_groups
from rfsrc.model.families.base import Labelled
from rfsrc.model.rows import Rows
from rfsrc.native import scoring
from rfsrc.native.keys import numbered_keys, seed_key
from rfsrc.native.runner import Runner
from rfsrc.native.trees import Trees
from rfsrc.native.workers import run_tasks
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.display import Facts, Printable, Tables
from rfsrc.utils.memory import require_memory

_GROWING_OPTIONS = (
    *("mtry", "ytry", "nodesize", "nodedepth", "splitrule", "nsplit", "samptype", "sampsize"),
    *("na_action", "nimpute", "ntime", "cause", "perf_type", "use_uno", "prob", "sigma", "rfq"),
    *("xvar_wt", "yvar_wt", "split_wt", "case_wt", "sample_weights", "clusters", "id"),
    *("oblique", "seed", "cores", "do_trace"),
)
_TREES_A_VARIABLE = 1000
_TREES_A_TASK = 50
_TRIAL_TREES = 10


@dataclass(frozen=True, eq=False, repr=False)
class HoldoutVimp(Printable):
    """Hold-out variable importance, as `holdout_vimp` returns it.

    The tables' columns are by class, cause or outcome, as in a fit.

    Attributes:
        importance: For each variable, `holdout` minus `baseline`, averaged over the blocks.
        baseline: For each block, the out-of-bag error of trees that may use every variable.
        holdout: For each variable and block, the out-of-bag error of trees that are grown on the
            same samples without the variable.
        class_output: With several outcomes, the importance by class for each outcome that is a
            factor.
        block_size: The number of trees in a block.
        seed: The seed that reproduces the result.
    """

    importance: Labelled
    baseline: Labelled
    holdout: Labelled
    class_output: dict[str, Labelled] | None
    block_size: int
    seed: int

    def _facts(self) -> Facts:
        return {"Blocks for each variable": len(self.baseline), "Block size": self.block_size}

    def _tables(self) -> Tables:
        return [("Hold-out importance:", self.importance)]


@dataclass(frozen=True, eq=False)
class _Design:
    """Each baseline tree has a twin without each group; `vtry` groups share a twin."""

    model: Model
    rows: Rows
    groups: list[tuple[int, ...]]
    vtry: int
    block_size: int
    perf_type: str


def holdout_vimp(
    formula: FormulaLike,
    data: Any,
    ntree: int | Callable[[int, int], float] | None = None,
    *,
    vtry: int | Mapping[str, Any] = 1,
    block_size: int = 10,
    **options: Any,
) -> HoldoutVimp:
    """Measure how much the out-of-bag error increases when trees are grown without a variable.

    Unlike `vimp`, this gives no importance to a variable that other variables can replace. Each
    block of trees without the variable is paired with a baseline block that is grown on the same
    samples (Lu and Ishwaran, 2018).

    Args:
        formula, data: As in `rfsrc`.
        ntree: The total number of hold-out trees, or a function that computes it from the number of
            variables p and `vtry`. The default is 1000 p / vtry, so that each variable is held out
            of 1000 trees.
        vtry: The number of variables held out of each tree. Alternatively,
            `{"xvar": names, "joint": False}` holds out only the named variables, one by one or
            together.
        block_size: The number of trees in a block. Trees that would not complete a block are not
            grown.
        options: The arguments of `rfsrc` that affect the trees or the error, and `seed`, `cores`
            and `do_trace`. The default `sampsize` is 63.2% of the rows for either `samptype`.

    Returns:
        A `HoldoutVimp`, whose `importance` is the increase in error for each variable.

    Examples:
        >>> import rfsrc as rf
        >>> airquality = rf.datasets.load("airquality")
        >>> result = rf.holdout_vimp("Temp ~ Wind + Month + Day", airquality, ntree=150, seed=1)
        >>> result.importance.round(1).to_dict()
        {'Wind': -5.8, 'Month': 41.6, 'Day': -0.5}
    """
    arguments.require_known(
        "holdout_vimp", options, ("ntree", "vtry", "block_size", *_GROWING_OPTIONS)
    )
    block_size = arguments.whole("block_size", block_size, 1)
    runner = Runner.checked(options.get("cores"), options.get("do_trace"))
    trial = _trial_fit(formula, data, options)
    forest = forest_of(trial)
    model, rows = forest.model, replace(forest.training_rows("Holding out"), imputed=None)
    groups, vtry = _check_vtry(model, vtry)
    n_blocks = _count_blocks(ntree, len(groups), vtry, block_size)
    require_memory(8.0 * len(groups) * n_blocks * model.family.n_errors, "Errors", "Lower ntree.")

    design = _Design(model, rows, [each for _, each in groups], vtry, block_size, trial.perf_type)
    step, total = max(1, _TREES_A_TASK // block_size) * block_size, n_blocks * block_size
    spans = [range(first, min(first + step, total)) for first in range(0, total, step)]
    errors = np.concatenate(run_tasks(runner, "Hold-out", partial(_errors, design), spans), 1)
    return _labelled(design, pd.Index([name for name, _ in groups]), errors[0], errors[1:])


def _trial_fit(formula: FormulaLike, data: Any, options: dict[str, Any]) -> Fit:
    """A small forest, for the checked settings and rows; a whole one if it is to complete them."""
    if options.get("samptype") == "swr" and options.get("sampsize") is None:
        options = options | {"sampsize": lambda n: max(1, 0.632 * n)}
    ntree = _TRIAL_TREES if options.get("nimpute", 1) == 1 else DEFAULT_NTREE
    options = options | {"do_trace": False}
    fit = rfsrc(formula, data, ntree, **options)
    require_error(fit, "Hold-out importance")
    return fit


def _check_vtry(model: Model, vtry: Any) -> tuple[Groups, int]:
    if isinstance(vtry, Mapping):
        if "xvar" not in vtry or not set(vtry) <= {"xvar", "joint"}:
            raise ValueError(f"vtry takes the keys 'xvar' and, if wanted, 'joint'; got {[*vtry]}.")
        groups, count = check_groups(model.schema, vtry["xvar"], vtry.get("joint", False)), 1
    else:
        groups, count = None, arguments.whole("vtry", vtry, 1)
    groups = groups or tuple(model.schema.terms.items())
    usable = set(np.flatnonzero(_weights(model)).tolist())
    if count >= len(usable) > 1 or any(usable <= set(group) for _, group in groups):
        raise ValueError(
            f"vtry={vtry!r:.80} leaves a tree none of the {len(usable)} variables that it may use. "
            "Hold out fewer."
        )
    return groups, count


def _count_blocks(ntree: Any, n_groups: int, vtry: int, block_size: int) -> int:
    if ntree is None:
        each = _TREES_A_VARIABLE
    elif callable(ntree):
        each = round(arguments.between("ntree", ntree(n_groups, vtry), 0)) * vtry // n_groups
    else:
        each = arguments.whole("ntree", ntree, 1) * vtry // n_groups
    if each < block_size:
        enough = math.ceil(block_size * n_groups / vtry)
        raise ValueError(
            f"Each variable would be held out of {each} trees, less than one block of "
            f"{block_size}. Raise ntree to {enough}, or lower block_size."
        )
    return each // block_size


def _weights(model: Model) -> Floats:
    given = model.settings.splitting.xvar_wt
    return np.ones(len(model.xvar_names)) if given is None else np.array(given)


def _errors(design: _Design, runner: Runner, span: range) -> Floats:
    """Forest x block x error for a span of trees: the baseline, and then without each group."""
    model, rows = design.model, design.rows
    baseline = grow_trees(runner, model, rows, len(span), first_tree=span.start)
    sampled = baseline.training_rows("Holding out")
    loss = model.family.loss(rows.y, design.perf_type)

    def errors_of(trees: Trees) -> Floats:
        query = Forest(model, trees, sampled).scored_query(sampled, "oob", loss, runner)
        unperturbed = scoring.Perturbation("anti", 0, [()])
        return scoring.block_rises(runner, query, unperturbed, loss, design.block_size)[1]

    if design.vtry == 1:
        twins = (_grow_without(design, runner, span, group) for group in design.groups)
    else:
        by_tree = [_shared_twins(design, runner, number) for number in span]
        twins = (Trees.join(own) for own in zip(*by_tree, strict=True))
    return np.array([errors_of(baseline.trees), *map(errors_of, twins)])


def _grow_without(design: _Design, runner: Runner, span: range, held: Iterable[Any]) -> Trees:
    """A tree's sample depends only on its number, so these have the baseline's."""
    model, weights = design.model, _weights(design.model)
    weights[list(held)] = 0
    splitting = replace(
        model.settings.splitting.for_engine(model.family), variable_weights=weights.tolist()
    )
    return grow_trees(
        runner, model, design.rows, len(span), first_tree=span.start, splitting=splitting
    ).trees


def _shared_twins(design: _Design, runner: Runner, number: int) -> list[Trees]:
    """By variable, the twin of one tree: the variables are shuffled and dealt `vtry` to a twin."""
    count, key = len(design.groups), seed_key(design.model.settings.seed, f"hold out {number}")
    shuffled = np.argsort(numbered_keys(key, 0, count))
    hands = np.resize(shuffled, (math.ceil(count / design.vtry), design.vtry))  # the last wraps
    twins = [_grow_without(design, runner, range(number, number + 1), hand) for hand in hands]
    return [twins[place // design.vtry] for place in np.argsort(shuffled)]


def _labelled(design: _Design, names: pd.Index, baseline: Floats, holdout: Floats) -> HoldoutVimp:
    family, blocks = design.model.family, pd.RangeIndex(len(baseline), name="block")
    rises, parts = mean_of_known((holdout - baseline).swapaxes(0, 1)), family.parts()
    both = pd.MultiIndex.from_product([names, blocks], names=["variable", "block"])
    by_class = {
        part.name: part.family.label_errors(rises[:, part.errors], names, "")
        for part in parts
        if part.family.name == "class" and len(parts) > 1
    }
    return HoldoutVimp(
        family.label_errors(rises, names, "importance"),
        family.label_errors(baseline, blocks, "error"),
        family.label_errors(holdout.reshape(len(both), -1), both, "error"),
        by_class or None,
        design.block_size,
        design.model.settings.seed,
    )
