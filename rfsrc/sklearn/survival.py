"""Estimators of survival and competing risks, with scikit-survival's structured `y`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.utils.validation import check_consistent_length, check_is_fitted

from rfsrc.data.labels import listing
from rfsrc.data.times import in_days
from rfsrc.forest.settings import DEFAULT_NTIME
from rfsrc.metrics.concordance import get_cindex
from rfsrc.metrics.weighted_concordance import weighted_concordance
from rfsrc.optimal.fitting import optimal_survival_tree
from rfsrc.optimal.results import OptimalTreePrediction
from rfsrc.sklearn.base import Estimator, read_weights, with_outcomes
from rfsrc.sklearn.forest import Forest
from rfsrc.sklearn.steps import step_functions
from rfsrc.sklearn.supervised import Supervised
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
    status, time = (arguments.numbers(f"y[{name!r}]", in_days(y[name], name)) for name in fields)
    if y.dtype[1].kind == "b" or (status < 0).any() or (status % 1).any():
        raise ValueError(
            "y must hold the event first, as a bool or a cause's number with 0 for censoring, and "
            f"then the time; got the fields {y.dtype}."
        )
    return {"time": time, "status": status}


def _as_given(outcomes: Outcomes, y: Any) -> dict[str, Any]:
    """Durations stay durations, so that the model knows its unit."""
    time = y[y.dtype.names[1]]
    return outcomes | {"time": time} if time.dtype.kind in "mM" else outcomes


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
        """Predict the survival function of each row of `X`.

        Returns:
            An array with a step function of time for each row or, with `return_array`, the
            probabilities as a row x `unique_times_` array.

        Examples:
            >>> from rfsrc import datasets
            >>> from rfsrc.sklearn import RandomSurvivalForest
            >>> X = datasets.load("veteran")
            >>> y = X[["status", "time"]].to_records(index=False)
            >>> X = X.drop(columns=["status", "time"])
            >>> forest = RandomSurvivalForest(ntree=50, random_state=1).fit(X, y)
            >>> survival = forest.predict_survival_function(X.head(1))[0]
            >>> survival([30, 180]).round(2).tolist()
            [0.8, 0.37]
        """
        return self._curves(X, "survival", 1.0, return_array)

    def predict_cumulative_hazard_function(
        self, X: Any, return_array: bool = False
    ) -> NDArray[Any]:
        """Predict the cumulative hazard function of each row of `X`.

        Returns:
            An array with a step function of time for each row or, with `return_array`, the
            cumulative hazards as a row x `unique_times_` array.

        Examples:
            >>> from rfsrc import datasets
            >>> from rfsrc.sklearn import RandomSurvivalForest
            >>> X = datasets.load("veteran")
            >>> y = X[["status", "time"]].to_records(index=False)
            >>> X = X.drop(columns=["status", "time"])
            >>> forest = RandomSurvivalForest(ntree=50, random_state=1).fit(X, y)
            >>> hazard = forest.predict_cumulative_hazard_function(X.head(1))[0]
            >>> hazard([30, 180]).round(2).tolist()
            [0.22, 1.14]
        """
        return self._curves(X, "chf", 0.0, return_array)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Compute Harrell's C-index of the predictions for `X`, given the outcomes `y`.

        With `sample_weight`, a pair of rows is weighted by the product of their weights.

        Returns:
            The C-index, which is one minus `rfsrc.get_cindex`. Higher is better.

        Examples:
            >>> from rfsrc import datasets
            >>> from rfsrc.sklearn import RandomSurvivalForest
            >>> X = datasets.load("veteran")
            >>> y = X[["status", "time"]].to_records(index=False)
            >>> X = X.drop(columns=["status", "time"])
            >>> forest = RandomSurvivalForest(ntree=50, random_state=1).fit(X, y)
            >>> round(forest.score(X, y), 2)  # optimistic, as these are the training rows
            0.76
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


class Survival(Supervised, _OneEvent):
    def fit(self, X: Any, y: Any, sample_weights: Any = None, *, sample_weight: Any = None) -> Self:
        """Fit the model.

        Args:
            X: The predictors, as a data frame or an array.
            y: A structured array with two fields, the event indicator and then the time.
            sample_weights, sample_weight: The rows' weights in splits and leaves, under either
                name.

        Returns:
            The fitted estimator.

        Examples:
            >>> from rfsrc import datasets
            >>> from rfsrc.sklearn import RandomSurvivalForest
            >>> X = datasets.load("veteran")
            >>> y = X[["status", "time"]].to_records(index=False)
            >>> X = X.drop(columns=["status", "time"])
            >>> forest = RandomSurvivalForest(ntree=50, random_state=1).fit(X, y)
            >>> round(1 - forest.fit_.error, 2)  # the out-of-bag C-index
            0.7
        """
        frame, outcomes = self._training_frame(X), self._read_one_event(y)
        self.unique_times_ = np.unique(outcomes["time"])
        return self._grow(frame, "Surv({})", _as_given(outcomes, y), sample_weights, sample_weight)

    def predict(self, X: Any) -> Floats:
        """Predict a risk score for each row of `X`: a forest's is its mortality.

        Returns:
            An array of risk scores, which are higher for rows that should fail sooner.

        Examples:
            >>> from rfsrc import datasets
            >>> from rfsrc.sklearn import RandomSurvivalForest
            >>> X = datasets.load("veteran")
            >>> y = X[["status", "time"]].to_records(index=False)
            >>> X = X.drop(columns=["status", "time"])
            >>> forest = RandomSurvivalForest(ntree=50, random_state=1).fit(X, y)
            >>> forest.predict(X.head(2)).round().tolist()
            [78.0, 60.0]
        """
        return self._predicted(X)


@dataclass(kw_only=True, repr=False, eq=False)
class RandomSurvivalForest(Survival, Forest):
    """A random survival forest, with the methods of scikit-survival's estimators.

    The parameters are those of `rfsrc.rfsrc`, with `random_state` for its `seed`.

    Attributes:
        fit_: The `rfsrc.Fit`, which has the out-of-bag results.
        unique_times_: The distinct training times, at which curves are given.
    """

    ntime: Any = DEFAULT_NTIME


@dataclass(kw_only=True, repr=False, eq=False)
class CompetingRiskForest(Forest):
    """A random survival forest for competing risks.

    The parameters are those of `rfsrc.rfsrc`, with `random_state` for its `seed`.

    Attributes:
        fit_: The `rfsrc.Fit`, which has the out-of-bag results.
        causes_: The causes' status codes, in the order of the predictions' last axis.
        unique_times_: The distinct training times, at which curves are given by default.
    """

    cause: Any = None
    ntime: Any = DEFAULT_NTIME

    def fit(self, X: Any, y: Any, sample_weights: Any = None, *, sample_weight: Any = None) -> Self:
        """Grow the forest.

        Args:
            X: The predictors, as a data frame or an array.
            y: A structured array with two fields, the cause (0 for censoring) and then the time.
            sample_weights, sample_weight: The rows' weights in splits and leaves, under either
                name.

        Returns:
            The fitted estimator.

        Examples:
            >>> from rfsrc import datasets
            >>> from rfsrc.sklearn import CompetingRiskForest
            >>> rows = datasets.load("mgus2")
            >>> X, y = rows[["hgb", "mspike"]], rows[["status", "time"]].to_records(index=False)
            >>> forest = CompetingRiskForest(ntree=20, random_state=1).fit(X, y)
            >>> forest.causes_.tolist()
            [1, 2]
        """
        frame, outcomes = self._training_frame(X), _read_y(y)
        if len(causes := _causes(outcomes)) < 2:
            raise ValueError(
                f"Competing risks need at least two causes, and y has {listing(causes) or 'none'}. "
                "For one kind of event use RandomSurvivalForest."
            )
        self.causes_, self.unique_times_ = np.array(causes), np.unique(outcomes["time"])
        return self._grow(frame, "Surv({})", _as_given(outcomes, y), sample_weights, sample_weight)

    def predict(self, X: Any) -> Floats:
        """Predict the expected time that each row of `X` loses to each cause.

        Returns:
            A row x cause array of risk scores.

        Examples:
            >>> from rfsrc import datasets
            >>> from rfsrc.sklearn import CompetingRiskForest
            >>> rows = datasets.load("mgus2")
            >>> X, y = rows[["hgb", "mspike"]], rows[["status", "time"]].to_records(index=False)
            >>> forest = CompetingRiskForest(ntree=20, random_state=1).fit(X, y)
            >>> forest.predict(X.head(1)).round().tolist()
            [[28.0, 237.0]]
        """
        return self._predicted(X)

    def predict_cumulative_incidence(self, X: Any, times: Any = None) -> Floats:
        """Predict each cause's cumulative incidence function for each row of `X`.

        Returns:
            A row x time x cause array of probabilities, at `times` or by default at
            `unique_times_`.

        Examples:
            >>> from rfsrc import datasets
            >>> from rfsrc.sklearn import CompetingRiskForest
            >>> rows = datasets.load("mgus2")
            >>> X, y = rows[["hgb", "mspike"]], rows[["status", "time"]].to_records(index=False)
            >>> forest = CompetingRiskForest(ntree=20, random_state=1).fit(X, y)
            >>> forest.predict_cumulative_incidence(X.head(1), times=[60]).round(2).tolist()
            [[[0.05, 0.3]]]
        """
        check_is_fitted(self)
        return np.array(
            self._prediction(X, times=self.unique_times_ if times is None else times).cif
        )

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Compute the mean C-index of the predictions for `X`, over the causes in `y`.

        The causes have the weights that the parameter `cause` gives. With `sample_weight`, a pair
        of rows is weighted by the product of their weights.

        Returns:
            The weighted mean of the causes' C-indices. Higher is better.

        Examples:
            >>> from rfsrc import datasets
            >>> from rfsrc.sklearn import CompetingRiskForest
            >>> rows = datasets.load("mgus2")
            >>> X, y = rows[["hgb", "mspike"]], rows[["status", "time"]].to_records(index=False)
            >>> forest = CompetingRiskForest(ntree=20, random_state=1).fit(X, y)
            >>> round(forest.score(X, y), 2)  # optimistic, as these are the training rows
            0.71
        """
        risks, outcomes = pd.DataFrame(self.predict(X), columns=self.causes_), _read_y(y)
        errors = 1 - _concordances(risks, outcomes, sample_weight)
        weights = pd.Series(self.fit_.cause_wt).where(errors.notna(), 0)
        return float(1 - (errors * weights).sum() / (weights.sum() or np.nan))


