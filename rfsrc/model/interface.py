"""The one interface of a fitted model. Inspection and scoring are written against it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np

from rfsrc.data import Schema
from rfsrc.model import registry
from rfsrc.model.families import Family
from rfsrc.model.rows import Rows
from rfsrc.native.queries import Query
from rfsrc.native.runner import Runner
from rfsrc.utils.archive import Archive
from rfsrc.utils.array_types import Floats


class CurveAt(NamedTuple):
    """Which curve is wanted, "survival", "chf" or "cif", and at which times, in any order."""

    kind: str
    times: Floats


Estimator = Callable[[Rows, CurveAt | None], Floats]


class OwnLoss(NamedTuple):
    """A named error of estimates for the training rows, where no outcome is predicted directly."""

    name: str
    error: Callable[[Floats], float]


@dataclass(frozen=True, eq=False)
class FlatTrees:
    """Trees whose leaves average to a model's predictions, with rows to send down them.

    Attributes:
        event_times: Those of the leaves' jumps, if a curve is made from them. Without them the
            leaves' values hold it, time by time.
        finish: For predictions that are a function of those averages: it turns the averages' base
            values and SHAP values (row x variable x value) into the predictions'.
    """

    query: Query
    event_times: Floats | None = None
    finish: Callable[[Floats, Floats], tuple[Floats, Floats]] | None = None


class FittedModel(ABC):
    """A model, or a prediction, which is a model with other rows. See docs/architecture.md.

    Estimates are row x the family's `value_labels`, or for a curve row x time x cause.
    """

    # What a kind of model must provide.

    @property
    @abstractmethod
    def _schema(self) -> Schema:
        """Its variables."""

    @property
    @abstractmethod
    def _family(self) -> Family:
        """What its estimates mean."""

    @property
    @abstractmethod
    def _seed(self) -> int: ...

    @abstractmethod
    def _encode(self, newdata: Any, na_action: Any, seed: int, runner: Runner) -> Rows:
        """New rows, as its `predict` reads them."""

    @abstractmethod
    def _estimate(self, rows: Rows, curve: CurveAt | None, oob: bool, runner: Runner) -> Floats:
        """`oob` is only for rows that were taken from `_rows`, and only if `_has_oob`."""

    def _stored_form(self) -> Archive:
        """JSON types and arrays, by the functions that its kind was registered with."""
        stored = registry.pack(self)
        return replace(stored, version=max(stored.version, self._schema.format_version))

    # What it may provide.

    @property
    def _training_rows(self) -> Rows | None:
        return None

    @property
    def _rows(self) -> Rows | None:
        """The rows that it is inspected and scored on."""
        return self._training_rows

    @property
    def _has_oob(self) -> bool:
        """Whether `_rows` can be predicted without the parts of the model that saw them."""
        return False

    @property
    def _default_times(self) -> Floats:
        assert self._family.time_axis is not None
        return self._family.time_axis.grid.copy()

    @property
    def _landmark(self) -> float | None:
        return None

    @property
    def _usual_na_action(self) -> str | None:
        """For new rows, the one that matches how it was fitted. None if it takes no such option."""
        return "na.omit"

    @property
    def _is_tuned(self) -> bool:
        """Whether its out-of-bag error helped to choose it, and so flatters it."""
        return False

    @property
    def _ntree(self) -> int:
        """The random trees that it averages, if any."""
        return 0

    def _own_loss(self) -> OwnLoss | None:
        return None

    def _refit(self, rows: Rows, seed: int, runner: Runner, ntree: int | None = None) -> Estimator:
        """The same method, any tuning included, on other rows in its own encoding."""
        raise TypeError(f"A model of the type {type(self).__name__} cannot be refitted.")

    @property
    def _can_halve_nodes(self) -> bool:
        return False

    def _refit_half(self, rows: Rows, seed: int, runner: Runner, ntree: int) -> Estimator:
        """The same on half as many rows, smoothing over as wide a region: so with smaller nodes."""
        return self._refit(rows, seed, runner, ntree)

    def _flat_trees(self, rows: Rows, curve: CurveAt | None) -> FlatTrees:
        raise TypeError(
            "Exact SHAP values need trees that split on one variable at a time, and this model "
            "has none. Use vimp and partial."
        )

    # What follows from those. A kind may replace these by something quicker.

    def _own_estimates(self, curve: CurveAt | None, oob: bool) -> Floats:
        """For `_rows`: out of bag if that is wanted and possible."""
        return self._estimate(self._require_rows("This"), curve, oob and self._has_oob, Runner())

    def _sweep(
        self, rows: Rows, at: int, values: Floats, curve: CurveAt | None, oob: bool, runner: Runner
    ) -> Floats:
        """The estimates with one predictor set to each increasing value, along a last axis."""
        settings = (rows.with_columns({at: value}) for value in values)
        return np.stack([self._estimate(each, curve, oob, runner) for each in settings], axis=-1)

    def _require_rows(self, purpose: str) -> Rows:
        if (rows := self._rows) is None:
            raise ValueError(
                f"{purpose} needs rows, and this model keeps none, as an anonymous fit or an "
                "optimal tree does not. Predict some, and pass the prediction."
            )
        return rows

    def _times_or_own(self, name: str, times: Any) -> Floats:
        return self._default_times if times is None else self._family.read_times(name, times)


class AppliedModel(FittedModel):
    """A model with new rows in the place of its own."""

    _source: FittedModel
    _new_rows: Rows | None = None

    def __init__(self, source: FittedModel, rows: Rows) -> None:
        self._source, self._new_rows = source, rows

    @property
    def _schema(self) -> Schema:
        return self._source._schema

    @property
    def _family(self) -> Family:
        return self._source._family

    @property
    def _seed(self) -> int:
        return self._source._seed

    @property
    def _training_rows(self) -> Rows | None:
        return self._source._training_rows

    @property
    def _rows(self) -> Rows | None:
        return self._new_rows

    def _encode(self, newdata: Any, na_action: Any, seed: int, runner: Runner) -> Rows:
        return self._source._encode(newdata, na_action, seed, runner)

    def _estimate(self, rows: Rows, curve: CurveAt | None, oob: bool, runner: Runner) -> Floats:
        return self._source._estimate(rows, curve, False, runner)

    def _sweep(
        self, rows: Rows, at: int, values: Floats, curve: CurveAt | None, oob: bool, runner: Runner
    ) -> Floats:
        return self._source._sweep(rows, at, values, curve, False, runner)

    def _flat_trees(self, rows: Rows, curve: CurveAt | None) -> FlatTrees:
        return self._source._flat_trees(rows, curve)


def require_model(obj: object, purpose: str, newdata: Any = None) -> FittedModel:
    """The model; or if there is `newdata`, the model with those rows."""
    if hasattr(type(obj), "_as_model"):  # a generalized forest's prediction
        obj = cast(Any, obj)._as_model(purpose)
    if not isinstance(obj, FittedModel):
        raise TypeError(f"{purpose} takes a fit or a prediction; got {type(obj).__name__}.")
    if newdata is None:
        return obj
    return AppliedModel(obj, obj._encode(newdata, None, obj._seed, Runner()))
