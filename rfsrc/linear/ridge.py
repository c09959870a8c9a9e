"""Maximising a likelihood less a ridge penalty, and choosing the penalty by cross-validation."""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np

from rfsrc.utils.array_types import Floats, Integers, Mask

_MOST_STEPS = 30
_RATIO = 2.5  # between neighbouring penalties


class Likelihood(Protocol):
    """The log-likelihood of some rows, as a function of their linear predictor."""

    @property
    def information(self) -> float: ...

    def take(self, rows: Mask) -> Self: ...

    def value(self, eta: Floats) -> float: ...

    def derivatives(self, x: Floats, eta: Floats) -> tuple[Floats, Floats]: ...


@dataclass(frozen=True, eq=False)
class Solution:
    """`last_step` is large where the likelihood has no maximum."""

    coefficients: Floats
    last_step: Floats


def maximise(
    likelihood: Likelihood,
    x: Floats,
    penalty: float,
    start: Floats | None = None,
    tolerance: float = 1e-11,
) -> Solution:
    """Newton's method with step halving, on the likelihood less penalty / 2 x the squared norm."""

    def objective(at: Floats) -> float:
        return likelihood.value(x @ at) - penalty / 2 * float(at @ at)

    beta = np.zeros(x.shape[1]) if start is None else start
    value = objective(beta)
    step: Floats = np.zeros(x.shape[1])
    for _ in range(_MOST_STEPS):
        score, information = likelihood.derivatives(x, x @ beta)
        score -= penalty * beta
        information.flat[:: len(beta) + 1] += penalty + 1e-14 * likelihood.information
        step = np.linalg.solve(information, score).astype(np.float64, copy=False)
        if step @ score <= tolerance * max(1, abs(value)):
            return Solution(beta + step, step)
        for _ in range(_MOST_STEPS):
            if (reached := objective(beta + step)) >= value:
                break
            step = step / 2
        else:
            break
        beta, value = beta + step, reached
    return Solution(beta, step)


@dataclass(frozen=True, eq=False)
class RidgeFit:
    """With a chosen penalty, `by_fold` has coefficients from the rows outside each fold, at the
    penalty that the other folds favour."""

    coefficients: Floats
    penalty: float
    by_fold: Floats | None = None


def fit_ridge(
    likelihood: Likelihood, x: Floats, penalty: float | None, folds: Integers
) -> RidgeFit:
    """For None, the penalty with the best cross-validated likelihood (Verweij and others, 1993)."""
    basis = None
    if x.shape[1] > len(x):  # the solution lies in the span of the rows
        basis, triangle = np.linalg.qr(x.T)
        x = np.ascontiguousarray(triangle.T)
    by_fold = None
    if penalty is None:
        penalty, by_fold = _cross_validate(likelihood, x, folds)
    start = None if by_fold is None else by_fold.mean(axis=0)
    beta = maximise(likelihood, x, penalty, start).coefficients
    if basis is None:
        return RidgeFit(beta, penalty, by_fold)
    return RidgeFit(basis @ beta, penalty, None if by_fold is None else by_fold @ basis.T)


def _cross_validate(likelihood: Likelihood, x: Floats, folds: Integers) -> tuple[float, Floats]:
    """From a penalty that leaves next to nothing, down until two in a row have done worse."""
    kept = [folds != fold for fold in range(folds.max() + 1)]
    parts = [(likelihood.take(rows), x[rows]) for rows in kept]
    penalty = 10 * likelihood.information * max(1.0, float((x**2).mean(axis=0).sum())) ** 0.5
    penalties, path, gains = [], [np.zeros((len(parts), x.shape[1]))], list[Floats]()
    least = 1e-4 * likelihood.information
    while penalty > least and (len(gains) < 3 or np.sum(gains, axis=1).argmax() > len(gains) - 3):
        betas = [
            maximise(part, own, penalty, beta, tolerance=1e-3).coefficients
            if part.information
            else beta
            for (part, own), beta in zip(parts, path[-1], strict=True)
        ]
        by_fold = [
            likelihood.value(x @ beta) - part.value(own @ beta)
            for (part, own), beta in zip(parts, betas, strict=True)
        ]
        gains.append(np.where(np.isfinite(by_fold), by_fold, -1e300))
        path.append(np.array(betas))
        penalties.append(penalty)
        penalty /= _RATIO
    without = [np.delete(gains, fold, axis=1).sum(axis=1).argmax() for fold in range(len(parts))]
    chosen = np.array([path[1 + at][fold] for fold, at in enumerate(without)])
    return penalties[np.sum(gains, axis=1).argmax()], chosen


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS rounds by its number of threads, and a model must not depend on that."""
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield


@functools.cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
