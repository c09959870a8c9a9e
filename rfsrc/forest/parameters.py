"""The parameters that some split rules take: `prob` and `sigma`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats

Probabilities = tuple[float, ...]
Matrix = tuple[tuple[float, ...], ...]

PERCENTILES = tuple(k / 100 for k in range(1, 100))
QUANTILE_RULES = ("quantile.regr", "la.quantile.regr")
_DEFAULT_PROB = dict.fromkeys(QUANTILE_RULES, PERCENTILES) | {"bs.gradient": (0.9,)}
_NEGLIGIBLE = 1e-8  # an eigenvalue of a correlation matrix


def probabilities(name: str, value: Any) -> Probabilities:
    """One probability or several, in order and without repeats."""
    array = arguments.numbers(name, value)
    if array.ndim > 1 or not array.size or array.min() < 0 or array.max() > 1:
        raise ValueError(f"{name} must be one or more numbers from 0 to 1; got {value!r:.80}.")
    return tuple(np.unique(array).tolist())


def check_prob(rule: str, prob: Any) -> Probabilities | None:
    if prob is None:
        return _DEFAULT_PROB.get(rule)
    if rule not in _DEFAULT_PROB:
        rules = ", ".join(map(repr, _DEFAULT_PROB))
        raise ValueError(f"prob is for the split rules {rules}; this one is {rule!r}.")
    chosen = probabilities("prob", prob)
    if rule == "bs.gradient" and len(chosen) > 1:
        raise ValueError(f"splitrule='bs.gradient' takes one prob; got {len(chosen)}.")
    return chosen


def check_sigma(rule: str, sigma: Any, outcomes: Sequence[str]) -> Matrix | None:
    if sigma is None:
        return None
    if rule != "mahalanobis":
        raise ValueError(f"sigma is for the split rule 'mahalanobis'; this one is {rule!r}.")
    if isinstance(sigma, pd.DataFrame) and not isinstance(sigma.columns, pd.RangeIndex):
        if not set(outcomes) == set(sigma.index) == set(sigma.columns):
            raise ValueError(f"sigma's rows and columns must be named {list(outcomes)}.")
        sigma = sigma.loc[list(outcomes), list(outcomes)]
    matrix, size = arguments.numbers("sigma", sigma), len(outcomes)
    if matrix.shape != (size, size):
        raise ValueError(f"sigma must be {size} x {size}, as the outcomes are; got {matrix.shape}.")
    if (matrix.diagonal() <= 0).any() or not _is_correlation(_standardized(matrix)):
        raise ValueError(
            "sigma must be a covariance matrix: symmetric and positive semi-definite, with "
            "variances above 0."
        )
    return tuple(map(tuple, matrix.tolist()))


def for_engine(prob: Probabilities | None, sigma: Matrix | None) -> Sequence[float]:
    """The probabilities, or the rows of a matrix W for which W'W inverts sigma."""
    if sigma is None:
        return prob or ()
    matrix = np.array(sigma)
    variances, axes = np.linalg.eigh(_standardized(matrix))
    lengths = np.sqrt(np.where(variances > _NEGLIGIBLE, variances, np.inf))
    return tuple(((axes / lengths).T / np.sqrt(matrix.diagonal())).ravel().tolist())


def _standardized(covariance: Floats) -> Floats:
    deviations = np.sqrt(covariance.diagonal())
    correlations: Floats = covariance / np.outer(deviations, deviations)
    return correlations


def _is_correlation(matrix: Floats) -> bool:
    return bool(np.allclose(matrix, matrix.T) and np.linalg.eigvalsh(matrix)[0] > -_NEGLIGIBLE)
