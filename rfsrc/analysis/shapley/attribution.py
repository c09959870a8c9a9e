"""SHAP values (Lundberg and others, 2020): how much each variable moves each row's prediction."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.outcome_selection import choose_column, choose_outcome
from rfsrc.analysis.quantities import (
    CURVES,
    Quantity,
    check_survival_type,
    curve_of,
    survival_types,
)
from rfsrc.analysis.shapley.explanations import Explained, ShapValues
from rfsrc.forest.as_model import BareForest
from rfsrc.forest.model import Forest
from rfsrc.model.families import Family
from rfsrc.model.interface import CurveAt, FittedModel, FlatTrees, require_model
from rfsrc.model.rows import Rows
from rfsrc.native.runner import Runner
from rfsrc.native.shap import explain
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.memory import require_memory


@arguments.checks_names
def shap_values(
    fit: FittedModel | Forest,
    rows: Any = None,
    *,
    m_target: Any = None,
    target: Any = None,
    surv_type: str | None = None,
    times: Any = None,
    na_action: str | None = None,
    seed: int | None = None,
    cores: int | None = None,
    do_trace: bool | float | None = None,
) -> ShapValues:
    """Decompose each row's prediction into a base value and a contribution from each variable.

    The contributions are the exact Shapley values of path-dependent TreeSHAP. At a split on a
    variable that is not in the coalition, the row goes both ways, in proportion to the daughters'
    in-bag cases. A factor is one variable, and so is a term of several columns, whose values are
    summed. All the trees are used, so the values add up to `predicted`, not `predicted_oob`.

    Args:
        fit: A forest of any kind or an optimal tree, or a prediction from one.
        rows: A data frame with the predictors. The default is the rows of the fit or prediction.
        m_target: One outcome of a multivariate forest. The default is all of them.
        target: One class or cause. The default is all of them.
        surv_type: For survival, "mort" (mortality), "surv" or "chf". For competing risks,
            "years.lost", "cif" or "chf". The default is the first, or the second if `times` is
            given.
        times: The time at which a curve is explained, or a list of times, which adds an axis to the
            result. The default is `time_interest`.
        na_action, seed: How missing values in `rows` are handled, as in `predict`. A missing value
            takes the same branch as it does there.
        cores, do_trace: As in `rfsrc`.

    Returns:
        A `ShapValues`, whose `values` are the contributions, for each row and variable.

    Examples:
        >>> import rfsrc as rf
        >>> mtcars = rf.datasets.load("mtcars")
        >>> fit = rf.rfsrc("mpg ~ wt + hp + qsec", mtcars, ntree=50, seed=1)
        >>> shap = rf.shap_values(fit)
        >>> shap.values.head(2).round(2)
                         wt    hp  qsec
        car
        Mazda RX4      0.22  1.32 -0.73
        Mazda RX4 Wag -0.02  1.36 -0.58
        >>> total = shap.values.sum(axis=1) + shap.base_values
        >>> bool((total - fit.predicted).abs().max() < 1e-9)
        True
    """
    model = BareForest(fit) if isinstance(fit, Forest) else require_model(fit, "shap_values")
    runner, schema, family = Runner.checked(cores, do_trace), model._schema, model._family
    kind, grid = _check_type(model, surv_type, times)
    columns = _choose_columns(family, m_target, target, kind)
    chosen = _choose_rows(runner, model, rows, na_action, seed)

    axes = []
    if grid is not None and (times is None or np.ndim(times)):
        axes.append(pd.Index(grid, name="time"))
    if len(columns) > 1 or (target is None and family.name == "class"):
        labels = [family.value_labels[at] for at in columns]
        axes.append(pd.Index(labels, name=_axis_name(family), tupleize_cols=False))
    n_outputs = len(columns) * (1 if grid is None else len(grid))
    require_memory(
        8.0 * chosen.x.size * n_outputs,
        f"SHAP values for {len(chosen):,} rows, {chosen.x.shape[1]:,} variables and "
        f"{n_outputs:,} outputs",
        "Explain fewer rows at once, or choose a target or fewer times.",
    )
    curve = curve_of(kind, grid)
    trees = model._flat_trees(chosen, curve)
    values, base_values = _explain(runner, trees, np.array([*columns]), curve)
    values = values.reshape(*chosen.x.shape, n_outputs)
    firsts = [places[0] for places in schema.terms.values()]
    if len(firsts) < len(schema.predictors):
        values = np.add.reduceat(values, firsts, axis=1)
    variables = [
        replace(schema.predictors[at], name=term)
        for term, at in zip(schema.terms, firsts, strict=True)
    ]
    x = chosen.x if len(firsts) == len(schema.predictors) else chosen.x[:, firsts]
    quantities = [
        Quantity(each.part, each.kind, each.column, time)
        for time in ([None] if grid is None else grid.tolist())
        for each in columns.values()
    ]
    titles = [each.label for each in quantities]
    explained = Explained(variables, x, chosen.index, chosen.n_omitted, axes, titles, quantities)
    return ShapValues(explained, values, base_values.ravel())


def _explain(
    runner: Runner, trees: FlatTrees, columns: Integers, curve: CurveAt | None
) -> tuple[Floats, Floats]:
    """SHAP values, row x variable (x time) x column; and the base values."""
    if curve is not None and trees.event_times is not None:
        return explain(runner, trees.query, columns, (curve.kind, trees.event_times, curve.times))
    if curve is None and trees.finish is None:
        return explain(runner, trees.query, columns)
    values, base_values = explain(runner, trees.query, np.arange(trees.query.trees.values.shape[1]))
    if trees.finish is None:
        return values, base_values
    base_values, values = trees.finish(base_values[0], values[:, :, 0])
    return values[:, :, columns], base_values[columns]


def _check_type(model: FittedModel, kind: Any, times: Any) -> tuple[str | None, Floats | None]:
    """The `surv_type`, and the times if it is a curve."""
    family = model._family
    if kind is None and times is not None and family.causes:
        kind = survival_types(family)[1]
    kind = check_survival_type(family, kind, times is not None, "surv_type", "times")
    if kind not in CURVES:
        return kind, None
    if model._landmark is not None:
        raise ValueError(
            "Curves after a landmark are not means over trees, so they have no exact SHAP values. "
            "Pass the fit to explain its curves from the start."
        )
    return kind, model._times_or_own("times", times)


def _choose_columns(
    family: Family, m_target: Any, target: Any, surv_type: str | None
) -> dict[int, Quantity]:
    """What each wanted column of the leaves' values is, by its position."""
    first = choose_outcome(family, m_target)
    parts = family.parts() if m_target is None else [first]
    if target is not None and len(parts) > 1:
        raise ValueError("target picks a class of one outcome: name that outcome with m_target.")
    return {
        part.values.start + at: Quantity(
            part, surv_type or ("prob" if part.family.name == "class" else "mean"), at, None
        )
        for part in parts
        for at in (
            range(part.family.width) if target is None else [choose_column(part.family, target)]
        )
    }


def _axis_name(family: Family) -> str:
    return "cause" if family.causes else "class" if family.name == "class" else "outcome"


def _choose_rows(runner: Runner, model: FittedModel, rows: Any, na_action: Any, seed: Any) -> Rows:
    if rows is not None:
        seed = model._seed if seed is None else arguments.as_seed(seed)
        return model._encode(rows, na_action, seed, runner)
    if na_action is not None or seed is not None:
        raise ValueError(
            "na_action and seed are for new rows: pass rows. Those of a fit or a prediction go the "
            "way that they went."
        )
    return model._require_rows("shap_values without rows")
