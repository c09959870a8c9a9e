"""Estimators of survival and competing risks, with scikit-survival's structured `y`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.utils.validation import check_consistent_length, check_is_fitted

from rfsrc.data.labels import listing
from rfsrc.forest.settings import DEFAULT_NTIME
from rfsrc.metrics.concordance import get_cindex
from rfsrc.metrics.weighted_concordance import weighted_concordance
from rfsrc.optimal.fitting import optimal_survival_tree
from rfsrc.optimal.results import OptimalTreePrediction
from rfsrc.sklearn.base import Estimator, read_weights, with_outcomes
from rfsrc.sklearn.forest import Forest
from rfsrc.sklearn.steps import step_functions
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats

Outcomes = dict[str, Floats]


def _read_y(y: Any) -> Outcomes:
    fields = y.dtype.names if isinstance(y, np.ndarray) and y.ndim == 1 else None
    if fields is None or len(fields) != 2:
        got = f"dtype {y.dtype} and shape {y.shape}" if isinstance(y, np.ndarray) else type(y)
        raise TypeError(
            "y must be a structured array with two fields, the event and then the time, as from "
            f"sksurv.util.Surv.from_arrays or numpy.rec.fromarrays([event, time]); got {got}."
        )
    status, time = (arguments.numbers(f"y[{name!r}]", y[name]) for name in fields)
    if y.dtype[1].kind == "b" or (status < 0).any() or (status % 1).any():
        raise ValueError(
            "y must hold the event first, as a bool or a cause's number with 0 for censoring, and "
            f"then the time; got the fields {y.dtype}."
        )
    return {"time": time, "status": status}


def _causes(outcomes: Outcomes) -> list[int]:
    return [int(code) for code in np.unique(outcomes["status"]) if code]


def _concordances(risks: pd.DataFrame, outcomes: Outcomes, sample_weight: Any) -> pd.Series:
    """By cause, for each of which `risks` has a column."""
    time, status = outcomes["time"], outcomes["status"]
    check_consistent_length(risks, time)
    unweighted = 1 - pd.Series(get_cindex(time, status, risks), risks.columns)  # checks the causes
    if (weights := read_weights("sample_weight", sample_weight, len(time))) is None:
        return unweighted
    columns = zip(risks.to_numpy().T, map(int, risks.columns), strict=True)
    scores = [weighted_concordance(time, status, risk, weights, cause) for risk, cause in columns]
    return pd.Series(scores, risks.columns)


class _OneEvent(ABC):
    """The methods of scikit-survival's estimators."""

    unique_times_: Floats

    @abstractmethod
    def predict(self, X: Any) -> Floats: ...

    @abstractmethod
    def _prediction(self, X: Any, *, times: Floats) -> Any: ...

    def predict_survival_function(self, X: Any, return_array: bool = False) -> NDArray[Any]:
        """A function of time for each row, or else an array: row x `unique_times_`."""
        return self._curves(X, "survival", 1.0, return_array)

    def predict_cumulative_hazard_function(
        self, X: Any, return_array: bool = False
    ) -> NDArray[Any]:
        """A function of time for each row, or else an array: row x `unique_times_`."""
        return self._curves(X, "chf", 0.0, return_array)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Harrell's concordance, which is one minus `rfsrc.get_cindex`.

        With `sample_weight`, a pair of rows counts as the product of their weights.
        """
        risks, outcomes = pd.DataFrame({1: self.predict(X)}), self._read_one_event(y)
        return float(_concordances(risks, outcomes, sample_weight).iloc[0])

    def _curves(self, X: Any, kind: str, start: float, return_array: bool) -> NDArray[Any]:
        check_is_fitted(self)
        curves = np.array(getattr(self._prediction(X, times=self.unique_times_), kind))
        if arguments.flag("return_array", return_array):
            return curves
        return step_functions(self.unique_times_.copy(), curves, start)

    def _read_one_event(self, y: Any) -> Outcomes:
        outcomes = _read_y(y)
        if set(causes := _causes(outcomes)) - {1}:
            raise ValueError(
                f"{type(self).__name__} takes an event that is True or 1, and the first field of "
                f"y holds {listing(causes)}. For several causes use CompetingRiskForest."
            )
        return outcomes


@dataclass(kw_only=True, repr=False, eq=False)
class RandomSurvivalForest(Forest, _OneEvent):
    """A random survival forest.

    The parameters are `rfsrc.rfsrc`'s, with `random_state` for its `seed`.

    Attributes:
        fit_: The `rfsrc.Fit`, with the out-of-bag results.
        unique_times_: The distinct training times, at which curves are given.
    """

    ntime: Any = DEFAULT_NTIME

    def fit(self, X: Any, y: Any, sample_weights: Any = None, *, sample_weight: Any = None) -> Self:
        """Grow the forest on times and event indicators."""
        frame, outcomes = self._training_frame(X), self._read_one_event(y)
        self.unique_times_ = np.unique(outcomes["time"])
        return self._grow(frame, "Surv({})", outcomes, sample_weights, sample_weight)

    def predict(self, X: Any) -> Floats:
        """Mortality: a risk score, higher for rows that should fail sooner."""
        return self._predicted(X)


@dataclass(kw_only=True, repr=False, eq=False)
class CompetingRiskForest(Forest):
    """A forest for competing risks. The first field of `y` is the cause, or 0 for censoring.

    The parameters are `rfsrc.rfsrc`'s, with `random_state` for its `seed`.

    Attributes:
        fit_: The `rfsrc.Fit`, with the out-of-bag results.
        causes_: The causes' codes, in the order of the predictions' last axis.
        unique_times_: The distinct training times, at which curves are given by default.
    """

    cause: Any = None
    ntime: Any = DEFAULT_NTIME

    def fit(self, X: Any, y: Any, sample_weights: Any = None, *, sample_weight: Any = None) -> Self:
        """Grow the forest on times and status codes, with 0 for censored."""
        frame, outcomes = self._training_frame(X), _read_y(y)
        if len(causes := _causes(outcomes)) < 2:
            raise ValueError(
                f"Competing risks need at least two causes, and y has {listing(causes) or 'none'}. "
                "For one kind of event use RandomSurvivalForest."
            )
        self.causes_, self.unique_times_ = np.array(causes), np.unique(outcomes["time"])
        return self._grow(frame, "Surv({})", outcomes, sample_weights, sample_weight)

    def predict(self, X: Any) -> Floats:
        """Row x cause: the time lost to each cause, which is its risk score."""
        return self._predicted(X)

    def predict_cumulative_incidence(self, X: Any, times: Any = None) -> Floats:
        """Row x time x cause, at `unique_times_` by default."""
        check_is_fitted(self)
        return np.array(
            self._prediction(X, times=self.unique_times_ if times is None else times).cif
        )

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The concordance of each cause in `y`, averaged with the weights that `cause` gives.

        With `sample_weight`, a pair of rows counts as the product of their weights.
        """
        risks, outcomes = pd.DataFrame(self.predict(X), columns=self.causes_), _read_y(y)
        errors = 1 - _concordances(risks, outcomes, sample_weight)
        weights = pd.Series(self.fit_.cause_wt).where(errors.notna(), 0)
        return float(1 - (errors * weights).sum() / (weights.sum() or np.nan))


