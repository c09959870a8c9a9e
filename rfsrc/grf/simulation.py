"""Simulated data with known treatment effects, from the designs of published papers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rfsrc.native.keys import seed_key
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.display import Facts, Printable, Tables
from rfsrc.utils.memory import require_memory

Random = np.random.Generator


@dataclass(frozen=True, eq=False, repr=False)
class CausalData(Printable):
    """Simulated rows, as `generate_causal_data` returns them. All but `dgp` are arrays.

    Attributes:
        X, Y, W: The covariates, the outcome and the treatment.
        tau, m, e: The true effect, mean outcome and propensity score of each row.
        dgp: The name of the design.
    """

    X: Floats
    Y: Floats
    W: Integers
    tau: Floats
    m: Floats
    e: Floats
    dgp: str

    def _facts(self) -> Facts:
        return {"Design": self.dgp, "Sample size": len(self.X), "Variables": self.X.shape[1]}

    def _tables(self) -> Tables:
        names = ("Y", "W", "tau", "m", "e")
        return [("The first rows", pd.DataFrame({each: getattr(self, each)[:5] for each in names}))]


def random_rows(n: Any, p: Any, fewest: int, dgp: str, seed: Any) -> tuple[tuple[int, int], Random]:
    """The shape of X, and the stream that the data come from."""
    shape = arguments.whole("n", n, 1), arguments.whole(f"p, for dgp={dgp!r},", p, fewest)
    require_memory(16.0 * shape[0] * shape[1], "The simulated data", "Lower n or p.")
    return shape, np.random.default_rng(seed_key(arguments.as_seed(seed), "simulation"))


def autoregressive(shape: tuple[int, int], rho: float, random: Random) -> Floats:
    """Standard normal columns, with the correlation rho ** distance."""
    x = random.normal(size=shape)
    for at in range(1, shape[1]):
        x[:, at] = rho * x[:, at - 1] + np.sqrt(1 - rho**2) * x[:, at]
    return x


def beta_propensity(x: Floats) -> Floats:
    """A quarter of 1 plus the density of Beta(2, 4)."""
    propensity: Floats = (1 + 20 * x * (1 - x) ** 3) / 4
    return propensity


def logistic(x: Floats) -> Floats:
    chances: Floats = 1 / (1 + np.exp(-x))
    return chances


def _plus(x: Floats) -> Floats:
    return np.maximum(x, 0)


def _steps(x: Floats, slope: float = 20) -> Floats:
    product: Floats = (1 + logistic(slope * (x[:2] - 1 / 3))).prod(axis=0)
    return product


class _Design(NamedTuple):
    """`truth` gives the mean without treatment, the effect and the propensity; x[0] is X1."""

    fewest: int
    covariates: str
    truth: Callable[[Floats], tuple[Any, Any, Any]]


def _setup_a(x: Floats) -> tuple[Floats, Floats, Floats]:
    wave = np.sin(np.pi * x[0] * x[1])
    return wave + 2 * (x[2] - 0.5) ** 2 + x[3] + x[4] / 2, (x[0] + x[1]) / 2, wave.clip(0.1, 0.9)


def _setup_b(x: Floats) -> tuple[Floats, Floats, float]:
    baseline = _plus(np.maximum(x[0] + x[1], x[2])) + _plus(x[3] + x[4])
    return baseline, x[0] + np.logaddexp(0, x[1]), 0.5


def _setup_c(x: Floats) -> tuple[Floats, float, Floats]:
    return 2 * np.logaddexp(0, x[:3].sum(axis=0)), 1.0, logistic(-x[1] - x[2])


def _setup_d(x: Floats) -> tuple[Floats, Floats, Floats]:
    first, second = _plus(x[:3].sum(axis=0)), _plus(x[3] + x[4])
    return (first + second) / 2, first - second, 1 / (1 + np.exp(-x[0]) + np.exp(-x[1]))


_DESIGNS = {
    "simple": _Design(
        3, "normal", lambda x: (x[1] - _plus(-x[2]), _plus(x[0]), np.where(x[0] > 0, 0.6, 0.4))
    ),
    "aw1": _Design(2, "uniform", lambda x: (2 * x[0] - 1, 0, beta_propensity(x[0]))),
    "aw2": _Design(2, "uniform", lambda x: (0, _steps(x), 0.5)),
    "aw3": _Design(2, "uniform", lambda x: (2 * x[0] - 1, _steps(x), beta_propensity(x[0]))),
    "aw3reverse": _Design(
        2, "uniform", lambda x: (2 * x[0] - 1, _steps(x, -20), beta_propensity(x[0]))
    ),
    "ai1": _Design(2, "normal", lambda x: (x[0] / 2 + x[1], x[0] / 4, 0.5)),
    "ai2": _Design(
        6,
        "normal",
        lambda x: (x[:2].mean(axis=0) + x[2:6].sum(axis=0), _plus(x[:2]).mean(axis=0), 0.5),
    ),
    "kunzel": _Design(2, "correlated", lambda x: (5 * (x[0] > 0.5), 8 * (x[1] > 0.1), 0.01)),
    "nw1": _Design(5, "uniform", _setup_a),
    "nw2": _Design(5, "normal", _setup_b),
    "nw3": _Design(3, "normal", _setup_c),
    "nw4": _Design(5, "normal", _setup_d),
}


@arguments.checks_names
def generate_causal_data(
    n: int,
    p: int,
    *,
    sigma_m: float = 1,
    sigma_tau: float = 0.1,
    sigma_noise: float = 1,
    dgp: str = "simple",
    seed: int | None = None,
) -> CausalData:
    """Simulate a study of a binary treatment, with Y = m + (W - e) tau + normal noise.

    Args:
        n, p: The numbers of rows and of covariates. A design needs from 2 to 6 covariates.
        sigma_m, sigma_tau, sigma_noise: The standard deviations that the mean outcome, the effect
            and the noise are scaled to. A constant effect is left as it is.
        dgp: The design. "simple" has an effect that is proportional to max(X1, 0). "aw1" (no
            effect) and "aw2" (a trial) are from Wager and Athey (2018), and "aw3" and "aw3reverse"
            combine them. "ai1" and "ai2" are from Athey and Imbens (2016). "kunzel", in which 1%
            are treated, is from Künzel and others (2019). "nw1" to "nw4" are the setups A to D of
            Nie and Wager (2021).
        seed: It fixes the data.

    Returns:
        A `CausalData`, with the data `X`, `Y` and `W`, and the truth `tau`, `m` and `e`.

    Examples:
        >>> from rfsrc import grf
        >>> data = grf.generate_causal_data(100, 5, sigma_tau=2, dgp="nw1", seed=1)
        >>> data.X.shape, round(float(data.tau.std(ddof=1)), 6)
        ((100, 5), 2.0)
    """
    design = _DESIGNS[arguments.choice("dgp", dgp, list(_DESIGNS))]
    given = {"sigma_m": sigma_m, "sigma_tau": sigma_tau, "sigma_noise": sigma_noise}
    sigma_m, sigma_tau, sigma_noise = (arguments.within(*each, 0) for each in given.items())
    shape, random = random_rows(n, p, design.fewest, dgp, seed)
    if design.covariates == "uniform":
        x = random.random(shape)
    else:
        x = autoregressive(shape, 0.5 * (design.covariates == "correlated"), random)
    baseline, tau, e = (np.full(len(x), each, np.float64) for each in design.truth(x.T))
    if dgp == "kunzel":
        baseline += (x * random.uniform(-5, 5, shape[1])).sum(axis=1)
    m, tau, w = _scaled(baseline + e * tau, sigma_m), _scaled(tau, sigma_tau), random.binomial(1, e)
    return CausalData(
        x, m + (w - e) * tau + random.normal(0, sigma_noise, len(x)), w, tau, m, e, dgp
    )


def _scaled(values: Floats, deviation: float) -> Floats:
    return values * float(deviation / values.std(ddof=1)) if np.ptp(values) else values
