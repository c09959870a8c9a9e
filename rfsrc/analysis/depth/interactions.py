"""Pairs of variables that act together, by maximal subtrees or by paired importance."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.depth.subtrees import MaximalSubtrees
from rfsrc.analysis.importance.targets import Target, check_target, targets_of
from rfsrc.analysis.importance.vimp import vimp
from rfsrc.analysis.options import refuse
from rfsrc.forest.prediction import forest_of
from rfsrc.forest.results import Result
from rfsrc.model.families import Family
from rfsrc.native.keys import seed_key
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.memory import require_memory

_BYTES_A_PAIR = 1000  # about: its names, and its rise in error in each block


@arguments.checks_names
def find_interaction(
    fit: Result,
    xvar_names: Any = None,
    *,
    method: str = "maxsubtree",
    sorted: bool = True,
    nvar: int | None = None,
    importance: str | None = None,
    block_size: int | None = None,
    nrep: int | None = None,
    cause: int | None = None,
    m_target: str | int | None = None,
    seed: int | None = None,
    cores: int | None = None,
    do_trace: bool | float | None = None,
) -> pd.DataFrame:
    """Look for interactions between pairs of variables.

    Args:
        fit: A fit or a prediction.
        xvar_names: The variables to pair. The default is all of them.
        method: "maxsubtree" compares depths in the trees (Ishwaran and others, 2010), and "vimp"
            compares joint with separate importance (Ishwaran, 2007).
        sorted: Put the strongest variables first, by the method's own measure.
        nvar: Keep only this many variables, from the first.
        importance, block_size, seed, cores, do_trace: As in `vimp`. These and the following
            arguments apply only to the method "vimp".
        nrep: The number of rounds of perturbation to average, 1 by default.
        cause: For competing risks, the status code of the only cause to report and sort by.
        m_target: The outcome to report, for a multivariate forest. The default is the first.

    Returns:
        A data frame. For "maxsubtree" it is a matrix, to be read along its rows. The diagonal has
        each variable's minimal depth divided by the tree's depth, and entry (i, j) has the same for
        variable j within the maximal subtrees of variable i. Where (i, i) is small, a small (i, j)
        suggests an interaction. For "vimp" there is a row for each pair, with the importance of
        each variable, their joint importance ("Paired"), the sum of the first two ("Additive"), and
        the "Difference", which is far from 0 if they interact. For competing risks those rows are
        indexed by cause and pair.

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> fit = rf.rfsrc("Surv(time, status) ~ .", veteran, ntree=50, seed=1)
        >>> rf.find_interaction(fit, nvar=3).round(2)
                  karno  celltype   age
        karno      0.19      0.63  0.72
        celltype   0.80      0.44  0.94
        age        0.76      0.86  0.61
    """
    forest, method = forest_of(fit), arguments.choice("method", method, ("maxsubtree", "vimp"))
    names, is_sorted = forest.model.xvar_names, arguments.flag("sorted", sorted)
    chosen = list(range(len(names)))
    if xvar_names is not None:
        chosen = list(arguments.positions("xvar_names", xvar_names, names, "predictors"))
    if len(chosen) < 2:
        raise ValueError(f"An interaction takes two variables; got only {names[chosen[0]]!r}.")
    nvar = len(chosen) if nvar is None else arguments.whole("nvar", nvar, 2)

    def leading(weakness: Floats) -> list[int]:
        order = np.argsort(weakness, kind="stable") if is_sorted else np.arange(len(chosen))
        return [chosen[at] for at in order[:nvar]]

    options = {
        "importance": importance,
        "block_size": block_size,
        "seed": seed,
        "cores": cores,
        "do_trace": do_trace,
    }
    if method == "maxsubtree":
        reason = 'needs method="vimp"; "maxsubtree" only reads the splits'
        refuse(find_interaction, reason, **options, nrep=nrep, cause=cause, m_target=m_target)
        forest.model.require_single_variable_splits('method="maxsubtree"', 'method="vimp"')
        subtrees = MaximalSubtrees(forest.trees, len(names))
        kept = leading(subtrees.relative_minimal_depths()[chosen])
        labels = [names[at] for at in kept]
        return pd.DataFrame(subtrees.nested_depths(kept), labels, labels, copy=False)

    targets = _reported(forest.model.family, cause, m_target)
    count = min(nvar, len(chosen))
    require_memory(
        _BYTES_A_PAIR * count**2 / 2,
        f"The importance of every pair of {count:,} variables",
        "Set nvar or xvar_names.",
    )
    measure = _measurer(fit, 1 if nrep is None else arguments.whole("nrep", nrep, 1), options)
    alone = np.zeros((len(names), forest.model.family.n_errors))
    alone[chosen] = measure([(at,) for at in chosen])
    pairs = list(itertools.combinations(leading(-alone[chosen, targets[0].column]), 2))
    return _paired_table(names, pairs, alone, measure(pairs), targets)


def _reported(family: Family, cause: Any, m_target: Any) -> list[Target]:
    if not family.outcomes:
        raise ValueError('An unsupervised forest has no importance: use method="maxsubtree".')
    first = check_target(family, m_target)
    if cause is None:
        return list(targets_of(family)) if family.causes else [first]
    if not family.causes:
        raise ValueError("cause is for competing risks.")
    if not arguments.is_number(cause) or cause not in family.causes:
        raise ValueError(f"cause must be among the status codes {family.causes}; got {cause!r}.")
    return [check_target(family, m_target, cause)]


def _measurer(
    fit: Result, nrep: int, options: dict[str, Any]
) -> Callable[[Sequence[tuple[int, ...]]], Floats]:
    """A function that gives group x error importance, averaged over `nrep` seeds."""
    given = {name: value for name, value in options.items() if value is not None}
    first = arguments.as_seed(given.pop("seed", forest_of(fit).model.settings.seed))
    seeds = [first, *(seed_key(first, f"repeat {number}") for number in range(1, nrep))]

    def measure(groups: Sequence[tuple[int, ...]]) -> Floats:
        results = (vimp(fit, dict(enumerate(groups)), seed=seed, **given) for seed in seeds)
        mean: Floats = np.mean([each._outputs.arrays["importance"] for each in results], axis=0)
        return mean

    return measure


def _paired_table(
    names: list[str],
    pairs: list[tuple[int, int]],
    alone: Floats,
    together: Floats,
    targets: list[Target],
) -> pd.DataFrame:
    index, tables = pd.Index([f"{names[a]}:{names[b]}" for a, b in pairs], name="pair"), {}
    for target in targets:
        first, second = alone[np.transpose(pairs), target.column]
        paired = together[:, target.column]
        columns = {"Var 1": first, "Var 2": second, "Paired": paired, "Additive": first + second}
        tables[target.label] = pd.DataFrame(
            columns | {"Difference": paired - (first + second)}, index
        )
    return pd.concat(tables, names=["cause"]) if len(tables) > 1 else tables[targets[0].label]
