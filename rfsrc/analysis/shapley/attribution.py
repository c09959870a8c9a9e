"""SHAP values (Lundberg and others, 2020): how much each variable moves each row's prediction."""

from typing import Any

import numpy as np
import pandas as pd

from rfsrc import arguments
from rfsrc.analysis.choices import choose_column, choose_outcome, rows_of_result
from rfsrc.analysis.quantities import CURVES, Quantity, check_survival_type, survival_types
from rfsrc.analysis.shapley.explanations import Explained, ShapValues
from rfsrc.array_types import Floats
from rfsrc.data import encode_new
from rfsrc.forest.families import Family
from rfsrc.forest.model import Forest
from rfsrc.forest.prediction import check_na_action, forest_of, new_rows
from rfsrc.forest.results import Result
from rfsrc.forest.rows import Rows
from rfsrc.memory import require_memory
from rfsrc.native.runner import Runner
from rfsrc.native.shap import explain


@arguments.checks_names
def shap_values(
    fit: Result | Forest,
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
    """Split each row's prediction into a base value and a share for each variable.

    These are the exact Shapley values of path-dependent TreeSHAP. At a split on a variable that a
    coalition lacks, the row goes both ways, in proportion to the daughters' in-bag cases. A factor
    is one variable. All the trees count, so the values add up to `predicted`, not `predicted_oob`.

    Args:
        fit: A fit, a prediction or a `forest`.
        rows: A frame with the predictors. By default the rows of the fit or prediction.
        m_target: One outcome of a multivariate forest. All of them by default.
        target: One class or cause. All of them by default.
        surv_type: For survival "mort", "surv" or "chf"; for competing risks "years.lost", "cif" or
            "chf". The first by default, or the second if there are `times`.
        times: Where a curve is read: one time, or a list, which adds an axis to the result.
            `time_interest` by default.
        na_action, seed: For `rows`, as in `predict`, whose way a missing value takes.
        cores, do_trace: As in `rfsrc`.
    """
    forest, runner = forest_of(fit), Runner.checked(cores, do_trace)
    model = forest.model
    kind, grid = _check_type(fit, forest, surv_type, times)
    columns = _choose_columns(model.family, m_target, target, kind)
    chosen = _choose_rows(runner, fit, forest, rows, na_action, seed)

    axes = []
    if grid is not None and (times is None or np.ndim(times)):
        axes.append(pd.Index(grid, name="time"))
    if len(columns) > 1 or (target is None and model.family.name == "class"):
        labels = [model.family.value_labels[at] for at in columns]
        axes.append(pd.Index(labels, name=_axis_name(model.family), tupleize_cols=False))
    n_outputs = len(columns) * (1 if grid is None else len(grid))
    require_memory(
        8.0 * chosen.x.size * n_outputs,
        f"SHAP values for {len(chosen):,} rows, {chosen.x.shape[1]:,} variables and "
        f"{n_outputs:,} outputs",
        "Explain fewer rows at once, or choose a target or fewer times.",
    )
    curve = None
    if kind is not None and grid is not None and model.clock is not None:
        curve = (CURVES[kind], model.clock.event_times, grid)
    values, base_values = explain(runner, forest.query(chosen), np.array([*columns]), curve)
    titles = [
        Quantity(each.part, each.kind, each.column, time).label
        for time in ([None] if grid is None else grid.tolist())
        for each in columns.values()
    ]
    return ShapValues(
        Explained(model.schema.predictors, chosen.x, chosen.index, chosen.n_omitted, axes, titles),
        values.reshape(*chosen.x.shape, n_outputs),
        base_values.ravel(),
    )


def _check_type(
    fit: Result | Forest, forest: Forest, kind: Any, times: Any
) -> tuple[str | None, Floats | None]:
    """The `surv_type`, and the times if it is a curve."""
    family, clock = forest.model.family, forest.model.clock
    if kind is None and times is not None and clock is not None:
        kind = survival_types(family)[1]
    kind = check_survival_type(family, kind, times is not None, "surv_type", "times")
    if clock is None or kind not in CURVES:
        return kind, None
    if isinstance(fit, Result) and fit._outputs.request.landmark is not None:
        raise ValueError(
            "Curves after a landmark are not means over trees, so they have no exact SHAP values. "
            "Pass the fit to explain its curves from the start."
        )
    if times is not None:
        return kind, forest.model.read_times("times", times)
    return kind, np.array(fit.time_interest if isinstance(fit, Result) else clock.grid)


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


def _choose_rows(
    runner: Runner, fit: Result | Forest, forest: Forest, rows: Any, na_action: Any, seed: Any
) -> Rows:
    if rows is None:
        if na_action is not None or seed is not None:
            raise ValueError(
                "na_action and seed are for new rows: pass rows. Those of a fit or a prediction "
                "go the way that they went."
            )
        if isinstance(fit, Forest):
            return fit.training_rows("shap_values without rows")
        return rows_of_result(fit, "shap_values")
    omit = check_na_action(forest, na_action) == "na.omit"
    seed = forest.model.settings.seed if seed is None else arguments.as_seed(seed)
    encoded = encode_new(forest.model.schema, rows, omit_missing=omit, warns=na_action is None)
    return new_rows(runner, forest, encoded, "na.random", seed)  # imputing would change no way
