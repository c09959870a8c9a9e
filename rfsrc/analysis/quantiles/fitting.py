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
    """Conditional quantiles: grow a forest from `formula` and `data`, or use the fit `object`.

    A fit from this function remembers `method`, `prob`, `oob`, `maxn` and `pinball_taus`.

    Args:
        object: A fit with a numeric outcome, from this function or from `rfsrc`.
        newdata: Rows to predict, in place of the training rows.
        method: "local", the default, adds the training residuals to each row's prediction (Zhang
            and others, 2019), so every row has the same spread. "forest" weighs those residuals by
            the row's forest weights. "gk" pools the outcomes in the row's leaves.
        splitrule: "la.quantile.regr" by default for one outcome.
        prob: The levels of the quantiles, and of a quantile split rule. The 99 percentiles.
        prob_epsilon: The error allowed in a level for "gk". Its quantiles are exact, so any holds.
        oob: Use out-of-bag residuals and, for training rows, out-of-bag trees. True by default.
        fast: Grow on the small subsamples of `rfsrc_fast`.
        maxn: The cdf and the density are given at so many training outcomes at most (1000).
        pinball_taus: The levels of the summary's pinball loss (0.1, 0.5, 0.9).
        options: Other arguments of `rfsrc`, or with `object` of `predict`.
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