@dataclass(kw_only=True, repr=False, eq=False)
class OptimalSurvivalTree(_OneEvent, Estimator):
    """The survival tree that has the smallest loss among all trees of a given size.

    The parameters are those of `rfsrc.optimal_survival_tree`, with `random_state` for its `seed`. A
    missing value is replaced by its column's median or mode.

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
        """Search for the optimal tree.

        Args:
            X: The predictors, as a data frame or an array.
            y: A structured array with two fields, the event indicator and then the time.

        Returns:
            The fitted estimator.

        Examples:
            >>> from rfsrc import datasets
            >>> from rfsrc.sklearn import OptimalSurvivalTree
            >>> rows = datasets.load("veteran")
            >>> X, y = rows[["karno", "age"]], rows[["status", "time"]].to_records(index=False)
            >>> tree = OptimalSurvivalTree(max_depth=1).fit(X, y)
            >>> tree.fit_.leaves["rule"].tolist()
            ['karno <= 40', 'karno > 40']
        """
        frame, outcomes = self._training_frame(X), self._read_one_event(y)
        names, data = with_outcomes(frame, _as_given(outcomes, y))
        self.unique_times_ = np.unique(outcomes["time"])
        self.fit_ = optimal_survival_tree(
            f"Surv({names}) ~ .", data, na_action="na.impute", **self._options()
        )
        return self

    def predict(self, X: Any) -> Floats:
        """Predict the hazard ratio of each row of `X` against the baseline.

        Returns:
            An array of the leaves' values of theta.

        Examples:
            >>> from rfsrc import datasets
            >>> from rfsrc.sklearn import OptimalSurvivalTree
            >>> rows = datasets.load("veteran")
            >>> X, y = rows[["karno", "age"]], rows[["status", "time"]].to_records(index=False)
            >>> tree = OptimalSurvivalTree(max_depth=1).fit(X, y)
            >>> tree.predict(X.head(2)).round(2).tolist()
            [0.8, 0.8]
        """
        return np.array(self._prediction(X).predicted)

    def _prediction(self, X: Any, *, times: Floats | None = None) -> OptimalTreePrediction:
        frame = self._new_frame(X)
        return self.fit_.predict(frame, na_action="na.impute", times=times)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
