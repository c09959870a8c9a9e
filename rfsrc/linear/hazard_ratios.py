"""The table of a Cox model's hazard ratios."""

import numpy as np
import pandas as pd

from rfsrc.data import Schema
from rfsrc.linear.cox_estimates import CoxEstimates, CoxOptions, estimable
from rfsrc.linear.ridge import one_blas_thread
from rfsrc.model.rows import Rows
from rfsrc.utils.array_types import Floats


def has_robust_errors(rows: Rows) -> bool:
    """As in R: for clusters, and for weights that are not counts."""
    return rows.clusters is not None or bool((rows.frequencies % 1).any())


def hazard_ratios(
    schema: Schema, rows: Rows, options: CoxOptions, fitted: CoxEstimates, level: float
) -> pd.DataFrame:
    """In the data's units, with each level against the first."""
    from scipy.stats import norm

    design = fitted.design
    shown, names = design.levels != 0, pd.Index(design.names(schema), name="term")
    firsts = np.searchsorted(design.variables, design.variables)
    coefficients = fitted.coefficients / design.scales[:, None]
    coefficients -= np.where(shown[firsts, None], 0, coefficients[firsts])
    coefficients[np.isinf(design.scales)] = np.nan
    errors = np.full_like(coefficients, np.nan)
    if options.penalty == 0:
        errors = _standard_errors(rows, options, fitted) / design.scales[:, None]
        coefficients[np.isnan(errors)] = np.nan
    margins, tables = norm.isf((1 - level) / 2) * errors, dict[int, pd.DataFrame]()
    for cause, beta, error, margin in zip(
        schema.causes, coefficients.T, errors.T, margins.T, strict=True
    ):
        with np.errstate(over="ignore"):
            ratios = np.exp([beta, beta - margin, beta + margin])
        columns = dict(zip(("estimate", "lower", "upper"), ratios, strict=True))
        columns |= {"coef": beta, "std_err": error, "p_value": 2 * norm.sf(np.abs(beta / error))}
        tables[cause] = pd.DataFrame(columns, names)[shown]
    return pd.concat(tables, names=["cause"]) if len(tables) > 1 else tables[schema.causes[0]]


def _standard_errors(rows: Rows, options: CoxOptions, fitted: CoxEstimates) -> Floats:
    x, errors = fitted.design.matrix(rows.x), np.full_like(fitted.coefficients, np.nan)
    with one_blas_thread():
        used = estimable(fitted.design, x)
        for cause, eta in enumerate((x @ fitted.coefficients).T):
            likelihood = options.likelihood(rows, cause)
            covariance = np.linalg.pinv(likelihood.derivatives(x[:, used], eta)[1], 1e-15, True)
            if has_robust_errors(rows):
                totals = np.zeros((rows.n_units, used.sum()))
                np.add.at(totals, rows.units, likelihood.score_residuals(x[:, used], eta))
                covariance = covariance @ totals.T @ totals @ covariance
            variances = covariance.diagonal()
            errors[used, cause] = np.sqrt(np.where(variances > 0, variances, np.nan))
    return errors
