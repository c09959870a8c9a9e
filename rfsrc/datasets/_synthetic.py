"""Survival data from a random tree, as in Huisman, van der Linden and Demirović (2024)."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray

from rfsrc.native.keys import seed_key
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Mask

_CONTINUOUS = ("x1", "x2", "x3")
_N_LEVELS = {"binary": 2, "three": 3, "five": 5}


def _exponential(rate: float, rng: Generator, n: int) -> Floats:
    return rng.exponential(1 / rate, n)


def _weibull(shape: float, scale: float, rng: Generator, n: int) -> Floats:
    return scale * rng.weibull(shape, n)


def _lognormal(mean: float, variance: float, rng: Generator, n: int) -> Floats:
    return rng.lognormal(mean, math.sqrt(variance), n)


def _gamma(shape: float, scale: float, rng: Generator, n: int) -> Floats:
    return rng.gamma(shape, scale, n)


# The paper's appendix C.
_RATES = (0.3, 0.4, 0.6, 0.8, 0.9, 1.15, 1.5, 1.8)
_PARAMETERS = {
    _weibull: ((0.8, 0.9, 0.9, 0.9, 0.9, 1.0, 1.0, 1.3), (0.4, 0.5, 0.7, 1.1, 1.5, 1.1, 1.9, 0.5)),
    _lognormal: (
        (0.1, 0.2, 0.3, 0.3, 0.3, 0.4, 0.5, 0.5),
        (1, 0.75, 0.3, 0.5, 0.8, 0.32, 0.3, 0.7),
    ),
    _gamma: ((0.2, 0.3, 0.3, 0.5, 0.8, 0.9, 1.3, 1.5), (0.75, 1.3, 2.0, 1.5, 1.0, 1.3, 0.9, 0.7)),
}
_DISTRIBUTIONS: list[Callable[[Generator, int], Floats]] = [
    *(partial(_exponential, rate) for rate in _RATES),
    *(partial(law, a, b) for law, pair in _PARAMETERS.items() for a, b in zip(*pair, strict=True)),
]


@arguments.checks_names
def simulate_survival_tree(
    n: int, *, censoring: float = 0.5, depth: int = 5, copies: int = 1, seed: int | None = None
) -> pd.DataFrame:
    """Simulate right-censored survival data whose event times follow a random tree.

    The predictors are uniformly distributed: `x1` to `x3` from 0 to 1, `binary` on 0 and 1, and the
    factors `three` and `five` on that many levels. Each leaf has one of 32 exponential, Weibull,
    log-normal and gamma distributions. A row's censoring time is k (1 - u^2), where u is uniform.

    Args:
        n: The number of rows. The tree does not depend on it; for a test set, hold some rows out.
        censoring: The proportion of censored rows. k is the smallest number that censors at most
            this proportion.
        depth: The depth of the tree.
        copies: The number of sets of the six predictors. The names of the second set end in "_2",
            and so on.
        seed: Any integer. It fixes the tree and the rows.

    Returns:
        A data frame with the predictors, "time" and "status".

    Examples:
        >>> import rfsrc as rf
        >>> rows = rf.datasets.simulate_survival_tree(200, censoring=0.25, seed=1)
        >>> list(rows)
        ['x1', 'x2', 'x3', 'binary', 'three', 'five', 'time', 'status']
        >>> rows["status"].value_counts().to_dict()
        {1: 150, 0: 50}
    """
    n, depth = arguments.whole("n", n, 1), arguments.whole("depth", depth, 0, 12)
    if censoring != 0 or not arguments.is_number(censoring):
        censoring = arguments.between("censoring", censoring, 0, 1)
    seed = arguments.as_seed(seed)
    tree, rng = (np.random.default_rng(seed_key(seed, purpose)) for purpose in ("tree", "rows"))

    columns: dict[str, Floats] = {}
    region: dict[str, Floats] = {}
    for copy in range(1, arguments.whole("copies", copies, 1) + 1):
        suffix = f"_{copy}" if copy > 1 else ""
        for name in _CONTINUOUS:
            columns[name + suffix], region[name + suffix] = rng.random(n), np.array([0.0, 1.0])
        for name, n_levels in _N_LEVELS.items():
            columns[name + suffix] = rng.integers(n_levels, size=n).astype(np.float64)
            region[name + suffix] = np.arange(n_levels, dtype=np.float64)

    event_time = np.empty(n)
    waiting = [(depth, region, np.arange(n))]
    while waiting:
        depth_left, region, rows = waiting.pop()
        if depth_left == 0:
            draw = _DISTRIBUTIONS[tree.integers(len(_DISTRIBUTIONS))]
            event_time[rows] = draw(rng, len(rows))
            continue
        name = str(tree.choice([name for name, room in region.items() if len(room) > 1]))
        left, right, goes_left = _split(tree, name, region[name], columns[name][rows])
        waiting.append((depth_left - 1, region | {name: left}, rows[goes_left]))
        waiting.append((depth_left - 1, region | {name: right}, rows[~goes_left]))

    time, status = _censor(event_time, 1 - rng.random(n) ** 2, censoring)
    labelled = {name: _labelled(name, values) for name, values in columns.items()}
    return pd.DataFrame(labelled | {"time": time, "status": status})


def _n_levels(name: str) -> int:
    return _N_LEVELS.get(name.partition("_")[0], 0)


def _split(tree: Generator, name: str, room: Floats, values: Floats) -> tuple[Floats, Floats, Mask]:
    """Divide a node's `room`, which is a number's two ends or a factor's levels, and its rows."""
    if not _n_levels(name):
        cut = tree.uniform(*room)
        return np.array([room[0], cut]), np.array([cut, room[1]]), values <= cut
    left, right = np.split(tree.permutation(room), [tree.integers(1, len(room))])
    return left, right, np.isin(values, left)


def _censor(event_time: Floats, reach: Floats, share: float) -> tuple[Floats, NDArray[np.int64]]:
    needed = event_time / reach  # the least k at which each event is seen
    k = np.sort(needed)[-1 - min(math.floor(share * len(needed) + 1e-9), len(needed) - 1)]
    seen = needed <= k
    return np.where(seen, event_time, k * reach), seen.astype(np.int64)


def _labelled(name: str, values: Floats) -> object:
    n_levels = _n_levels(name)
    if n_levels > 2:
        return pd.Categorical.from_codes(values.astype(int), pd.Index(list("abcde"[:n_levels])))
    return values.astype(np.int64) if n_levels else values
