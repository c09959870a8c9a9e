"""Weighted least squares with errors that are robust to heteroskedasticity and to clusters."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfsrc import arguments
from rfsrc.array_types import Floats, Integers
from rfsrc.display import Facts, Report, Tables

_LEVERAGE_POWERS = {"HC0": 0.0, "HC1": 0.0, "HC2": 0.5, "HC3": 1.0}
_LEAST_P_SHOWN = 2e-16  # as in R


@dataclass(frozen=True, eq=False, repr=False)
class Coefficients(Report):
    """What `best_linear_projection` and `test_calibration` return.

    Attributes:
        estimate, std_err, t_value, p_value: Series that are indexed by term.
    """

    estimate: pd.Series
    std_err: pd.Series
    t_value: pd.Series
    p_value: pd.Series
    _about: Facts

    def _facts(self) -> Facts:
        return self._about

    def _tables(self) -> Tables:
        table = pd.DataFrame(
            {"estimate": self.estimate, "std_err": self.std_err, "t_value": self.t_value}
        )
        return [("Coefficients", table.assign(p_value=list(map(_p_value_text, self.p_value))))]


def _p_value_text(p_value: float) -> str:
    """By significant digits, since a table's few decimals would show a small one as 0."""
    return f"<{_LEAST_P_SHOWN}" if p_value < _LEAST_P_SHOWN else f"{p_value:.3g}"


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
        return Coefficients(estimate, std_err, t_value, pd.Series(p_value, terms), about)

    def _fit(self, vcov_type: str) -> tuple[Floats, Floats]:
        """On an orthonormal basis of the design, so that the terms' units cost no digits."""
        from statsmodels.regression.linear_model import OLS
        from statsmodels.stats.sandwich_covariance import cov_cluster

        root = np.sqrt(self.weights)
        design = self.design.to_numpy() * root[:, None]
        basis, triangle = np.linalg.qr(design)
        n, k = design.shape
        if n <= k or (np.abs(np.diag(triangle)) <= 1e-10 * np.linalg.norm(design, axis=0)).any():
            raise ValueError(
                f"The terms {', '.join(map(str, self.design.columns))} are collinear in these "
                f"{n} rows, so they cannot all be estimated."
            )
        fit = OLS(self.outcome * root, basis, hasconst=False).fit()
        if self.clusters is None:
            covariance = getattr(fit, f"cov_{vcov_type}")
        else:
            groups = np.unique(self.clusters, return_inverse=True)[1]
            if power := _LEVERAGE_POWERS[vcov_type]:
                covariance = _leveraged_covariance(basis, fit.resid, groups, power)
            elif vcov_type == "HC1":
                covariance = cov_cluster(fit, groups)
            else:
                n_groups = groups.max() + 1
                covariance = cov_cluster(fit, groups, False) * n_groups / (n_groups - 1)
        back = np.linalg.inv(triangle)
        return back @ fit.params, np.sqrt(np.diag(back @ covariance @ back.T))


def _leveraged_covariance(
    basis: Floats, residuals: Floats, groups: Integers, power: float
) -> Floats:
    """Clustered HC2 and HC3 (Bell and McCaffrey, 2002), which statsmodels lacks.

    A cluster's score X' (I - X X')^-p e is (I - X' X)^-p X' e, which is only term by term.
    """
    n_groups, k = groups.max() + 1, basis.shape[1]
    scores, grams = np.zeros((n_groups, k)), np.zeros((n_groups, k, k))
    np.add.at(scores, groups, basis * residuals[:, None])
    for term in range(k):
        np.add.at(grams[:, term], groups, basis * basis[:, [term]])
    values, vectors = np.linalg.eigh(np.eye(k) - grams)
    factors = np.where(values > 1e-10, values, np.inf) ** -power
    adjusted: Floats = np.einsum("gij,gj,gkj,gk->gi", vectors, factors, vectors, scores)
    return adjusted.T @ adjusted
