"""Predicting from a grown forest."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from rfsrc.forest.ensemble import Ensemble
from rfsrc.forest.fit_warnings import explain_if_error_misleads
from rfsrc.forest.growth import with_imputations
from rfsrc.forest.model import Forest
from rfsrc.forest.new_rows import check_na_action, read_new_rows
from rfsrc.forest.outputs import Outputs
from rfsrc.forest.pairs import require_room_for_pairs
from rfsrc.forest.request import check_groups, check_request, per_row_outputs
from rfsrc.forest.results import Result
from rfsrc.forest.summary import summarise_prediction
from rfsrc.model.rows import Rows
from rfsrc.native import growing
from rfsrc.native.keys import numbered_keys, seed_key
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments


class Prediction(Result):
    """A forest's predictions for some rows, as `predict` returns them.

    Printing it gives R's summary. An attribute that does not apply to the family is None.
    """

    def __repr__(self) -> str:
        return self._outputs.summarise(summarise_prediction).text()

    def _repr_html_(self) -> str:
        return self._outputs.summarise(summarise_prediction).html()


@arguments.checks_names
def predict(
    fit: Result | Forest,
    newdata: Any = None,
    *,
    importance: bool | str = False,
    xvar_names: Any = None,
    joint: bool = False,
    get_tree: int | Sequence[int] | None = None,
    block_size: int | None = None,
    na_action: str | None = None,
    outcome: str = "train",
    perf_type: str | None = None,
    times: Any = None,
    landmark: float | None = None,
    proximity: bool | str = False,
    distance: bool | str = False,
    forest_wt: bool | str = False,
    marginal_xvar: Any = None,
    ptn_count: int = 0,
    var_used: bool | str = False,
    split_depth: bool | str = False,
    case_depth: bool = False,
    membership: bool = False,
    cse: bool = False,
    csv: bool = False,
    seed: int | None = None,
    cores: int | None = None,
    do_trace: bool | float | None = None,
    executor: Executor | None = None,
) -> Prediction:
    """Predict from a forest. If the rows have the outcome, their error is measured too.

    Args:
        fit: A fit, or its `forest`. In `fit.predict(...)` it is the fit itself.
        newdata: A data frame with the predictors, which are matched by name. Without it the
            training rows are used, and the fit's results are reproduced exactly, along with
            whatever else is asked for.

    Survival options:
        times: The times at which to give the curves, in place of the fit's `time_interest`.
        landmark: Give the curves conditional on being event-free at this time.

    Missing data options:
        na_action: "na.omit" drops the rows that lack a predictor; the default does the same with a
            warning. With "na.random", a missing value goes left or right as a training value drawn
            at random from that node would. "na.impute" does the same, and reports `imputed_data`. A
            level that training did not have is always treated as with "na.random". A forest grown
            with "na.mia" keeps incomplete rows by default, and sends them the way that it learnt.

    Tree options:
        get_tree: The trees to use, counted from 0.
        outcome: "test" keeps the splits but estimates the leaves from `newdata`, which is resampled
            as the training rows were, so that it has out-of-bag results.

    Error and importance options:
        xvar_names, joint: The variables whose `importance` is measured, and whether they are
            perturbed together, as in `vimp`.
        perf_type, block_size: The error measure and the size of a block of trees. They are the
            fit's by default.

    Output options:
        proximity, distance, forest_wt: New rows are compared with the training rows, in "all" trees
            or only in those where the training row is "inbag" or "oob". For proximity and distance,
            "new" compares the new rows with one another instead.
        marginal_xvar: Variables to ignore in `forest_wt` and `proximity`. A row goes both ways at
            the splits on them, and the leaves that it reaches count as one. Predictions are not
            affected.
        ptn_count: The number of leaves to which each tree is pruned for `ptn_membership`.

    Computing options:
        seed: It fixes the random draws for importance, missing values and `outcome="test"`. It is
            the fit's by default.

    The other arguments are as in `rfsrc`.

    Returns:
        A `Prediction`, with `predicted` and, for time-to-event outcomes, the curves `survival`,
        `chf` or `cif`. It has an `error` if the rows have the outcome.

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> train, test = veteran.iloc[::2], veteran.iloc[1::2]
        >>> fit = rf.rfsrc("Surv(time, status) ~ .", train, ntree=50, seed=1)
        >>> prediction = rf.predict(fit, test, times=[30, 180])
        >>> prediction.survival.head(2).round(2)
        time  30.0   180.0
        1      0.83   0.31
        3      0.81   0.31
        >>> round(1 - prediction.error, 2)  # the C-index in the test rows
        0.77
    """
    forest, runner = forest_of(fit), Runner.checked(cores, do_trace, executor)
    check_na_action(forest, na_action)
    refill = arguments.choice("outcome", outcome, ("train", "test")) == "test"
    if refill and newdata is None:
        raise ValueError('outcome="test" needs newdata, with the outcome.')
    if refill:
        _require_plain_rows(forest)
    if isinstance(fit, Result):
        if perf_type is None and not (
            fit.perf_type == "none" and (importance or newdata is not None)
        ):
            perf_type = fit.perf_type
        if block_size is None and newdata is None and not importance:
            block_size = fit.block_size
    if not importance and (xvar_names is not None or joint):
        raise ValueError(
            "xvar_names and joint say what to measure the importance of: set importance."
        )
    request = check_request(
        forest.model,
        forest.model.settings.seed if seed is None else arguments.as_seed(seed),
        new_rows=newdata is not None and not refill,
        perf_type=perf_type,
        block_size=block_size,
        importance=importance,
        groups=check_groups(forest.model.schema, xvar_names, joint),
        membership=membership,
        proximity=proximity,
        distance=distance,
        forest_wt=forest_wt,
        var_used=var_used,
        split_depth=split_depth,
        case_depth=case_depth,
        ptn_count=ptn_count,
        times=times,
        landmark=landmark,
        marginal_xvar=marginal_xvar,
    )
    if get_tree is not None:
        forest = with_imputations(runner, forest.take(tree_numbers(get_tree, len(forest.trees))))

    if newdata is None:
        rows = forest.training_rows("Predicting without newdata")
    else:
        rows = read_new_rows(runner, forest, newdata, na_action, request.seed)
    if (refill or request.importance) and not rows.y.size:
        purpose = 'outcome="test"' if refill else "importance"
        raise ValueError(f"{purpose} needs an outcome, and there is none in newdata.")
    if refill:
        forest = _refilled(runner, forest, rows, request.seed)
        rows = forest.training_rows("Refilling")
    require_room_for_pairs(request, len(rows), len(forest.training or ()))
    outputs = Outputs.of(Ensemble(forest, rows, request, runner))
    outputs.compute_requested(
        ["values"] * (newdata is not None) + per_row_outputs(forest.model, cse, csv)
    )
    if newdata is not None:
        explain_if_error_misleads(outputs.at_work("A prediction"), outputs.arrays)
    return Prediction(outputs)


def forest_of(fit: object) -> Forest:
    forest = fit._forest if isinstance(fit, Result) else fit
    if not isinstance(forest, Forest):
        raise TypeError(f"Expected a fit from rfsrc(); got {type(fit).__name__}.")
    return forest


def tree_numbers(get_tree: Any, ntree: int) -> list[int]:
    asked = np.ravel(list(get_tree) if isinstance(get_tree, range | set) else get_tree).tolist()
    if not asked:
        raise ValueError("get_tree must hold at least one tree's number.")
    return sorted({arguments.whole("get_tree", number, 0, ntree - 1) for number in asked})


def _require_plain_rows(forest: Forest) -> None:
    if forest.model.settings.sampling.n_clusters:
        raise ValueError(
            'outcome="test" resamples single rows, so it cannot serve a fit with clusters or id.'
        )
    if forest.training is not None and forest.training.weights is not None:
        raise ValueError(
            'outcome="test" weights the new rows equally, so it cannot serve a fit with '
            "sample_weights."
        )


def _refilled(runner: Runner, forest: Forest, rows: Rows, seed: int) -> Forest:
    """The same splits, with leaves estimated from resamples of these rows."""
    model = forest.model.timed_by(rows.y, same_grid=True)
    keys = forest.trees.keys  # so the training rows get their own samples back, as in R
    if seed != model.settings.seed:
        keys = numbered_keys(seed_key(seed, "test outcome"), 0, len(forest.trees))
    inbag = model.settings.sampling.of(rows)(runner, keys)
    imputed = rows.imputed and replace(rows.imputed, y=rows.y[rows.imputed.positions])
    rows = replace(rows, inbag=inbag, imputed=imputed)
    y = model.family.table(rows.y)
    trees = growing.refill(runner, forest.query(rows, "inbag"), y, model.family.leaves(y))
    return Forest(model, trees, rows)
