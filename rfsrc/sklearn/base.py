"""What every estimator shares: its parameters, and X and y as a frame with a formula."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_consistent_length, check_is_fitted, validate_data

from rfsrc.data import as_frame
from rfsrc.data.frames import is_sparse_matrix, sparse_frame
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats

_OUR_NAMES = {
    "n_estimators": "ntree",
    "max_features": "mtry",
    "max_depth": "nodedepth",
    "min_samples_leaf": "nodesize",
    "min_samples_split": "nodesize",
    "max_samples": "sampsize",
    "criterion": "splitrule",
    "n_jobs": "cores",
    "seed": "random_state",
}


class _SignatureOfInit:
    """Early releases of Python 3.11 would otherwise report the signature of `__new__`."""

    def __get__(self, instance: object, owner: type[object]) -> inspect.Signature:
        _, *parameters = inspect.signature(owner.__init__).parameters.values()
        return inspect.Signature(parameters)


@dataclass(kw_only=True, repr=False, eq=False)
class Estimator(BaseEstimator):  # type: ignore[misc]
    """The fields are the parameters. They go by name to the function that fits."""

    random_state: Any = None
    cores: int | None = None

    _fewest_columns = 1
    _kept_dtypes: ClassVar[tuple[type, ...]] = (np.float64,)  # any other becomes the first
    __signature__ = _SignatureOfInit()

    def __new__(cls, *args: Any, **parameters: Any) -> Self:
        known = cls._get_param_names()
        for name in parameters:
            if name not in known and _OUR_NAMES.get(name) in known:
                raise TypeError(
                    f"{cls.__name__}() has no argument {name!r}. Did you mean {_OUR_NAMES[name]!r}?"
                )
        arguments.require_known(cls.__name__, parameters, known)
        estimator: Self = super().__new__(cls)
        return estimator

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "fit_")

    def _options(self) -> dict[str, Any]:
        """A whole `random_state` is the seed itself, so it gives the function's own result."""
        options: dict[str, Any] = self.get_params(deep=False)
        seed = options.pop("random_state")
        if not isinstance(seed, Integral):
            seed = check_random_state(seed).randint(arguments.LARGEST_COUNT)
        return options | {"seed": seed, "do_trace": False}

    def _training_frame(self, X: Any) -> pd.DataFrame:
        self.__dict__.pop("fit_", None)  # should this fit fail, the last may not suit the columns
        return self._frame(
            X, reset=True, dtype=[*self._kept_dtypes], ensure_min_features=self._fewest_columns
        )

    def _new_frame(self, X: Any) -> pd.DataFrame:
        check_is_fitted(self)
        holds_objects = isinstance(X, np.ndarray) and X.dtype == object  # which may be labels
        return self._frame(X, reset=False, dtype=None if holds_objects else [*self._kept_dtypes])

    def _frame(self, X: Any, **checks: Any) -> pd.DataFrame:
        """A frame keeps its dtypes, and so its factors. Columns without names are x0, x1, ..."""
        if is_frame(X):
            frame = as_frame(X)
            validate_data(self, frame, reset=checks["reset"], skip_check_array=True)
        else:
            X = validate_data(self, X, accept_sparse="csc", ensure_all_finite="allow-nan", **checks)
            frame = sparse_frame(X) if is_sparse_matrix(X) else pd.DataFrame(X, copy=False)
        unnamed = [f"x{at}" for at in range(frame.shape[1])]
        names = list(getattr(self, "feature_names_in_", unnamed))
        if len(names) != frame.shape[1]:
            raise ValueError(f"X has {frame.shape[1]} columns, but the fit had {len(names)}.")
        return frame.set_axis(names, axis=1)


def is_frame(X: Any) -> bool:
    return hasattr(X, "columns")


def read_weights(name: str, value: Any, n_rows: int) -> Floats | None:
    """By position, as scikit-learn has it; one number serves for every row."""
    if value is None:
        return None
    weights = np.asarray(value)
    if weights.dtype.kind in "iuf" and weights.size and not weights.any():
        raise ValueError(f"{name} must have a weight above 0; every weight is zero.")
    weights = weights if weights.ndim else weights.repeat(n_rows)
    return arguments.weights(name, weights, n_rows, "rows")


def with_outcomes(frame: pd.DataFrame, outcomes: Mapping[str, Any]) -> tuple[str, pd.DataFrame]:
    """The outcomes' names, as a formula lists them, and the frame with them added, row for row."""
    check_consistent_length(frame, *outcomes.values())
    suffix = ""
    while any(name + suffix in frame.columns for name in outcomes):
        suffix += "_"
    named = {name + suffix: values for name, values in outcomes.items()}
    added = pd.DataFrame(named, index=frame.index)
    return ", ".join(named), pd.concat([frame, added], axis=1)
