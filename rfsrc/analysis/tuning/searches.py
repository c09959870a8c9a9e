"""Choosing `nodesize` and `mtry` by the error of small, fast forests."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.options import check_options, preview, refuse
from rfsrc.analysis.presets import rfsrc_fast, small_sample
from rfsrc.analysis.tuning.against_defaults import FullForests, clear_winner
from rfsrc.analysis.tuning.trials import GoldenSection, Stepping, Trials, relative_gain
from rfsrc.analysis.tuning.tuned_fit import TunedFit
from rfsrc.data import as_frame, decode, quote_name
from rfsrc.data.formula_objects import FormulaLike
from rfsrc.forest.fit import Fit
from rfsrc.forest.fitting import rfsrc
from rfsrc.model.rows import Rows
from rfsrc.native.progress import Progress
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.display import Facts, Printable, Tables
from rfsrc.utils.lazy import cached_property

_NOT_FOR_TRIALS = (
    *("ntree", "nodesize", "bootstrap", "samp", "forest", "importance", "block_size", "cse", "csv"),
    *("membership", "proximity", "distance", "forest_wt", "var_used", "split_depth", "case_depth"),
)

_OF_ONE_CALL = ("case_wt", "sample_weights", "clusters", "id", "executor")


@dataclass(frozen=True, eq=False, repr=False)
class Tuning(Printable):
    """The search for `nodesize` and `mtry`, as `tune` returns it.

    Attributes:
        results: The "nodesize", "mtry" and error "err" of each candidate, with its "std_err".
        optimal: The best `nodesize` and `mtry`, ready for `rfsrc(..., **optimal)`.
        rf: A forest with those values, or None without `do_best`.
        seed: The seed that reproduces the search.
    """

    results: pd.DataFrame
    optimal: dict[str, int]
    rf: Fit | None
    seed: int
    _compare: Callable[[], pd.DataFrame] | None = None  # which an old pickle lacks

    @cached_property
    def against_defaults(self) -> pd.DataFrame | None:
        """The defaults, in the first row, and what the search found, in forests of full size.

        Each has its out-of-bag error "err", and its "gain" on the defaults with a "std_err". The
        forests are grown when this is first used.
        """
        return None if self._compare is None else self._compare()

    @property
    def defaults_as_good(self) -> bool | None:
        """Whether nothing in `against_defaults` beats them by 2.5 standard errors."""
        compared = self.against_defaults
        return None if compared is None else bool(clear_winner(compared).name == 0)

    def _facts(self) -> Facts:
        best = {f"Optimal {name}": value for name, value in self.optimal.items()}
        facts: dict[str, object] = best | {"Candidates": len(self.results)}
        if (as_good := self.defaults_as_good) is not None:
            facts["The defaults are"] = "as good: keep them" if as_good else "clearly beaten"
        return facts

    def _tables(self) -> Tables:
        tables = [("Lowest errors:", self.results.nsmallest(10, "err"))]
        if self.against_defaults is not None:
            tables.append(("In full-size forests, with the defaults first:", self.against_defaults))
        return tables


@dataclass(frozen=True, eq=False, repr=False)
class NodesizeTuning(Printable):
    """The search for `nodesize`, as `tune_nodesize` returns it.

    Attributes:
        nsize_opt: The node size with the lowest error.
        err: The "nodesize" and error "err" of each candidate.
        seed: The seed that reproduces the search.
    """

    nsize_opt: int
    err: pd.DataFrame
    seed: int

    def _facts(self) -> Facts:
        return {"Optimal nodesize": self.nsize_opt}

    def _tables(self) -> Tables:
        return [("Errors:", self.err.set_index("nodesize"))]


def tune(
    formula: FormulaLike,
    data: Any,
    *,
    mtry_start: float | None = None,
    nodesize_try: Any = None,
    ntree_try: int = 100,
    sampsize: float | Callable[[int], float] | None = None,
    nsplit: int = 1,
    step_factor: float = 1.25,
    improve: float = 1e-3,
    strikeout: int = 3,
    max_iter: int = 25,
    method: str = "grid",
    final_window: int = 5,
    reps_initial: int = 2,
    reps_final: int = 3,
    keep_defaults: bool = False,
    do_best: bool = True,
    seed: int | None = None,
    cores: int | None = None,
    do_trace: bool | float | None = None,
    **options: Any,
) -> Tuning:
    """Find the `nodesize` and `mtry` that give the lowest prediction error.

    Each candidate is tried in a small forest grown on subsamples. Its error is measured on
    `sampsize` held-out rows if more than that number remain for training, and otherwise out of bag.
    A mean squared error is divided by the outcome's variance.

    Args:
        mtry_start: The value at which the search starts. The default is half the number of the
            data's columns.
        nodesize_try: The candidate node sizes, of which those up to half of `sampsize` are used.
            The default is 1 to 9 and 10, 15, ..., 100 for "grid", and every size for "golden".
        ntree_try: The number of trees in each trial forest.
        sampsize: The number of rows drawn for each tree, as in `rfsrc_fast`.
        method: "grid" takes each node size in turn, until the trees are stumps, and steps `mtry`
            down and up. "golden" alternates golden-section searches on the two parameters.
        step_factor: The factor by which "grid" changes `mtry` at each step.
        improve, strikeout, max_iter: The steps in one direction end when the relative improvement
            is below `improve`, when more than `strikeout` steps have made the error worse, or after
            `max_iter` steps. The alternation of "golden" ends likewise.
        final_window, reps_initial, reps_final: A golden-section search narrows to `final_window`
            candidates by the mean error of `reps_initial` forests, and then compares those by the
            mean error of `reps_final` forests.
        keep_defaults: The search's best values are often no better than the defaults of `rfsrc`.
            With True, they and a few near them are then tried in forests of full size, and the
            defaults are kept unless they are clearly beaten. Unless `perf_type` is given, survival
            and classes are then judged by the Brier score.
        do_best: Grow a forest with the best values: by `rfsrc_fast`, or with `keep_defaults` by
            `rfsrc`.
        options: Further arguments of `rfsrc` that affect the trees or the error.

    The other arguments are as in `rfsrc`.

    Returns:
        A `Tuning`, with the best values in `optimal` and every candidate's error in `results`.

    Examples:
        >>> import rfsrc as rf
        >>> mtcars = rf.datasets.load("mtcars")
        >>> tuning = rf.tune("mpg ~ .", mtcars, nodesize_try=[1, 5], ntree_try=30, seed=1)
        >>> tuning.optimal
        {'nodesize': 1, 'mtry': 10}
        >>> fit = rf.rfsrc("mpg ~ .", mtcars, ntree=50, seed=1, **tuning.optimal)
    """
    check_options(tune, options, rfsrc, (*_NOT_FOR_TRIALS, "mtry"))
    runner, do_best = Runner.checked(cores, do_trace), arguments.flag("do_best", do_best)
    counts = {"final_window": final_window, "reps_initial": reps_initial, "reps_final": reps_final}
    if golden := _check_golden(tune, method, counts, max_iter):
        refuse(tune, 'is for method="grid"', step_factor=step_factor)
    if options.get("splitrule") == "random":
        raise ValueError('splitrule="random" has no mtry to tune. Use tune_nodesize.')
    stepping = Stepping(
        arguments.between("step_factor", step_factor, 1),
        arguments.within("improve", improve, 0),
        arguments.whole("strikeout", strikeout, 0),
        arguments.whole("max_iter", max_iter, 1),
    )
    seed = arguments.as_seed(seed)
    data, keep_defaults = as_frame(data), arguments.flag("keep_defaults", keep_defaults)
    if keep_defaults and options.get("perf_type") is None:
        schema = preview(formula, data, options)[0]
        if (schema.causes and not schema.has_entry) or any(each.levels for each in schema.outcomes):
            options["perf_type"] = "brier"
    again = {name: value for name, value in options.items() if name not in _OF_ONE_CALL}
    again |= asdict(stepping) | {"ntree_try": ntree_try, "nsplit": nsplit, "method": method}
    again["keep_defaults"] = keep_defaults
    if golden:
        again |= counts
        del again["step_factor"]
    options |= {"sampsize": sampsize, "nsplit": nsplit, "seed": seed, "cores": cores}
    trials = Trials(runner, formula, data, arguments.whole("ntree_try", ntree_try, 1), options)
    sizes = _node_sizes(nodesize_try, trials, None if golden else 100)
    asked = data.shape[1] / 2 if mtry_start is None else mtry_start
    mtry = min(max(round(arguments.between("mtry_start", asked, 0)), 1), trials.n_predictors)

    with Progress("Tuning", runner.do_trace) as progress:
        if golden:
            _take_turns(trials, golden, stepping, sizes, mtry, progress)
        else:
            for done, size in enumerate(sizes):
                progress.show(done, len(sizes))
                if done and trials.leaf_count(size, mtry) <= 2:
                    break
                stepping.walk(partial(trials.record, size), mtry, trials.n_predictors)
    results = trials.table()
    best = results.iloc[results["err"].argmin()]
    full = FullForests(trials.model, trials.rows, trials.request, runner.for_later())
    found = int(best["nodesize"]), int(best["mtry"])
    compare: Callable[[], pd.DataFrame] = partial(
        full.compare, found, with_neighbours=keep_defaults
    )
    if keep_defaults:
        compared = compare()
        best, compare = clear_winner(compared), compared.copy
        del options["sampsize"], options["nsplit"]
    optimal = {name: int(best[name]) for name in ("nodesize", "mtry")}
    if not do_best:
        return Tuning(results, optimal, None, seed, compare)
    options |= optimal | {"forest": True, "do_trace": do_trace}
    fit = rfsrc(formula, data, **options) if keep_defaults else rfsrc_fast(formula, data, **options)
    share = trials.model.settings.sampling.sampsize / trials.rows.n_units
    again |= {"mtry_start": mtry, "nodesize_try": sizes, "sampsize": share}
    tuned = TunedFit(fit._outputs, partial(_tune_again, again))
    return Tuning(results, optimal, tuned, seed, compare)


def _tune_again(
    options: dict[str, Any], fit: Fit, rows: Rows, seed: int, runner: Runner
) -> dict[str, int]:
    """The same search on other encoded rows, where `sampsize` is a share."""
    schema = fit._schema
    outcomes = [quote_name(each.name) for each in schema.outcomes]
    outcomes = outcomes[2:] + outcomes[:2] if schema.has_entry else outcomes
    left = "Surv" if schema.causes else "Multivar"
    frame = decode(
        (*schema.outcomes, *schema.predictors),
        np.hstack([rows.y, rows.x]),
        rows.index,
        schema.causes,
    )
    roles = {
        "case_wt": rows.case_weights,
        "sample_weights": rows.weights,
        "clusters": rows.clusters,
    }
    options = options | roles | {"sampsize": max(1, options["sampsize"] * rows.n_units)}
    formula = f"{left}({', '.join(outcomes)}) ~ ."
    return tune(
        formula, frame, **options, do_best=False, seed=seed, cores=runner.cores, do_trace=False
    ).optimal


def tune_nodesize(
    formula: FormulaLike,
    data: Any,
    *,
    nodesize_try: Any = None,
    ntree_try: int = 100,
    sampsize: float | Callable[[int], float] | None = None,
    nsplit: int = 1,
    method: str = "grid",
    final_window: int = 5,
    reps_initial: int = 2,
    reps_final: int = 3,
    max_iter: int = 50,
    seed: int | None = None,
    cores: int | None = None,
    do_trace: bool | float | None = None,
    **options: Any,
) -> NodesizeTuning:
    """Find the `nodesize` that gives the lowest prediction error, with `mtry` held fixed.

    The arguments are as in `tune`, except that the default grid goes up to 150, the default
    `sampsize` grows as n^(4/5), and `max_iter` limits only the steps of a golden-section search.

    Returns:
        A `NodesizeTuning`, with the best size in `nsize_opt` and every candidate's error in `err`.

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> formula = "Surv(time, status) ~ ."
        >>> rf.tune_nodesize(formula, veteran, nodesize_try=[2, 10, 30], seed=1).nsize_opt
        10
    """
    check_options(tune_nodesize, options, rfsrc, _NOT_FOR_TRIALS)
    runner, seed = Runner.checked(cores, do_trace), arguments.as_seed(seed)
    counts = {"final_window": final_window, "reps_initial": reps_initial, "reps_final": reps_final}
    if not (golden := _check_golden(tune_nodesize, method, counts, max_iter)):
        refuse(tune_nodesize, 'is for method="golden"', max_iter=max_iter)
    sampsize = partial(small_sample, power=4 / 5) if sampsize is None else sampsize
    options |= {"sampsize": sampsize, "nsplit": nsplit, "seed": seed, "cores": cores}
    data = as_frame(data)
    trials = Trials(runner, formula, data, arguments.whole("ntree_try", ntree_try, 1), options)
    sizes, mtry = _node_sizes(nodesize_try, trials, None if golden else 150), trials.default_mtry
    with Progress("Tuning", runner.do_trace) as progress:
        if golden:
            sizes = golden.shortlist(lambda size, reps: trials.error(size, mtry, reps), sizes)
        for done, size in enumerate(sizes, 1):
            trials.record(size, mtry, golden.reps_final if golden else 1)
            progress.show(done, len(sizes))
    errors = trials.table().drop(columns=["mtry", "std_err"])
    return NodesizeTuning(sizes[int(errors["err"].argmin())], errors, seed)


def _check_golden(
    function: Callable[..., Any], method: Any, counts: dict[str, Any], max_iter: Any
) -> GoldenSection | None:
    if arguments.choice("method", method, ("grid", "golden")) == "grid":
        refuse(function, 'is for method="golden"', **counts)
        return None
    given = counts | {"max_iter": max_iter}
    return GoldenSection(**{name: arguments.whole(name, value, 1) for name, value in given.items()})


def _node_sizes(asked: Any, trials: Trials, grid_end: int | None) -> list[int]:
    most = max(1, trials.n_in_bag // 2)  # with a larger one no root splits
    if asked is None:
        asked = [*range(1, 10), *range(10, grid_end + 1, 5)] if grid_end else range(1, most + 1)
    sizes = {arguments.whole("nodesize_try", size, 1) for size in np.ravel(asked).tolist()}
    if min(sizes, default=math.inf) > most:
        raise ValueError(f"nodesize_try needs a size up to {most}, which is half of sampsize.")
    return sorted(size for size in sizes if size <= most)


def _take_turns(
    trials: Trials,
    golden: GoldenSection,
    limits: Stepping,
    sizes: Sequence[int],
    mtry: int,
    progress: Progress,
) -> None:
    def best_size(mtry: int) -> int:
        shortlist = golden.shortlist(lambda size, reps: trials.error(size, mtry, reps), sizes)
        return min(shortlist, key=lambda size: trials.record(size, mtry, golden.reps_final))

    least, strikes = None, 0
    for turn in range(limits.max_iter):
        progress.show(turn, limits.max_iter)
        size = best_size(mtry)
        shortlist = golden.shortlist(partial(trials.error, size), range(1, trials.n_predictors + 1))
        error, mtry = min((trials.record(size, m, golden.reps_final), m) for m in shortlist)
        stalled = least is not None and relative_gain(least, error) <= limits.improve
        strikes = strikes + 1 if stalled else 0
        if stalled and strikes >= limits.strikeout:
            break
        least = error if least is None else min(least, error)
