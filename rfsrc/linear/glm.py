"""Linear and logistic regression, with the intercept profiled out so that it is not penalised."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rfsrc.linear.design import Design
from rfsrc.model.rows import Rows
from rfsrc.utils.array_types import Floats, Mask

_LARGEST_LOGIT = 30


def _expit(logits: Floats) -> Floats:
    shares: Floats = 1 / (1 + np.exp(-logits.clip(-_LARGEST_LOGIT, _LARGEST_LOGIT)))
    return shares


@dataclass(frozen=True, eq=False)
class GlmLikelihood:
    """Of 0 and 1 if `is_logistic`; otherwise normal, with a variance of 1."""

    y: Floats
    weights: Floats
    is_logistic: bool

    @classmethod
    def of(cls, rows: Rows, n_classes: int, column: int) -> Self:
        """Each class stands against the rest; of two, only the second."""
        if n_classes:
            return cls(1.0 * (rows.y[:, 0] == column + (n_classes == 2)), rows.frequencies, True)
        return cls(rows.y[:, 0], rows.frequencies, False)

    @property
    def information(self) -> float:
        if not self.weights.any() or not np.ptp(self.y[self.weights > 0]):
            return 0.0
        share = np.average(self.y, weights=self.weights)
        return float(self.weights.sum() * (share * (1 - share) if self.is_logistic else 1))

    def take(self, rows: Mask) -> Self:
        return type(self)(self.y[rows], self.weights[rows], self.is_logistic)

    def intercept(self, eta: Floats) -> float:
        total = max(self.weights.sum(), 1e-300)
        if not self.is_logistic:
            return float((self.weights * (self.y - eta)).sum() / total)
        share = np.clip((self.weights * self.y).sum() / total, 1e-9, 1 - 1e-9)
        intercept = np.log(share / (1 - share)) - (self.weights * eta).sum() / total
        for _ in range(50):
            fitted = _expit(intercept + eta)
            slope = (self.weights * fitted * (1 - fitted)).sum() / total
            step = (share - (self.weights * fitted).sum() / total) / max(slope, 1e-12)
            intercept += np.clip(step, -2, 2)
            if abs(step) < 1e-6:
                break
        return float(intercept)

    def value(self, eta: Floats) -> float:
        eta = eta + self.intercept(eta)
        if self.is_logistic:
            return float(self.weights @ (self.y * eta - np.logaddexp(0, eta)))
        return float(-self.weights @ (self.y - eta) ** 2 / 2)

    def derivatives(self, x: Floats, eta: Floats) -> tuple[Floats, Floats]:
        fitted, curvatures = eta + self.intercept(eta), self.weights
        if self.is_logistic:
            fitted = _expit(fitted)
            curvatures = curvatures * fitted * (1 - fitted)
        means = curvatures @ x / max(curvatures.sum(), 1e-300)
        scaled = (x - means) * np.sqrt(curvatures)[:, None]
        return (self.weights * (self.y - fitted)) @ x, scaled.T @ scaled


@dataclass(frozen=True, eq=False)
class GlmEstimates:
    """`coefficients` are column x equation. A number has no classes."""

    design: Design
    coefficients: Floats
    intercepts: Floats
    n_classes: int

    @classmethod
    def at(cls, design: Design, coefficients: Floats, rows: Rows, n_classes: int) -> Self:
        """With the intercepts that these rows give at these coefficients."""
        etas = enumerate(design.predictor(rows.x, coefficients).T)
        intercepts = [GlmLikelihood.of(rows, n_classes, k).intercept(eta) for k, eta in etas]
        return cls(design, coefficients, np.array(intercepts), n_classes)

    def values(self, x: Floats) -> Floats:
        """The mean; or the classes' probabilities, scaled to add up to 1."""
        eta = self.design.predictor(x, self.coefficients) + self.intercepts
        if not self.n_classes:
            return eta
        shares = _expit(np.hstack([-eta, eta]) if self.n_classes == 2 else eta)
        scaled: Floats = shares / shares.sum(axis=1, keepdims=True)
        return scaled
