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
    """Grow the forest again on `B` subsamples, to see how its importance varies with the data.

    The method is that of Ishwaran and Lu (2019). Print the result for its confidence regions, or
    pass it to `extract_subsample`.

    Args:
        block_size, importance: As in `vimp`. The fit's if it has importance; else 1 and "permute".
        subratio: A subsample's share of the rows: 1/e, times sqrt(1000 / n) beyond 1000 rows.
        stratify: Keep the shares of the classes, or of the causes and censoring. True by default;
            other families have no strata.
        performance: Add the out-of-bag error, as "err".
        performance_only: Measure nothing but that error.
        joint: Add the joint importance of `xvar_names`, or of all the variables, as "joint".
        xvar_names: Without `joint`, the only variables or named groups to measure, as in `vimp`.
        bootstrap: Use bootstrap samples instead, and only the rows that are truly out of bag: the
            .164 estimator.
        seed: Of the samples and their forests. The fit's by default.
        cores: How many replicates run at once, each on one thread.
        executor: Runs the replicates instead, with the same results: a process pool, mpi4py's
            `MPIPoolExecutor`, Dask's `client.get_executor()` or any other `Executor`.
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
