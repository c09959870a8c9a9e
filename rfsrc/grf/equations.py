"""Estimating equations that are solved from means stored in the leaves, and their variances."""

from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np

from rfsrc.native.neighbours import Spreads
from rfsrc.utils.array_types import Floats

_WORST_CONDITION = 1e12


class Equation(Protocol):
    """A prediction strategy. `means` (row x moment) are the moments under the forest weights."""

    def moments(self) -> Floats:
        """Training row x moment. They are multiplied by any sample weights."""

    def solve(self, means: Floats) -> Floats:
        """Row x estimate."""

    def influence(self, means: Floats) -> Floats:
        """The derivative of `solve`: row x estimate x moment."""


@dataclass(frozen=True, eq=False)
class LinearEquation:
    """The mean of z (y - w' theta) is 0, for each column of y.

    Attributes:
        first: The first entry of theta that is an estimate.
        origins: What is added to the estimates, by column of y.
    """

    z: Floats
    w: Floats
    y: Floats
    first: int = 0
    origins: Floats | float = 0.0

    @classmethod
    def for_means(cls, y: Any) -> Self:
        """Distances from the median keep their digits when the outcome is far from 0."""
        ones = np.ones((len(y), 1))
        return cls(ones, ones, _centred(y), origins=np.median(y, axis=0))

    @classmethod
    def for_ratios(cls, numerators: Any, denominator: Any) -> Self:
        return cls(np.ones((len(numerators), 1)), _matrix(denominator), _matrix(numerators))

    @classmethod
    def for_slopes(cls, y: Any, treatments: Any, instruments: Any) -> Self:
        """The estimates run outcome by outcome, and leave out the intercepts."""
        z, w = (np.insert(_centred(each), 0, 1, axis=1) for each in (instruments, treatments))
        return cls(z, w, _centred(y), first=1)

    def moments(self) -> Floats:
        products = self.z[:, :, None] * np.hstack([self.w, self.y])[:, None, :]
        return products.reshape(len(products), -1)

    def solve(self, means: Floats) -> Floats:
        _, theta = self._inverse_and_solution(means)
        estimates = (theta[:, self.first :] + self.origins).swapaxes(1, 2)
        return estimates.reshape(len(means), -1)

    def influence(self, means: Floats) -> Floats:
        inverse, theta = self._inverse_and_solution(means)
        n, _, n_outcomes = theta.shape
        own = np.broadcast_to(np.eye(n_outcomes), (n, n_outcomes, n_outcomes))
        residual = np.concatenate([-theta, own], axis=1)
        derivative: Floats = np.einsum("nkz,ncm->nmkzc", inverse[:, self.first :], residual)
        return derivative.reshape(n, -1, means.shape[1])

    def attribute(self, base: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """The estimates at `base`, and each variable's part in a row's distance from them.

        `shares` (row x variable x moment) add up to the row's means less `base`. As the equation is
        linear in the means, the parts add up exactly.
        """
        inverse, _ = self._inverse_and_solution(base + shares.sum(axis=1))
        _, (theta,) = self._inverse_and_solution(base[None])
        products, k = shares.reshape(*shares.shape[:2], self.w.shape[1], -1), self.w.shape[1]
        residuals = products[..., k:] - products[..., :k] @ theta
        parts = np.einsum("nkz,njzm->njmk", inverse[:, self.first :], residuals)
        return self.solve(base[None])[0], parts.reshape(*shares.shape[:2], -1)

    def _inverse_and_solution(self, means: Floats) -> tuple[Floats, Floats]:
        k = self.w.shape[1]
        products = means.reshape(len(means), k, -1)
        units = np.outer(*(_typical_sizes(each) for each in (self.z, self.w)))
        units = np.maximum(units, 1e-200)  # a product of minute sizes would round to 0
        inverse = _inverses(products[:, :, :k] / units) / units.T
        return inverse, np.einsum("nkz,nzm->nkm", inverse, products[:, :, k:])


def debiased_variance(spreads: Spreads, group_size: int) -> Floats:
    """The variance between groups, less the noise that comes of their having few trees.

    That difference may be negative, so this is its posterior mean under a flat prior on the
    positive numbers (Athey, Tibshirani and Wager, 2019, section 4).
    """
    from scipy.special import erfcx

    between, noise = spreads["between"], spreads["within"] / (group_size - 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        error = np.maximum(between, noise) * np.sqrt(2 / spreads["n_groups"])
        hazard = np.sqrt(2 / np.pi) / erfcx((noise - between) / error / np.sqrt(2))
    return np.where(error == 0, 0.0, between - noise + error * hazard)


def _matrix(values: Any) -> Floats:
    return np.array(values, np.float64).reshape(len(values), -1)


def _centred(values: Any) -> Floats:
    matrix = _matrix(values)
    matrix -= np.median(matrix, axis=0)
    return matrix


def _typical_sizes(matrix: Floats) -> Floats:
    sizes = np.abs(matrix).mean(axis=0)
    return np.where(sizes > 0, sizes, 1)


def _inverses(matrices: Floats) -> Floats:
    """NaN for a matrix that is singular, as where the treatment does not vary nearby."""
    if matrices.shape[1] == 1:
        return 1 / np.where(matrices == 0, np.nan, matrices)
    matrices = np.nan_to_num(matrices)
    with np.errstate(divide="ignore"):
        singular = np.linalg.slogdet(matrices).sign == 0
    matrices[singular] = np.eye(matrices.shape[1])
    inverses = np.linalg.inv(matrices).astype(np.float64, copy=False)
    condition = np.abs(matrices).max(axis=(1, 2)) * np.abs(inverses).max(axis=(1, 2))
    inverses[singular | (condition > _WORST_CONDITION)] = np.nan
    return inverses
