"""Regression and classification forests."""

import warnings
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.exceptions import DataConversionWarning
from sklearn.utils import check_array, column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from rfsrc.sklearn.forest import Forest
from rfsrc.utils.array_types import Floats


class RandomForestRegressor(RegressorMixin, Forest):  # type: ignore[misc]
    """A regression forest, which is multivariate if `y` has several columns.

    The parameters are `rfsrc.rfsrc`'s, with `random_state` for its `seed`.

    Attributes:
        fit_: The `rfsrc.Fit`, with the out-of-bag results.
    """

    def fit(self, X: Any, y: Any, sample_weights: Any = None, *, sample_weight: Any = None) -> Self:
        """Grow the forest, on a column of numbers or on several."""
        frame, values = self._training_frame(X), _read_y(self, y, np.float64)
        if values.ndim == 1:
            return self._grow(frame, "{}", {"y": values}, sample_weights, sample_weight)
        outcomes = {f"y{at}": column for at, column in enumerate(values.T)}
        return self._grow(frame, "Multivar({})", outcomes, sample_weights, sample_weight)

    def predict(self, X: Any) -> Floats:
        return self._predicted(X)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


class RandomForestClassifier(ClassifierMixin, Forest):  # type: ignore[misc]
    """A classification forest.

    The parameters are `rfsrc.rfsrc`'s, with `random_state` for its `seed`.

    Attributes:
        fit_: The `rfsrc.Fit`, with the out-of-bag results.
        classes_: The sorted labels, in the order of `predict_proba`'s columns.
    """

    def fit(self, X: Any, y: Any, sample_weights: Any = None, *, sample_weight: Any = None) -> Self:
        """Grow the forest on a column of class labels."""
        frame, labels = self._training_frame(X), column_or_1d(_read_y(self, y, None))
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        outcome = pd.Categorical.from_codes(codes, pd.Index(self.classes_.tolist()))
        return self._grow(frame, "{}", {"y": outcome}, sample_weights, sample_weight)

    def predict_proba(self, X: Any) -> Floats:
        return self._predicted(X)

    def predict_log_proba(self, X: Any) -> Floats:
        """The logarithm of `predict_proba`, which is -inf where the probability is 0."""
        with np.errstate(divide="ignore"):
            return np.log(self.predict_proba(X))

    def predict(self, X: Any) -> NDArray[Any]:
        """The most probable class; of those that tie the first, as scikit-learn has it."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])


def _read_y(estimator: Forest, y: Any, dtype: Any) -> NDArray[Any]:
    """The messages keep to scikit-learn's words, which its checks look for."""
    if y is None:
        raise ValueError(
            f"{type(estimator).__name__} requires y to be passed, but the target y is None."
        )
    values: NDArray[Any] = check_array(y, ensure_2d=False, dtype=dtype, input_name="y")
    if values.shape[1:] == (1,):
        warnings.warn(
            "A column-vector y was passed when a 1d array was expected. Use y.ravel().",
            DataConversionWarning,
            stacklevel=3,
        )
        return values[:, 0]
    return values
