"""Quantile regression forests."""

from typing import Any

from rfsrc.analysis.options import check_options, preview, refuse
from rfsrc.analysis.presets import grow
from rfsrc.analysis.quantiles.results import (
    QuantileFit,
    QuantileOptions,
    QuantilePrediction,
    has_numeric_outcome,
    with_quantiles,
)
from rfsrc.data import as_frame
from rfsrc.data.formula_objects import FormulaLike, is_formula
from rfsrc.forest.fit import Fit, require_fit
from rfsrc.forest.fitting import rfsrc
from rfsrc.forest.parameters import QUANTILE_RULES
from rfsrc.forest.prediction import predict
from rfsrc.utils import arguments

_FOR_NEW_ROWS_TOO = ("na_action", "cores", "do_trace")
_NEEDS_NUMBERS = "quantreg needs at least one numeric outcome, and not a survival time."


def quantreg(
    formula: "FormulaLike | None" = None,
    data: Any = None,
    *,
    object: Fit | None = None,
    newdata: Any = None,
    method: str | None = None,
    splitrule: str | None = None,
    prob: Any = None,
    prob_epsilon: float | None = None,
    oob: bool | None = None,
    fast: bool = False,
    maxn: int | None = None,
    pinball_taus: Any = None,
    **options: Any,
) -> QuantileFit | QuantilePrediction:
    """Estimate conditional quantiles with a quantile regression forest.

    Either grow a forest from `formula` and `data`, or pass an existing fit as `object`. A fit from
    this function remembers `method`, `prob`, `oob`, `maxn` and `pinball_taus`.

    Args:
        formula, data: As in `rfsrc`, with at least one numeric outcome.
        object: A fit with a numeric outcome, from this function or from `rfsrc`.
        newdata: Rows to predict, in place of the training rows.
        method: "local", the default, adds the training residuals to each row's prediction (Zhang
            and others, 2019), so every row has the same spread. "forest" weights those residuals by
            the row's forest weights. "gk" pools the outcomes in the row's leaves.
        splitrule: The splitting rule. For one outcome the default is "la.quantile.regr".
        prob: The probability levels of the quantiles, and of a quantile splitting rule. The default
            is the 99 percentiles.
        prob_epsilon: The error allowed in a level for "gk". Its quantiles are exact, so they meet
            any tolerance.
        oob: Use out-of-bag residuals and, for training rows, out-of-bag trees, as is done by
            default.
        fast: Grow the forest on the small subsamples of `rfsrc_fast`.
        maxn: The largest number of training outcomes at which the distribution function and the
            density are given, 1000 by default.
        pinball_taus: The levels of the pinball loss in the summary. The default is 0.1, 0.5 and
            0.9.
        options: Further arguments of `rfsrc` or, with `object`, of `predict`.

    Returns:
        A fit or, for `newdata`, a prediction. Its attribute `quantreg` holds the conditional
        distributions, which `get_quantile` reads.

    Examples:
        >>> import rfsrc as rf
        >>> airquality = rf.datasets.load("airquality")
        >>> fit = rf.quantreg("Temp ~ Wind + Month", airquality, ntree=50, seed=1)
        >>> prediction = fit.predict({"Wind": [10.0], "Month": [7]})
        >>> rf.get_quantile(prediction, [0.1, 0.5, 0.9]).round()
           q.10  q.50  q.90
        0  73.0  81.0  90.0
    """
    check_options(quantreg, options, rfsrc if object is None else predict, ("forest", "fit"))
    remembered = object._options if isinstance(object, QuantileFit) else QuantileOptions()
    chosen = remembered.changed(
        method=method, prob=prob, oob=oob, maxn=maxn, pinball_taus=pinball_taus
    )
    if prob_epsilon is not None:
        arguments.between("prob_epsilon", prob_epsilon, 0, 0.5)
        if chosen.method != "gk":
            raise ValueError(f'prob_epsilon is for method="gk"; this one is {chosen.method!r}.')
    if object is None:
        fit = _grow(formula, data, splitrule, chosen, fast, options)
        options = {name: options[name] for name in _FOR_NEW_ROWS_TOO if name in options}
    else:
        growing = {"formula": formula, "data": data, "splitrule": splitrule, "fast": fast}
        refuse(quantreg, "is for growing a forest, and object is one already", **growing)
        fit = require_fit(object, "quantreg's object")
        if not has_numeric_outcome(fit._family):
            raise ValueError(_NEEDS_NUMBERS)
        fit._outputs.at_work("quantreg")
    if newdata is None and (object is None or not options):
        return QuantileFit(fit._outputs, fit._outputs, chosen)
    return with_quantiles(fit, predict(fit, newdata, **options), chosen, options.get("cores"))


def _grow(
    formula: Any,
    data: Any,
    splitrule: str | None,
    chosen: QuantileOptions,
    fast: bool,
    options: dict[str, Any],
) -> Fit:
    if not is_formula(formula) or data is None:
        raise TypeError(
            "quantreg needs a formula and data, or else a fit: quantreg(object=fit, newdata=rows)."
        )
    data = as_frame(data)
    schema, _ = preview(formula, data, options)
    if schema.causes or all(outcome.kind != "numeric" for outcome in schema.outcomes):
        raise ValueError(_NEEDS_NUMBERS)
    if splitrule is None and schema.response == "single":
        splitrule = "la.quantile.regr"
    prob = chosen.prob if splitrule in QUANTILE_RULES else None
    return grow(formula, data, fast, options | {"splitrule": splitrule, "prob": prob})
