"""Weighted least squares with errors that are robust to heteroskedasticity and to clusters."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.labels import listing
from rfsrc.grf.estimates import WithIntervals, critical_value
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.display import Facts, Tables
from rfsrc.utils.messages import warn

_LEVERAGE_POWERS = {"HC0": 0.0, "HC1": 0.0, "HC2": 0.5, "HC3": 1.0}
_EXACT_FIT = 1e-10  # a leverage within this of 1 leaves no residual


@dataclass(frozen=True, eq=False, repr=False)
class Coefficients(WithIntervals):
    """A table of coefficients, as `best_linear_projection` and `test_calibration` return it.

    Attributes:
        estimate, std_err, t_value, p_value: Each term's estimate, robust standard error, t
            statistic and p-value, as series. The last three are NaN for a term that depends on a
            single row or cluster.
    """

    estimate: pd.Series
    std_err: pd.Series
    t_value: pd.Series
    p_value: pd.Series
    _about: Facts
    _freedom: float = math.inf

    def _limits(self, level: Any) -> tuple[Any, Any]:
        margin = critical_value(level, self._freedom) * self.std_err
        return self.estimate - margin, self.estimate + margin

    def _tests(self) -> dict[str, Any]:
        return {"t_value": self.t_value, "p_value": self.p_value}

    def _facts(self) -> Facts:
        return self._about

    def _tables(self) -> Tables:
        return [("Coefficients", self._shown())]


def checked_vcov_type(vcov_type: object) -> str:
    return arguments.choice("vcov_type", vcov_type, list(_LEVERAGE_POWERS))


@dataclass(frozen=True, eq=False)
class Regression:
    """An outcome on a design, with positive weights."""

    outcome: Floats
    design: pd.DataFrame
    weights: Floats
    clusters: Integers | None

    def coefficients(self, method: str, vcov_type: str, one_sided: bool = False) -> Coefficients:
        from scipy.stats import t

        terms = self.design.columns
        estimate, std_err = (pd.Series(values, terms) for values in self._fit(vcov_type))
        t_value, freedom = estimate / std_err, len(self.outcome) - len(terms)
        p_value = t.sf(t_value, freedom) if one_sided else 2 * t.sf(np.abs(t_value), freedom)
        about = {
            "Method": method,
            "Standard errors": vcov_type + ("" if self.clusters is None else ", clustered"),
            "P-values": "one-sided" if one_sided else "two-sided",
        }
        if lone := terms[std_err.isna()].tolist():
            unit = "row" if self.clusters is None else "cluster"
            about["Without a standard error"] = f"{len(lone)} term(s) that rest on one {unit}"
            warn(
                f"The standard error of {listing(lone)} is NaN: the estimate rests on a single "
                f"{unit}, as when a level of a factor is one {unit}, so its variance cannot be "
                "estimated. Merge such a level with another, or leave it out with subset."
            )
        return Coefficients(estimate, std_err, t_value, pd.Series(p_value, terms), about, freedom)

    def _fit(self, vcov_type: str) -> tuple[Floats, Floats]:
        """On an orthonormal basis of the design, so that the terms' units cost no digits."""
        root = np.sqrt(self.weights)
        design = self.design.to_numpy() * root[:, None]
        basis, triangle = np.linalg.qr(design)
        n, k = design.shape
        if n <= k or (np.abs(np.diag(triangle)) <= 1e-10 * np.linalg.norm(design, axis=0)).any():
            raise ValueError(
                f"The terms {', '.join(map(str, self.design.columns))} are collinear in these "
                f"{n} rows, so they cannot all be estimated."
            )
        coordinates = basis.T @ (self.outcome * root)
        residuals, power = self.outcome * root - basis @ coordinates, _LEVERAGE_POWERS[vcov_type]
        if self.clusters is None:
            scores, exact = _row_scores(basis, residuals, power)
            covariance = scores.T @ scores * (n / (n - k) if vcov_type == "HC1" else 1)
        else:
            groups = np.unique(self.clusters, return_inverse=True)[1]
            scores, exact = _cluster_scores(basis, residuals, groups, power)
            unbiasing = len(scores) / (len(scores) - 1)
            factors = {"HC0": unbiasing, "HC1": unbiasing * (n - 1) / (n - k)}
            covariance = scores.T @ scores * factors.get(vcov_type, 1)
        back = np.linalg.inv(triangle)
        # No residual shows the noise along a direction that one row or cluster fits exactly.
        directions = back / np.linalg.norm(back, axis=1, keepdims=True)
        is_lone = (np.abs(directions @ exact.T) > _EXACT_FIT**0.5).any(axis=1)
        variances = np.where(is_lone, np.nan, np.diag(back @ covariance @ back.T))
        return back @ coordinates, np.sqrt(variances)


def _row_scores(basis: Floats, residuals: Floats, power: float) -> tuple[Floats, Floats]:
    """Each row's score, adjusted for its leverage; and the directions that one row fits exactly."""
    left = 1 - (basis**2).sum(axis=1)
    factors = np.where(left > _EXACT_FIT, left, np.inf) ** -power
    return basis * (residuals * factors)[:, None], basis[left <= _EXACT_FIT]


def _cluster_scores(
    basis: Floats, residuals: Floats, groups: Integers, power: float
) -> tuple[Floats, Floats]:
    """The same for clusters, with the adjustment of Bell and McCaffrey (2002).

    A cluster's score X' (I - X X')^-p e is (I - X' X)^-p X' e, which is only term by term.
    """
    n_groups, k = groups.max() + 1, basis.shape[1]
    scores, grams = np.zeros((n_groups, k)), np.zeros((n_groups, k, k))
    np.add.at(scores, groups, basis * residuals[:, None])
    for term in range(k):
        np.add.at(grams[:, term], groups, basis * basis[:, [term]])
    values, vectors = np.linalg.eigh(np.eye(k) - grams)
    factors = np.where(values > _EXACT_FIT, values, np.inf) ** -power
    adjusted: Floats = np.einsum("gij,gj,gkj,gk->gi", vectors, factors, vectors, scores)
    return adjusted, vectors.swapaxes(1, 2)[values <= _EXACT_FIT]
