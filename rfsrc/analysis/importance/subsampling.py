"""Standard errors and confidence intervals for importance and error, from replicates of a fit."""

import math
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rfsrc.analysis.importance.intervals import Subsample
from rfsrc.analysis.importance.replicates import Statistics, plan_replicates, replicate
from rfsrc.analysis.options import refuse
from rfsrc.forest.fit import Fit, require_fit
from rfsrc.forest.model import Model
from rfsrc.forest.prediction import forest_of
from rfsrc.forest.request import IMPORTANCE_KINDS, Request, check_groups
from rfsrc.model.rows import Rows
from rfsrc.native.runner import Runner
from rfsrc.native.workers import run_tasks
from rfsrc.utils import arguments
from rfsrc.utils.memory import require_memory
from rfsrc.utils.messages import warn

_LARGE_SAMPLE = 1000  # beyond it, a subsample grows as the root of n


@arguments.checks_names
def subsample(
    fit: Fit,
    B: int = 100,
    *,
    block_size: int | None = None,
    importance: bool | str | None = None,
    subratio: float | None = None,
    stratify: bool | None = None,
    performance: bool = False,
    performance_only: bool = False,
    joint: bool = False,
    xvar_names: Any = None,
    bootstrap: bool = False,
    seed: int | None = None,
    cores: int | None = None,
    executor: Executor | None = None,
    do_trace: bool | float | None = None,
) -> Subsample:
    """Estimate the sampling variability of variable importance, by refitting on subsamples.

    The method is that of Ishwaran and Lu (2019).

    Args:
        fit: A result of `rfsrc`.
        B: The number of replicates.
        block_size, importance: As in `vimp`. The defaults are the fit's if it has importance, and
            otherwise 1 and "permute".
        subratio: The proportion of the rows in a subsample. The default is 1/e, multiplied by
            sqrt(1000 / n) if there are more than 1000 rows.
        stratify: Keep the proportions of the classes, or of the causes and censoring, as is done by
            default. Other families have no strata.
        performance: Add the out-of-bag error, as "err".
        performance_only: Measure only that error.
        joint: Add the joint importance of `xvar_names`, or of all the variables, as "joint".
        xvar_names: Without `joint`, the only variables or named groups to measure, as in `vimp`.
        bootstrap: Use the double bootstrap instead, in which only the rows that are truly out of
            bag are scored (the .164 estimator).
        seed: It fixes the samples and their forests. It is the fit's by default.
        cores: The number of replicates that run at once, each on one thread.
        executor: An `Executor` that runs the replicates instead, with identical results, such as a
            process pool, mpi4py's `MPIPoolExecutor` or Dask's `client.get_executor()`.
        do_trace: Whether to show progress, as in `rfsrc`.

    Returns:
        A `Subsample`. Print it for the confidence limits, or pass it to `extract_subsample` or
        `plot_subsample`.

    Examples:
        >>> import rfsrc as rf
        >>> airquality = rf.datasets.load("airquality")
        >>> fit = rf.rfsrc("Temp ~ Wind + Month", airquality, ntree=50, importance=True, seed=1)
        >>> replicates = rf.subsample(fit, B=25)
        >>> rf.extract_subsample(replicates).var_sel_Z[["lower", "upper"]].round(2)
               lower  upper
        Wind    0.02   0.17
        Month   0.37   0.66
    """
    forest = forest_of(require_fit(fit, "subsample"))
    runner = Runner.checked(cores, do_trace, executor)
    rows, count = forest.training_rows("Subsampling"), arguments.whole("B", B, 2)
    seed = arguments.as_seed(fit.seed if seed is None else seed)
    _require_resampled_error(fit)
    joint, performance = arguments.flag("joint", joint), arguments.flag("performance", performance)
    request = fit._outputs.request
    if request.perf_type == "none":
        request = replace(request, perf_type="default")
    if arguments.flag("performance_only", performance_only):
        asked = {"importance": importance, "block_size": block_size, "xvar_names": xvar_names}
        refuse(subsample, "would have no effect with performance_only=True", **asked, joint=joint)
        statistics = Statistics(replace(request, importance=None), True)
    else:
        request = _with_importance(request, importance, block_size)
        statistics = Statistics(_with_groups(request, forest.model, xvar_names, joint), performance)
    if arguments.flag("bootstrap", bootstrap):
        reason = "would have no effect, as bootstrap=True draws no subsample"
        refuse(subsample, reason, subratio=subratio, stratify=stratify or None)
        size = None
    else:
        size = _subsample_size(fit, rows, subratio)
    stratify = size is not None and (stratify is None or arguments.flag("stratify", stratify))

    estimate = statistics.of(runner, forest)
    require_memory(2.0 * count * estimate.nbytes, f"{count:,} replicates", "Lower B.")
    task = partial(replicate, plan_replicates(forest, statistics, size, stratify, seed))
    replicates = np.array(run_tasks(runner, "Replicates", task, range(count)))
    names = statistics.names(forest.model)
    return Subsample(fit, names, estimate, replicates, size, seed, statistics.performance)


def _require_resampled_error(fit: Fit) -> None:
    if not fit.yvar_names:
        raise ValueError("subsample needs a prediction error, and an unsupervised forest has none.")
    if fit.bootstrap != "by.root":
        raise ValueError(
            'subsample needs a fit with bootstrap="by.root", whose sampling it can repeat on other '
            f"rows; this one has {fit.bootstrap!r}."
        )


def _with_importance(request: Request, importance: Any, block_size: Any) -> Request:
    kind: str | None = request.importance or "permute"
    if importance is not None:
        kind = arguments.switch("importance", importance, IMPORTANCE_KINDS)
    if kind is None:
        raise ValueError("To measure no importance, set performance_only=True.")
    if kind.endswith(".ensemble"):
        reason = f"would have no effect, as {kind!r} makes the whole forest one block"
        refuse(subsample, reason, block_size=block_size)
    if block_size is None:
        block_size = request.block_size if request.importance else 1
    else:
        block_size = arguments.whole("block_size", block_size, 1)
    return replace(request, importance=kind, block_size=block_size)


def _with_groups(request: Request, model: Model, xvar_names: Any, joint: bool) -> Request:
    groups = check_groups(model.schema, xvar_names, joint)
    if joint and groups:
        groups = (*request.named_groups(model), *groups)
    return replace(request, groups=groups or request.named_groups(model))


def _subsample_size(fit: Fit, rows: Rows, subratio: Any) -> int:
    n = rows.n_units
    if subratio is None:
        subratio = math.sqrt(min(1, _LARGE_SAMPLE / n)) / math.e
    size = min(n - 1, int(round(n * arguments.between("subratio", subratio, 0, 1), 6)))
    if size < 2:
        raise ValueError(f"subratio={subratio:.3g} leaves {size} of the {n} rows. Raise it.")
    in_bag = rows.cases_in(fit.sampsize * size / n)
    if in_bag < 2 * fit.nodesize:
        warn(
            f"No tree of a subsample can split: a node needs 2 x nodesize = {2 * fit.nodesize} "
            f"in-bag cases, and they have {in_bag}. The intervals mean nothing until you raise "
            "subratio, or grow the fit with a lower nodesize."
        )
    return size
