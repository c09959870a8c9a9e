"""Partial dependence (Friedman, 2001): what the forest predicts when a variable is set by hand."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.dependence.effects import Partial, Sweep
from rfsrc.analysis.dependence.sweeps import (
    DEFAULT_POINTS,
    estimates_over,
    find_term,
    given_sweep,
    typical_sweep,
)
from rfsrc.analysis.outcome_selection import outcomes_of
from rfsrc.analysis.quantities import CURVES, check_survival_type, curve_of
from rfsrc.data import Schema
from rfsrc.forest.as_model import BareForest
from rfsrc.forest.prediction import forest_of, tree_numbers
from rfsrc.model.interface import FittedModel, require_model
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.memory import require_memory


@arguments.checks_names
def partial(
    fit: FittedModel,
    partial_xvar: str | int,
    partial_values: Any = None,
    *,
    partial_xvar2: Any = None,
    partial_values2: Any = None,
    partial_type: str | None = None,
    partial_time: Any = None,
    newdata: Any = None,
    oob: bool = True,
    get_tree: int | Sequence[int] | None = None,
    cores: int | None = None,
    do_trace: bool | float | None = None,
) -> Partial:
    """Predict each row with one variable set to each of several values, and the others unchanged.

    The mean of these predictions over the rows is the partial dependence function (Friedman, 2001),
    which `get_partial_plot_data` computes.

    Args:
        fit: Any fitted model, or a prediction in order to use its rows.
        partial_xvar: The variable's name or position. For a term such as bs(x), it is x that is
            set.
        partial_values: Numbers, dates or a factor's labels. They are sorted, and duplicates are
            dropped. The default is every level, or up to 25 training values that are evenly spaced
            by rank.
        partial_xvar2, partial_values2: Further variables to set, and a value for each. A list in
            place of a value is crossed with `partial_values`, and adds an axis to the result.
        partial_type: For survival, "mort" (mortality, the default), "surv" or "chf". For competing
            risks, "years.lost" (the default), "cif" or "chf".
        partial_time: The times for "surv", "cif" and "chf". The default is `time_interest`.
        newdata: Rows to use in place of the model's own.
        oob: Use only the trees for which each row is out of bag, if the rows are training rows.
        get_tree: The trees to use, counted from 0.

    The other arguments are as in `rfsrc`.

    Returns:
        A `Partial`, which holds the prediction for each row at each value.

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> fit = rf.rfsrc("Surv(time, status) ~ .", veteran, ntree=50, seed=1)
        >>> effect = rf.partial(fit, "karno", [40, 80], partial_type="surv", partial_time=[90])
        >>> rf.get_partial_plot_data(effect).round(2)
              x  partial_time  yhat
        0  40.0          90.0  0.26
        1  80.0          90.0  0.59
    """
    model, runner = require_model(fit, "partial", newdata), Runner.checked(cores, do_trace)
    rows, schema, family = model._require_rows("partial"), model._schema, model._family
    outcomes_of(family)
    kind, times = _check_type(fit, partial_type, partial_time)
    at = find_term(schema, "partial_xvar", partial_xvar)
    if partial_values is None:
        first = typical_sweep(schema, at, (model._training_rows or rows).x[:, at], DEFAULT_POINTS)
    else:
        first = given_sweep(schema, at, "partial_values", partial_values, has_axis=True)
    others = _other_sweeps(schema, at, partial_xvar2, partial_values2)
    oob = arguments.flag("oob", oob) and model._has_oob
    if get_tree is not None:
        forest = forest_of(fit)
        numbers = tree_numbers(get_tree, len(forest.trees))
        model = BareForest(forest.take(numbers))
        rows = rows if rows.inbag is None else replace(rows, inbag=rows.inbag[numbers])

    shape = [len(rows), *([] if times is None else [len(times)]), family.width]
    shape += [len(each.values) for each in (first, *others) if each.has_axis]
    require_memory(
        8.0 * math.prod(shape),
        f"Partial dependence of shape {tuple(shape)}",
        "Use fewer values or times, or a prediction for fewer rows.",
    )
    results = estimates_over(model, rows, (first, *others), curve_of(kind, times), oob, runner)
    bag = "oob" if oob else "all"
    return Partial(family, rows.index, first, others, kind, times, bag, results.reshape(shape))


def _check_type(model: FittedModel, kind: Any, times: Any) -> tuple[str | None, Floats | None]:
    # R asks for the times even where they play no part, so its scripts pass `time_interest`.
    is_default = bool(model._family.causes) and np.array_equal(times, model._default_times)
    has_times = times is not None and not is_default
    kind = check_survival_type(model._family, kind, has_times, "partial_type", "partial_time")
    if kind not in CURVES:
        return kind, None
    return kind, model._times_or_own("partial_time", times if has_times else None)


def _other_sweeps(schema: Schema, first: int, names: Any, values: Any) -> tuple[Sweep, ...]:
    if names is None and values is None:
        return ()
    if names is None or values is None:
        raise ValueError("partial_xvar2 and partial_values2 go together; got only one of them.")
    if not pd.api.types.is_list_like(names):
        names, values = [names], [values]
    values = list(values) if pd.api.types.is_list_like(values) else [values]
    places = [find_term(schema, "partial_xvar2", name) for name in names]
    if len({first, *places}) <= len(places):
        raise ValueError("partial_xvar and partial_xvar2 must not name a variable twice.")
    if len(values) != len(places) or not places:
        raise ValueError(
            "partial_values2 needs a value, or a list, for each variable of partial_xvar2; "
            f"got {len(values)} for {len(places)}."
        )
    return tuple(
        given_sweep(schema, at, "partial_values2", own, pd.api.types.is_list_like(own))
        for at, own in zip(places, values, strict=True)
    )
