"""Simulated survival times with known treatment effects (Cui and others, 2023)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rfsrc.grf.simulation import Random, autoregressive, beta_propensity, logistic, random_rows
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.display import Facts, Printable, Tables


@dataclass(frozen=True, eq=False, repr=False)
class CausalSurvivalData(Printable):
    """Simulated rows, as `generate_causal_survival_data` returns them.

    Attributes:
        X, Y, W, D: The covariates, the time, the treatment and the event indicator, as arrays.
        cate: Each row's true effect on the restricted mean survival time up to `Y_max`.
        cate_prob: Its true effect on the probability of surviving past `y0`.
        cate_sign: The sign of `cate`, or NaN where the treatment makes no difference.
        dgp, Y_max, y0: The design, and the two times.
    """

    X: Floats
    Y: Floats
    W: Integers
    D: Integers
    cate: Floats
    cate_prob: Floats
    cate_sign: Floats
    dgp: str
    Y_max: float
    y0: float

    def _facts(self) -> Facts:
        return {"Design": self.dgp, "Sample size": len(self.X), "Y_max": self.Y_max, "y0": self.y0}

    def _tables(self) -> Tables:
        names = ("Y", "W", "D", "cate", "cate_prob")
        return [("The first rows", pd.DataFrame({each: getattr(self, each)[:5] for each in names}))]


class _Times(NamedTuple):
    """The distribution of each row's time: a draw, P[T > t] and E[min(T, t)]."""

    draw: Callable[[Random], Any]
    survival: Callable[[float], Floats]
    restricted_mean: Callable[[float], Floats]


def _delayed_exponential(mean: Floats, delay: Any) -> _Times:
    def survival(t: float) -> Floats:
        with np.errstate(over="ignore"):
            chances: Floats = np.exp(-np.maximum(t - delay, 0) / np.maximum(mean, 1e-300))
        return chances

    return _Times(
        lambda random: delay + random.exponential(mean),
        survival,
        lambda t: np.minimum(delay, t) + mean * (1 - survival(t)),
    )


def _log_normal(centre: Floats) -> _Times:
    from scipy.special import ndtr

    return _Times(
        lambda random: random.lognormal(centre),
        lambda t: ndtr(centre - np.log(t)),
        lambda t: (
            np.exp(centre + 0.5) * ndtr(np.log(t) - centre - 1) + t * ndtr(centre - np.log(t))
        ),
    )


def _root_hazard(log_rate: Floats) -> _Times:
    """The cumulative hazard is the rate times the square root of the time."""
    rate = np.exp(log_rate)
    return _Times(
        lambda random: random.exponential(1 / rate) ** 2,
        lambda t: np.exp(-rate * t**0.5),
        lambda t: 2 * (1 - (1 + rate * t**0.5) * np.exp(-rate * t**0.5)) / rate**2,
    )


def _poisson(mean: Floats) -> _Times:
    from scipy.special import pdtr, pdtrc

    def restricted_mean(t: float) -> Floats:
        below = pdtr(np.floor(t) - 1, mean) if t >= 1 else 0
        total: Floats = mean * below + t * pdtrc(np.floor(t), mean)
        return total

    return _Times(lambda r: r.poisson(mean), lambda t: pdtrc(np.floor(t), mean), restricted_mean)


class _Design(NamedTuple):
    """In the functions, x[0] is X1 and w is the treatment."""

    end: float
    y0: float
    propensity: Callable[[Floats], Any]
    event: Callable[[Floats, Any], _Times]
    censoring: Callable[[Floats, Any, Random], Any]


def _accelerated(x: Floats, w: Any) -> _Times:
    low, root = x[0] < 0.5, np.sqrt(x[1])
    baseline = -1.85 - 0.8 * low + 0.7 * root + 0.2 * x[2]
    return _log_normal(baseline + w * (0.7 - 0.4 * low - 0.4 * root))


def _weibull_censoring(x: Floats, w: Any, random: Random) -> Any:
    low, root = x[0] < 0.5, np.sqrt(x[1])
    log_rate = -1.75 - 0.5 * root + 0.2 * x[2] + w * (1.15 + 0.5 * low - 0.3 * root)
    return np.sqrt(random.exponential(np.exp(-log_rate)))


def _confounded(x: Floats) -> Floats:
    return beta_propensity(x[0])


