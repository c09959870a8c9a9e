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
from rfsrc.sklearn.supervised import Supervised
from rfsrc.utils.array_types import Floats


class Regression(RegressorMixin, Supervised):  # type: ignore[misc]
    def fit(self, X: Any, y: Any, sample_weights: Any = None, *, sample_weight: Any = None) -> Self:
        """Fit the model.

        Args:
            X: The predictors, as a data frame or an array.
            y: One or more numeric outcomes.
            sample_weights, sample_weight: The rows' weights in splits and leaves, under either
                name.

        Returns:
            The fitted estimator.

        Examples:
            >>> from rfsrc import datasets
            >>> from rfsrc.sklearn import RandomForestRegressor
            >>> X = datasets.load("mtcars")
            >>> y = X.pop("mpg")
            >>> forest = RandomForestRegressor(ntree=50, random_state=1).fit(X, y)
            >>> round(forest.fit_.error, 1)  # the out-of-bag mean squared error
            8.6
        """
        frame, values = self._training_frame(X), _read_y(self, y, np.float64)
        if values.ndim == 1:
            return self._grow(frame, "{}", {"y": values}, sample_weights, sample_weight)
        outcomes = {f"y{at}": column for at, column in enumerate(values.T)}
        return self._grow(frame, "Multivar({})", outcomes, sample_weights, sample_weight)

    def predict(self, X: Any) -> Floats:
        """Predict the mean outcome of each row of `X`.

        Returns:
            An array of means, with a column for each outcome if there are several.

        Examples:
            >>> from rfsrc import datasets
            >>> from rfsrc.sklearn import RandomForestRegressor
            >>> X = datasets.load("mtcars")
            >>> y = X.pop("mpg")
            >>> forest = RandomForestRegressor(ntree=50, random_state=1).fit(X, y)
            >>> forest.predict(X.head(2)).round(1).tolist()
            [21.2, 21.1]
        """
        return self._predicted(X)


class RandomForestRegressor(Regression, Forest):
    """A regression forest, which is multivariate if `y` has several columns.

    The parameters are those of `rfsrc.rfsrc`, with `random_state` for its `seed`.

    Attributes:
        fit_: The `rfsrc.Fit`, which has the out-of-bag results.
    """

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = not self.oblique
        return tags


class Classification(ClassifierMixin, Supervised):  # type: ignore[misc]
    def fit(self, X: Any, y: Any, sample_weights: Any = None, *, sample_weight: Any = None) -> Self:
        """Fit the model.

        Args:
            X: The predictors, as a data frame or an array.
            y: The class labels.
            sample_weights, sample_weight: The rows' weights in splits and leaves, under either
                name.

        Returns:
            The fitted estimator.

        Examples:
            >>> from rfsrc import datasets
            >>> from rfsrc.sklearn import RandomForestClassifier
            >>> X = datasets.load("iris")
            >>> y = X.pop("Species")
            >>> forest = RandomForestClassifier(ntree=50, random_state=1).fit(X, y)
            >>> forest.classes_.tolist()
            ['setosa', 'versicolor', 'virginica']
        """
        frame, labels = self._training_frame(X), column_or_1d(_read_y(self, y, None))
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        outcome = pd.Categorical.from_codes(codes, pd.Index(self.classes_.tolist()))
        return self._grow(frame, "{}", {"y": outcome}, sample_weights, sample_weight)

    def predict_proba(self, X: Any) -> Floats:
        """Predict the class probabilities of each row of `X`.

        Returns:
            A row x class array, with the classes in the order of `classes_`.

        Examples:
            >>> from rfsrc import datasets
            >>> from rfsrc.sklearn import RandomForestClassifier
            >>> X = datasets.load("iris")
            >>> y = X.pop("Species")
            >>> forest = RandomForestClassifier(ntree=50, random_state=1).fit(X, y)
            >>> forest.predict_proba(X.iloc[[70]]).round(2).tolist()
            [[0.0, 0.62, 0.38]]
        """
        return self._predicted(X)

    def predict_log_proba(self, X: Any) -> Floats:
        """Predict the logarithms of the class probabilities of each row of `X`.

        Returns:
            The logarithm of `predict_proba`, which is -inf where the probability is 0.

        Examples:
            >>> from rfsrc import datasets
            >>> from rfsrc.sklearn import RandomForestClassifier
            >>> X = datasets.load("iris")
            >>> y = X.pop("Species")
            >>> forest = RandomForestClassifier(ntree=50, random_state=1).fit(X, y)
            >>> forest.predict_log_proba(X.iloc[[70]]).round(2).tolist()
            [[-inf, -0.48, -0.96]]
        """
        with np.errstate(divide="ignore"):
            return np.log(self.predict_proba(X))

    def predict(self, X: Any) -> NDArray[Any]:
        """Predict the most probable class of each row of `X`.

        Returns:
            An array of labels. A tie goes to the first of the tied classes, as in scikit-learn.

        Examples:
            >>> from rfsrc import datasets
            >>> from rfsrc.sklearn import RandomForestClassifier
            >>> X = datasets.load("iris")
            >>> y = X.pop("Species")
            >>> forest = RandomForestClassifier(ntree=50, random_state=1).fit(X, y)
            >>> forest.predict(X.iloc[[0, 70, 140]]).tolist()
            ['setosa', 'versicolor', 'virginica']
        """
        likeliest = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])


class RandomForestClassifier(Classification, Forest):
    """A classification forest.

    The parameters are those of `rfsrc.rfsrc`, with `random_state` for its `seed`.

    Attributes:
        fit_: The `rfsrc.Fit`, which has the out-of-bag results.
        classes_: The sorted labels, in the order of the columns of `predict_proba`.
    """


def _read_y(estimator: Supervised, y: Any, dtype: Any) -> NDArray[Any]:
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
