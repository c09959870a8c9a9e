"""Predictions in one form, from our models, other libraries' models, and plain frames."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.outcome_selection import outcomes_of
from rfsrc.data.alignment import RowLabels, as_columns, is_numbered
from rfsrc.data.labels import listing, match_levels, read_number
from rfsrc.data.times import TimeScale
from rfsrc.metrics.inputs import read_numbers
from rfsrc.model.families import Family
from rfsrc.model.interface import CurveAt, Estimator
from rfsrc.model.rows import Rows
from rfsrc.utils.array_types import Floats, Integers, Mask
from rfsrc.validation.cohort import Task


@dataclass(frozen=True, eq=False)
class Predicted:
    """NaN for a row that has no prediction.

    Attributes:
        values: Row x time for risks, row x class for probabilities, or one column of means.
        score: For survival, what the model ranks rows by over all times.
    """

    values: Floats
    score: Floats

    @classmethod
    def of(cls, values: Floats, score: Any = None) -> "Predicted":
        return cls(values, values[:, -1] if score is None else np.asarray(score, np.float64))

    @classmethod
    def gather(cls, n_rows: int, parts: list[tuple[Integers, "Predicted"]]) -> "Predicted":
        values = np.full((n_rows, parts[0][1].values.shape[1]), np.nan, order="F")
        score = np.full(n_rows, np.nan)
        for positions, part in parts:
            values[positions], score[positions] = part.values, part.score
        return cls(values, score)

    @property
    def is_known(self) -> Mask:
        known: Mask = ~np.isnan(self.values.sum(axis=1) + self.score)
        return known

    def take(self, positions: Integers) -> "Predicted":
        return Predicted(np.asfortranarray(self.values[positions]), self.score[positions])


def of_estimator(
    name: str, estimate: Estimator, family: Family, rows: Rows, task: Task
) -> Predicted:
    columns, outcome = slice(None), task.schema.outcomes[0].name
    if len(family.parts()) > 1 and (part := outcomes_of(family).get(outcome)):
        family, columns = part.family, part.values
    if bool(family.causes) != bool(task.schema.causes) or len(family.parts()) != 1:
        raise ValueError(
            f"The model {name!r} is of the family {family.name!r}, which does not suit the outcome."
        )
    if task.grid is None:
        values = estimate(rows, None)[:, columns]
        return Predicted.of(
            _by_class(name, values, family.value_labels, task)
            if family.name == "class"
            else _means(name, values, task)
        )
    if len(family.causes) > 1 and task.cause not in family.causes:
        raise ValueError(f"The model {name!r} does not predict the cause {task.cause}.")
    at = family.causes.index(task.cause) if len(family.causes) > 1 else 0
    curves = estimate(rows, CurveAt(family.curves[0], task.grid))[:, :, at]
    return Predicted.of(
        1 - curves if family.name == "surv" else curves, estimate(rows, None)[:, at]
    )


def is_table(model: object) -> bool:
    return not is_foreign(model) and not callable(model)


def is_foreign(model: object) -> bool:
    methods = ("predict", "predict_proba", "predict_survival_function")
    # lifelines forwards its methods to another object; a frame may have a column of such a name.
    return any(callable(getattr(model, each, None)) for each in methods)


def of_foreign(
    name: str, model: Any, frame: pd.DataFrame, outcomes: list[str], task: Task
) -> Predicted:
    """lifelines' models pick their own columns; scikit-learn's take those that they were given."""
    if hasattr(model, "duration_col"):
        if task.grid is None:
            raise ValueError(f"The model {name!r} predicts survival, and the outcome is not that.")
        curves = model.predict_survival_function(frame, times=task.grid)
        return Predicted.of(1 - curves.T.reindex(frame.index).to_numpy(np.float64))
    names = getattr(model, "feature_names_in_", None)
    if absent := [] if names is None else [each for each in names if each not in frame]:
        raise ValueError(
            f"The data has no column {listing(absent)}, which the model {name!r} needs."
        )
    x = frame.drop(columns=outcomes) if names is None else frame[list(names)]
    try:
        return _of_estimators_api(name, model, x.to_numpy() if names is None else x, task)
    except ValueError:
        if (complete := np.flatnonzero(x.notna().all(axis=1))).size in (0, len(x)):
            raise
    part = of_foreign(
        name, model, frame.iloc[complete], outcomes, task
    )  # it refuses missing values
    return Predicted.gather(len(frame), [(complete, part)])


def _of_estimators_api(name: str, model: Any, x: Any, task: Task) -> Predicted:
    if task.grid is None and hasattr(model, "predict_proba"):
        return Predicted.of(_by_class(name, model.predict_proba(x), tuple(model.classes_), task))
    if task.grid is None:
        return Predicted.of(_means(name, read_numbers(name, model.predict(x)), task))
    if hasattr(model, "causes_"):
        at = list(model.causes_).index(task.cause)
        return Predicted.of(
            model.predict_cumulative_incidence(x, task.grid)[:, :, at], model.predict(x)[:, at]
        )
    if not hasattr(model, "predict_survival_function"):
        raise ValueError(
            f"The model {name!r} gives no survival curves, so it has no risks to score."
        )
    # A scikit-survival curve refuses a time outside its own range.
    survival = [
        np.append(1, curve(curve.x))[np.searchsorted(curve.x, task.grid, side="right")]
        for curve in model.predict_survival_function(x)
    ]
    return Predicted.of(1 - np.array(survival), model.predict(x))


def split_table(table: Any, is_survival: bool, classes: Any) -> dict[str, Any] | None:
    """A frame whose columns are named neither for times nor for classes holds a model in each."""
    if not isinstance(table, pd.DataFrame) or not all(isinstance(each, str) for each in table):
        return None
    if is_survival:
        names_outputs = times_of_table(table) is not None
    else:
        names_outputs = not np.isnan(match_levels(pd.Series(table.columns), classes)).any()
    return None if names_outputs else {str(name): column for name, column in table.items()}


def times_of_table(table: Any) -> Floats | None:
    """Its columns' labels, if they are times."""
    if not isinstance(table, pd.DataFrame) or is_numbered(table.columns):
        return None
    labels: Any = table.columns if table.columns.dtype.kind == "m" else [*map(read_number, table)]
    return None if pd.isna(labels).any() else TimeScale().times("The columns", labels)