_DESIGNS = {
    "simple1": _Design(
        *(1, 0.6, lambda x: np.full(len(x[0]), 0.5)),
        lambda x, w: _delayed_exponential(x[0], w),
        lambda _, w, random: random.uniform(0, 2, len(w)),
    ),
    "type1": _Design(1.5, 0.8, _confounded, _accelerated, _weibull_censoring),
    "type2": _Design(
        *(2, 1.2, _confounded),
        lambda x, w: _root_hazard(x[0] + w * (x[1] - 0.5)),
        lambda _, w, random: random.uniform(0, 3, len(w)),
    ),
    "type3": _Design(
        *(15, 10, _confounded),
        lambda x, w: _poisson(x[1] ** 2 + x[2] + 6 + 2 * w * (np.sqrt(x[0]) - 0.3)),
        lambda x, _, random: random.poisson(12 + np.logaddexp(0, x[2])),
    ),
    "type4": _Design(
        *(3, 2, lambda x: logistic(x[0]) * logistic(x[1])),
        lambda x, w: _poisson(x[1] + x[2] + w * np.maximum(x[0] - 0.3, 0)),
        lambda x, _, random: random.poisson(1 + np.logaddexp(0, x[2])),
    ),
    "type5": _Design(
        *(2, 0.17, _confounded),
        lambda x, w: _root_hazard(x[0] + w * (x[1] - 0.4)),
        lambda x, w, random: random.lognormal(x[0] - w * x[2]),
    ),
}


@arguments.checks_names
def generate_causal_survival_data(
    n: int | None = None,
    p: int | None = None,
    *,
    Y_max: float | None = None,
    y0: float | None = None,
    X: Any = None,
    rho: float = 0,
    dgp: str = "simple1",
    seed: int | None = None,
) -> CausalSurvivalData:
    """Simulate a study of a binary treatment with right-censored survival times.

    The true effects are exact, and are not themselves simulated.

    Args:
        n, p: The numbers of rows and of covariates, which are uniform from 0 to 1. All designs but
            "simple1" need 5 covariates.
        Y_max: The end of follow-up. A row that reaches it has its event there. Each design has its
            own default for this and for `y0`.
        y0: The time at which `cate_prob` compares survival.
        X: Covariates from 0 to 1, to use in place of random ones. They override `n` and `p`.
        rho: The correlation between neighbouring covariates, on the normal scale.
        dgp: The design. In "simple1" the treatment delays an exponential time by 1. "type1"
            (log-normal times), "type2" (proportional hazards), "type3" and "type4" (Poisson times)
            are the scenarios of Cui and others (2023). "type5" is like "type2", with log-normal
            censoring.
        seed: It fixes the data.

    Returns:
        A `CausalSurvivalData`, with the data `X`, `Y`, `W` and `D`, and the truth `cate`,
        `cate_prob` and `cate_sign`.

    Examples:
        >>> from rfsrc import grf
        >>> grf.generate_causal_survival_data(X=[[0.1], [0.9]], seed=1).cate.round(3).tolist()
        [0.9, 0.396]
    """
    from scipy.special import ndtr

    design = _DESIGNS[arguments.choice("dgp", dgp, list(_DESIGNS))]
    end = arguments.between("Y_max", design.end if Y_max is None else Y_max, 0)
    y0 = arguments.between("y0", design.y0 if y0 is None else y0, 0)
    rho = arguments.between("rho", rho, -1, 1)
    x = None if X is None else _checked_covariates(X, rho)
    sizes = (n, p) if x is None else x.shape
    shape, random = random_rows(sizes[0], sizes[1], 1 if dgp == "simple1" else 5, dgp, seed)
    x = ndtr(autoregressive(shape, rho, random)) if x is None else x
    w = random.binomial(1, design.propensity(x.T))
    event = np.minimum(design.event(x.T, w).draw(random), end)
    censoring = design.censoring(x.T, w, random)
    control, treated = (design.event(x.T, arm) for arm in (0, 1))
    cate = treated.restricted_mean(end) - control.restricted_mean(end)
    cate_prob = treated.survival(y0) - control.survival(y0)
    observed = x, np.minimum(event, censoring), w, (event <= censoring).astype(np.int64)
    sign = np.where(cate == 0, np.nan, np.sign(cate))
    return CausalSurvivalData(*observed, cate, cate_prob, sign, dgp, end, y0)


def _checked_covariates(X: Any, rho: float) -> Floats:
    x = arguments.numbers("X", X)
    if x.ndim != 2 or not x.size or x.min() < 0 or x.max() > 1:
        raise ValueError("X must be a matrix of rows by variables, with values from 0 to 1.")
    if rho:
        raise ValueError("rho is for random covariates, so it cannot be given with X.")
    return x