@dataclass(kw_only=True, repr=False, eq=False)
class OptimalSurvivalTree(_OneEvent, Estimator):
    """The survival tree of least loss. A missing value gets its column's median or mode.

    The parameters are `rfsrc.optimal_survival_tree`'s, with `random_state` for its `seed`.

    Attributes:
        fit_: The tree, which prints as rules.
        unique_times_: The distinct training times, at which curves are given.
    """

    max_depth: int = 3
    max_nodes: int | None = None
    min_leaf_size: int = 1
    thresholds: Any = None
    tune: bool = False
    folds: int | None = None
    time_limit: float | None = None
    max_cache_mb: float = 1024

    def fit(self, X: Any, y: Any) -> Self:
        """Search for the tree, on times and event indicators."""
        frame, outcomes = self._training_frame(X), self._read_one_event(y)
        names, data = with_outcomes(frame, outcomes)
        self.unique_times_ = np.unique(outcomes["time"])
        self.fit_ = optimal_survival_tree(
            f"Surv({names}) ~ .", data, na_action="na.impute", **self._options()
        )
        return self

    def predict(self, X: Any) -> Floats:
        """Theta: each row's hazard as a multiple of the baseline's."""
        return np.array(self._prediction(X).predicted)

    def _prediction(self, X: Any, *, times: Floats | None = None) -> OptimalTreePrediction:
        frame = self._new_frame(X)
        return self.fit_.predict(frame, na_action="na.impute", times=times)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
