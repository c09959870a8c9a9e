"""The parts' weights: by least held-out squared error, shrunk towards equal weights."""

import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np

from rfsrc.metrics.ipcw import weights_of_own_censoring
from rfsrc.model.families import Family
from rfsrc.model.interface import CurveAt
from rfsrc.model.rows import Rows
from rfsrc.utils.array_types import Floats, Integers

_SHRINKAGE = 10  # the penalty on the squared distance from equal weights, in rows' mean losses
_N_TIMES = 20


def scored_curve(family: Family, rows: Rows) -> CurveAt | None:
    """At quantiles of the event times, from 10% to 90%."""
    if not family.causes:
        return None
    events = rows.y[rows.y[:, 1] > 0, 0]
    return CurveAt(family.curves[0], np.quantile(events, np.linspace(0.1, 0.9, _N_TIMES)))


@dataclass(frozen=True, eq=False)
class SquaredError:
    """A row's loss is the sum of `factors` x (`observed` - estimate)^2, each of them row x cell."""

    observed: Floats
    factors: Floats
    frequencies: Floats

    @classmethod
    def of(cls, family: Family, rows: Rows) -> Self:
        y, n = rows.y[:, :1], len(rows)
        if (curve := scored_curve(family, rows)) is None:
            observed = y if family.name == "regr" else 1.0 * (y == np.arange(family.width))
            # For two classes this is the usual Brier score, of one of them.
            return cls(
                observed, np.full(observed.shape, 1 / min(2, family.width)), rows.frequencies
            )
        status = rows.y[:, 1].astype(np.intp)
        is_case = (y <= curve.times)[:, :, None] & (
            status[:, None, None] == 1 + np.arange(family.width)
        )
        weights = weights_of_own_censoring(y[:, 0], status, curve.times, rows.weights)
        factors = np.repeat(weights, family.width, axis=1) / len(curve.times)
        observed = ~is_case if curve.kind == "survival" else is_case
        return cls(1.0 * observed.reshape(n, -1), factors, rows.frequencies)

    def residuals(self, estimates: Floats) -> Floats:
        """Scaled so that their squares add up to the loss."""
        return np.sqrt(self.factors) * (self.observed - estimates.reshape(self.observed.shape))

    def by_row(self, estimates: Floats) -> Floats:
        losses: Floats = (self.residuals(estimates) ** 2).sum(axis=1)
        return losses

    @property
    def null_estimates(self) -> Floats:
        """Those of a model without predictors."""
        weights = self.factors * self.frequencies[:, None]
        means = (weights * self.observed).sum(axis=0) / weights.sum(axis=0).clip(min=1e-300)
        return np.broadcast_to(means, self.observed.shape)


def stack(loss: SquaredError, held_out: list[Floats], folds: Integers, n_units: int) -> Floats:
    """Weights by part: first from the rows outside each fold in turn, and last from all rows."""
    residuals = np.array([loss.residuals(each) for each in held_out])
    products = np.einsum("aic,bic,i->iab", residuals, residuals, loss.frequencies)
    products[np.isnan(products).any(axis=(1, 2))] = 0  # a row that was in every tree's sample
    samples = (folds != fold for fold in range(folds.max() + 2))
    return np.array([_weights(products[own].sum(axis=0), n_units * own.mean()) for own in samples])


def _weights(products: Floats, n_units: float) -> Floats:
    """The least on the simplex is the least of those on its faces."""
    count = len(products)
    scaled = products / products.mean() * n_units if products.mean() > 0 else 0 * products
    # On the simplex, the squared distance from equal weights is the squared norm less a constant.
    quadratic = scaled + _SHRINKAGE * np.eye(count)
    candidates: list[Floats] = []
    for is_used in itertools.islice(itertools.product((False, True), repeat=count), 1, None):
        used, weights = np.flatnonzero(is_used), np.zeros(count)
        weights[used] = np.linalg.solve(quadratic[np.ix_(used, used)], np.ones(len(used)))
        if (weights >= 0).all():
            candidates.append(weights / weights.sum())
    return min(candidates, key=lambda each: float(each @ quadratic @ each))
