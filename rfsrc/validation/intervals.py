"""`predict_interval`: how much a prediction would vary with another sample of the same size."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.dependence.effects import Sweep
from rfsrc.analysis.dependence.profiles import Profiles
from rfsrc.analysis.dependence.sweeps import (
    DEFAULT_POINTS,
    columns_at,
    find_term,
    given_sweep,
    typical_sweep,
)
from rfsrc.analysis.options import refuse
from rfsrc.analysis.outcome_selection import choose_column, choose_outcome
from rfsrc.data import Schema
from rfsrc.forest.ensemble import mean_of_known
from rfsrc.model.families import Family
from rfsrc.model.families.base import Labelled
from rfsrc.model.interface import AppliedModel, CurveAt, Estimator, FittedModel, require_model
from rfsrc.model.rows import Rows
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.validation.half_samples import Spread, half_sample_spread
from rfsrc.validation.interval_results import PredictionInterval


@dataclass(frozen=True, eq=False)
class Statistic:
    """Some columns of a model's estimates, as row x output; or their means at each of `settings`.

    Attributes:
        rows: None for the rows that the model was fitted to.
    """

    rows: Rows | None
    curve: CurveAt | None
    columns: list[int]
    settings: list[dict[int, float]] | None = None

    def of(self, estimate: Estimator, training: Rows) -> Floats:
        rows = training if self.rows is None else self.rows

        def outputs(own: Rows) -> Floats:
            return estimate(own, self.curve)[..., self.columns].reshape(len(own), -1)

        if self.settings is None:
            return outputs(rows)
        return np.array([mean_of_known(outputs(rows.with_columns(each))) for each in self.settings])


@arguments.checks_names
def predict_interval(
    fit: FittedModel,
    newdata: Any = None,
    *,
    times: Any = None,
    level: float = 0.95,
    simultaneous: bool = False,
    cause: int | None = None,
    target: Any = None,
    m_target: Any = None,
    partial_xvar: str | int | None = None,
    partial_values: Any = None,
    B: int = 100,
    na_action: str | None = None,
    seed: int | None = None,
    cores: int | None = None,
    do_trace: bool | float | None = None,
    executor: Executor | None = None,
) -> PredictionInterval:
    """Confidence intervals for survival, incidence, class probabilities, means or partial effects.

    They say how much the prediction would vary if the model were fitted to another sample of the
    same size. They do not allow for the model's bias, so they cover the truth less often, and they
    are not intervals for a patient's own outcome. The model is refitted to `B` halves of its rows.

    Args:
        fit: A model that keeps its training rows.
        newdata: The rows to predict. For a partial effect, the rows to average over, which are the
            training rows by default.
        times: Where a curve is read; `time_interest` by default.
        level: The confidence level.
        simultaneous: Give bands that hold at all of a row's times or classes at once, or at all
            the values of a partial effect. Otherwise each interval holds on its own.
        cause: For competing risks, the status code. The first by default.
        target: One class. All of them by default.
        m_target: The outcome of a multivariate forest. The first by default.
        partial_xvar, partial_values: A variable and its values, as in `partial`, for intervals of
            the mean prediction with the variable set to each.
        B: The number of half-samples. A forest's refits take about 10 times as long as its fit.
        na_action: As in `predict`.
        seed: It fixes the half-samples and their forests. The model's by default.
        cores, do_trace, executor: As in `subsample`.

    Returns:
        A result with `estimate`, `lower` and `upper`, shaped as `predict` shapes them, and the
        methods `to_frame` and `plot`.

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> fit = rf.rfsrc("Surv(time, status) ~ .", veteran, ntree=100, seed=1)
        >>> band = rf.predict_interval(fit, veteran[:3], times=[30, 90], B=20)
        >>> band.to_frame().columns.tolist()
        ['row', 'time', 'estimate', 'lower', 'upper', 'std_err']
    """
    model = require_model(fit, "predict_interval")
    runner = Runner.checked(cores, do_trace, executor)
    training, family = model._training_rows, model._family
    if training is None or not hasattr(model, "predict"):
        raise ValueError(
            "predict_interval refits a model, so it needs one with its training rows: not a "
            "prediction, an anonymous forest or an optimal tree."
        )
    level, count = arguments.between("level", level, 0, 1), arguments.whole("B", B, 10)
    seed = model._seed if seed is None else arguments.as_seed(seed)
    part = choose_outcome(family, m_target)
    if family.causes:
        refuse(predict_interval, "picks a class; for a competing risk, use cause", target=target)
        curve = CurveAt(family.curves[0], model._times_or_own("times", times))
        columns = [choose_column(family, cause, "cause")]
        labels = pd.Index(curve.times, name="time")
    else:
        refuse(predict_interval, "is for survival and competing risks", times=times, cause=cause)
        curve = None
        chosen = (
            range(part.family.width) if target is None else [choose_column(part.family, target)]
        )
        columns = [part.values.start + at for at in chosen]
        labels = pd.Index(
            [part.family.value_labels[at] for at in chosen], name="class", tupleize_cols=False
        )
    if newdata is None:
        refuse(predict_interval, "is for newdata", na_action=na_action)
    rows = None if newdata is None else model._encode(newdata, na_action, seed, runner)

    statistic = Statistic(rows, curve, columns)
    if partial_xvar is not None:
        statistic, index = _with_settings(statistic, model, training, partial_xvar, partial_values)
    elif rows is None:
        raise ValueError("predict_interval needs newdata, or partial_xvar for a partial effect.")
    else:
        refuse(predict_interval, "needs partial_xvar", partial_values=partial_values)
        index = rows.index
    oob = rows is None and model._has_oob
    estimate = statistic.of(lambda own, at: model._estimate(own, at, oob, runner), training)
    spread = half_sample_spread(model, statistic.of, estimate.size, count, seed, runner)

    is_probability = bool(family.causes) or part.family.name == "class"
    simultaneous = arguments.flag("simultaneous", simultaneous)
    axes = () if not simultaneous else (1,) if partial_xvar is None else (0, 1)
    lower, upper = _limits(estimate, spread, level, axes, is_probability)

    def labelled(values: Floats) -> Labelled:
        if is_probability:
            return pd.DataFrame(values, index, labels)
        return pd.Series(values[:, 0], index, name=part.name)

    return PredictionInterval(
        estimate=labelled(estimate),
        lower=labelled(lower),
        upper=labelled(upper),
        std_err=labelled(spread.std_err),
        level=level,
        simultaneous=simultaneous,
        quantity=_quantity_name(part.family),
        partial_xvar=None if partial_xvar is None else str(index.name),
        cause=family.causes[columns[0]] if len(family.causes) > 1 else None,
        _schema=model._schema,
    )


def partial_limits(
    profiles: Profiles, tables: dict[int, pd.DataFrame], level: Any, count: Any
) -> list[pd.DataFrame]:
    """`predict_interval`'s limits for several variables' partial dependence, from the same refits.

    `tables` are those of `profiles`, by the predictor's position.
    """
    model, quantity = profiles.model, profiles.quantity
    rows = model._require_rows("plot_variable")
    while isinstance(model, AppliedModel):
        model = model._source
    if model._training_rows is None:
        raise ValueError(
            'band="confidence" refits the model, so it needs one with its training rows: not an '
            "anonymous forest or an optimal tree."
        )
    level, count = arguments.between("level", level, 0, 1), arguments.whole("B", count, 10)
    is_whole = rows is model._training_rows and len(profiles.chosen) == len(rows)
    settings = [
        setting
        for at, table in tables.items()
        for setting in _settings(
            model._schema, Sweep(at, model._schema.predictors[at], table["x"].to_numpy(), True)
        )
    ]
    statistic = Statistic(
        None if is_whole else replace(rows.take(profiles.chosen), inbag=None),
        quantity.curve,
        [(quantity.part.values.start or 0) + quantity.column],
        settings,
    )
    spread = half_sample_spread(
        model, statistic.of, len(settings), count, model._seed, profiles.runner
    )
    scale = quantity.scale(profiles.model, profiles.oob)
    estimate = scale * np.concatenate([table[["yhat"]] for table in tables.values()])
    limits = _limits(estimate, spread, level, (), quantity.kind in ("prob", "surv", "cif"))
    ends = np.cumsum([len(table) for table in tables.values()])[:-1]
    return [
        pd.DataFrame(own, columns=["lower", "upper"])
        for own in np.split(np.hstack(limits) / scale, ends)
    ]


def _settings(schema: Schema, sweep: Sweep) -> list[dict[int, float]]:
    columns = columns_at(schema, sweep)
    return [{at: own[step] for at, own in columns.items()} for step in range(len(sweep.values))]


def _with_settings(
    statistic: Statistic, model: FittedModel, training: Rows, name: Any, values: Any
) -> tuple[Statistic, pd.Index]:
    schema = model._schema
    at = find_term(schema, "partial_xvar", name)
    if values is None:
        sweep = typical_sweep(schema, at, training.x[:, at], DEFAULT_POINTS)
    else:
        sweep = given_sweep(schema, at, "partial_values", values, has_axis=True)
    index = pd.Index(sweep.labels, name=sweep.variable.name)
    return replace(statistic, settings=_settings(schema, sweep)), index


def _quantity_name(family: Family) -> str:
    names = {"surv": "Survival", "surv-CR": "Cumulative incidence", "class": "Probability"}
    return names.get(family.name, f"Predicted {family.outcomes[0].name}")


def _limits(
    estimate: Floats, spread: Spread, level: float, axes: tuple[int, ...], is_probability: bool
) -> tuple[Floats, Floats]:
    """Probabilities are taken to the arcsine scale, on which their variance is about constant."""
    margin = spread.critical_values(level, axes) * spread.std_err
    if not is_probability:
        return estimate - margin, estimate + margin
    share = estimate.clip(0, 1)
    angle, slope = np.arcsin(np.sqrt(share)), 2 * np.sqrt(share * (1 - share))
    # At 0 or 1 the slope vanishes, and the plain margin has to do.
    turn = np.minimum(margin / slope.clip(min=1e-300), np.arcsin(np.sqrt(margin.clip(max=1))))
    lower, upper = (np.sin((angle + side * turn).clip(0, np.pi / 2)) ** 2 for side in (-1, 1))
    return np.minimum(lower, estimate), np.maximum(upper, estimate)