def of_table(name: str, table: Any, labels: RowLabels, task: Task) -> Predicted:
    columns = as_columns(name, table).columns
    if isinstance(table, pd.Series | pd.DataFrame) and _lacks_some_rows(table.index, labels.index):
        table = table.reindex(labels.index)  # as when `predict` left some out
    values = read_numbers(name, labels.align(name, table), 2)
    if task.times is None:
        if values.shape[1] == 1:
            return Predicted.of(_means(name, values, task))
        is_named = isinstance(table, pd.DataFrame) and not is_numbered(columns)
        return Predicted.of(
            _by_class(name, values, tuple(columns) if is_named else task.classes or (0, 1), task)
        )
    if (own := times_of_table(table)) is not None:
        if len(absent := task.times[~np.isin(task.times, own)]):
            raise ValueError(
                f"{name!r} has no column for the time {absent[0]:g}; it has "
                f"{listing(own.tolist())}."
            )
        values = values[:, [list(own).index(each) for each in task.times]]
    if values.shape[1] != len(task.times):
        raise ValueError(
            f"{name!r} needs a column of risks for each of the {len(task.times)} times; got "
            f"{values.shape[1]}."
        )
    if (np.diff(np.nanmean(values, axis=0)) < -1e-9).any():
        raise ValueError(
            f"{name!r} falls with time, so it does not hold risks. For survival, pass 1 - survival."
        )
    return Predicted.of(_probabilities(name, values))


def _lacks_some_rows(own: pd.Index, rows: pd.Index) -> bool:
    is_unique = own.is_unique and rows.is_unique
    return len(own) < len(rows) and is_unique and bool(own.isin(rows).all())


def _probabilities(name: str, values: Floats) -> Floats:
    if len(strays := values[(values < -1e-9) | (values > 1 + 1e-9)]):
        raise ValueError(
            f"{name!r} must hold probabilities, from 0 to 1; got {strays[0]:g}. Divide percentages "
            "by 100. For a risk score, pass its model, or use harrell_c."
        )
    return values


def _means(name: str, values: Floats, task: Task) -> Floats:
    """For two classes, one column is the probability of the second."""
    if len(task.classes) > 2:
        raise ValueError(
            f"{name!r} needs a probability for each of the {len(task.classes)} classes."
        )
    return np.hstack([1 - _probabilities(name, values), values]) if task.classes else values


def _by_class(name: str, values: Floats, classes: tuple[Any, ...], task: Task) -> Floats:
    """A class that the model never saw has the probability 0. Numbers 0 and 1 take that of 1."""
    wanted = task.classes or (0, 1)
    places = match_levels(pd.Series(classes), wanted)
    if (
        len(classes) != values.shape[1]
        or np.isnan(places).all()
        or (not task.classes and np.isnan(places).any())
    ):
        raise ValueError(
            f"{name!r} predicts the classes {listing(classes)}, which are not those of the outcome "
            f"{task.schema.outcomes[0].name!r}. For classes that are numbers, write factor(y) ~ 1."
        )
    by_class = np.zeros((len(values), len(wanted)))
    by_class[:, places[~np.isnan(places)].astype(np.intp)] = _probabilities(name, values)[
        :, ~np.isnan(places)
    ]
    return by_class if task.classes else by_class[:, 1:]
