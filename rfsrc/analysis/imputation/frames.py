"""Filling the missing cells of a data frame."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.imputation.methods import Grower, MissForest, OnTheFly, status_codes, sweep_once
from rfsrc.analysis.options import refuse
from rfsrc.analysis.presets import small_sample
from rfsrc.data import Variable, as_frame, caller_scope
from rfsrc.data.codes import find_codes, round_to_codes
from rfsrc.data.decoding import write_cells
from rfsrc.data.formula_objects import is_formula
from rfsrc.data.labels import listing
from rfsrc.forest.imputation import fill_roughly, level_counts
from rfsrc.limits import encode_within_limits
from rfsrc.model.rows import rows_of
from rfsrc.native.arrays import Table
from rfsrc.native.progress import Progress
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.messages import warn


@arguments.checks_names
def impute(
    formula: Any = None,
    data: Any = None,
    ntree: int = 100,
    *,
    nodesize: int = 1,
    nsplit: int | None = None,
    nimpute: int = 2,
    fast: bool = False,
    blocks: int = 1,
    mf_q: float | None = None,
    max_iter: int = 10,
    eps: float = 0.01,
    always_use: Any = None,
    full_sweep: bool = False,
    full_sweep_options: Mapping[str, Any] | None = None,
    mtry: int | None = None,
    ytry: int | None = None,
    nodedepth: int | None = None,
    splitrule: str | None = None,
    bootstrap: str = "by.root",
    samptype: str = "swor",
    sampsize: Any = None,
    seed: int | None = None,
    cores: int | None = None,
    do_trace: bool | float | None = None,
) -> pd.DataFrame:
    """Impute the missing values of a data frame with random forests.

    A missing value gets the mean, or the most frequent level, among the rows that share its row's
    leaves. Values in integer columns are rounded. A column of codes, such as 0 and 1 or up to ten
    other whole numbers that recur, gets the code nearest to the mean, and the status in `Surv()`
    gets its most probable code. A column with no observed value is left as it is.

    Args:
        formula: The formula that guides the forest's splits; every column is imputed regardless.
            Without one the forest is unsupervised, and the data may be the first argument.
        nimpute: The number of forests, each of which is grown on the rows as the previous one
            completed them.
        fast: Grow the forests on the small subsamples of `rfsrc_fast`, unless `sampsize` is given.
        blocks: The number of random blocks of rows to impute separately. More blocks are quicker
            and less accurate.
        mf_q: Use missForest, which predicts the incomplete columns from all the others, and is
            usually the most accurate method. The value is the number of columns to predict at a
            time or, if it is below 1, their proportion.
        max_iter, eps: missForest stops after `max_iter` passes, or once the change that a pass
            makes has fallen by less than `eps`.
        always_use: Columns that missForest adds to the outcomes of every forest.
        full_sweep: At the end, predict each incomplete column once more from all the others.
        full_sweep_options: A dict of options for those last forests. It can hold `ntree` (500 by
            default), and `nodesize`, `nodedepth`, `nsplit`, `mtry`, `splitrule`, `bootstrap`,
            `samptype` and `sampsize`, which have the defaults of `rfsrc`.
        ytry: Without a formula, the default is up to 25, or the square root of the number of
            columns.

    The other arguments are as in `rfsrc`.

    Returns:
        A completed copy of the data, with the same index, columns and dtypes.

    Examples:
        >>> import rfsrc as rf
        >>> airquality = rf.datasets.load("airquality")
        >>> completed = rf.impute(airquality, ntree=20, seed=1)
        >>> airquality["Ozone"].count().item(), completed["Ozone"].count().item()
        (116, 153)
    """
    if data is None and not is_formula(formula):
        formula, data = None, formula
    frame, runner = as_frame(data), Runner.checked(cores, do_trace)
    splitting = {
        "nodesize": nodesize,
        "nsplit": nsplit,
        "mtry": mtry,
        "ytry": ytry,
        "nodedepth": nodedepth,
        "splitrule": splitrule,
    }
    if arguments.flag("fast", fast) and sampsize is None:
        if bootstrap != "by.root":
            raise ValueError(
                f'fast draws small samples, so it needs bootstrap="by.root"; got {bootstrap!r}.'
            )
        sampsize = small_sample
    sampling = {"bootstrap": bootstrap, "samptype": samptype, "sampsize": sampsize}
    ntree, seed = arguments.whole("ntree", ntree, 1), arguments.as_seed(seed)
    grower = Grower(replace(runner, do_trace=False), ntree, seed, splitting, sampling)
    if not arguments.flag("full_sweep", full_sweep) and full_sweep_options is not None:
        raise ValueError("full_sweep_options needs full_sweep=True.")
    sweeper = Grower.for_sweep(runner, seed, full_sweep_options, ntree=500)
    n_blocks = arguments.whole("blocks", blocks, 1, max(1, len(frame) // 2))
    schema, encoded = encode_within_limits(None, frame, omit_missing=False)
    variables, given = schema.predictors, encoded.x

    method: OnTheFly | MissForest
    if mf_q is None:
        reason = "needs mf_q, which chooses missForest"
        refuse(impute, reason, max_iter=max_iter, eps=eps, always_use=always_use)
        if formula is not None:
            schema, encoded = encode_within_limits(
                formula, frame, omit_missing=False, scope=caller_scope()
            )
        if schema.has_entry:
            raise ValueError("impute cannot use Surv(start, stop, status). Leave the formula out.")
        rounds = arguments.whole("nimpute", nimpute, 1)
        method = OnTheFly(variables, given, schema, rows_of(encoded), rounds)
    else:
        reason = "does not go with mf_q, which chooses missForest"
        refuse(impute, reason, formula=formula, nimpute=nimpute)
        method = _missforest(variables, given, mf_q, always_use, max_iter, eps)

    filled, statuses = given.copy(), status_codes(formula, frame, variables, given)
    if np.isnan(given).any() and len(variables) > 1:
        with Progress("Imputing", runner.do_trace) as progress:
            for number, block in enumerate(grower.deal(np.arange(len(frame)), n_blocks)):
                report = functools.partial(_report, progress, number, n_blocks)
                filled[block] = method.fill(grower.part(f"block {number}"), block, report)
    filled = fill_roughly(filled, Table(given, level_counts(variables)))
    if full_sweep:
        with Progress("Final sweep", runner.do_trace) as progress:
            report = functools.partial(_report, progress, 0, 1)
            filled = sweep_once(sweeper, variables, given, filled, statuses, report)
    filled = round_to_codes(filled, np.isnan(given), {**find_codes(variables, given), **statuses})
    if empty := [variables[at].name for at in np.flatnonzero(np.isnan(filled[0]))]:
        warn(f"There is no value to impute from in {listing(empty)}; it stays missing.")
    return write_cells(frame, variables, filled, np.isnan(given) & ~np.isnan(filled))


def _report(progress: Progress, block: int, n_blocks: int, share: float) -> None:
    progress.show(round(100 * (block + share) / n_blocks), 100)


def _missforest(
    variables: Sequence[Variable],
    given: Floats,
    mf_q: Any,
    always_use: Any,
    max_iter: Any,
    eps: Any,
) -> MissForest:
    names = [each.name for each in variables]
    if always_use is not None:
        always_use = arguments.positions("always_use", always_use, names, "columns")
    return MissForest(
        variables,
        given,
        arguments.between("mf_q", mf_q, 0),
        always_use or (),
        arguments.whole("max_iter", max_iter, 1),
        arguments.within("eps", eps, 0),
    )
