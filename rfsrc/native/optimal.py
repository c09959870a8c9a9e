"""The search for optimal survival trees on binary features."""

import contextlib
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import NDArray

from rfsrc.native.arrays import Pins
from rfsrc.native.library import lib
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.memory import require_memory

DEEPEST: int = lib.RF_DEEPEST_OPTIMAL
NO_SPLIT = -1
_BYTES_A_PAIR = 64


@dataclass(frozen=True, eq=False)
class BinaryRows:
    """RfBinaryRows of rfsrc.h."""

    axis: Integers
    first: Integers
    innermost: Integers
    sizes: Integers
    events: Integers
    hazards: Floats


@dataclass(frozen=True)
class Limits:
    """RfTreeLimits of rfsrc.h."""

    max_depth: int
    max_nodes: int
    min_leaf_size: int
    every_size: bool
    cache_bytes: int


@dataclass(frozen=True, eq=False)
class SearchResult:
    """RfOptimalTrees of rfsrc.h."""

    trees: NDArray[np.int32]
    proven_depth: int
    cache_full: bool


def require_room_for_features(runner: Runner, n_features: int) -> None:
    require_memory(
        _BYTES_A_PAIR * n_features**2 / 2 * (runner.threads + 1),
        f"The sums for every pair of {n_features:,} binary features",
        "Use fewer predictors or thresholds.",
    )


def search(runner: Runner, rows: BinaryRows, limits: Limits, label: str | None) -> SearchResult:
    """The best trees; if the runner's `stop` is set meanwhile, the best so far."""
    pins, (n_rows, n_axes), n_features = Pins(), rows.innermost.shape, len(rows.axis)
    shape = (limits.max_depth + 1, limits.max_nodes + 1, 2 * limits.max_nodes + 1)
    trees = np.full(shape, NO_SPLIT, dtype=np.int32)
    found = pins.struct("RfOptimalTrees", {"trees": pins.output(trees)})
    data = {
        "n_rows": n_rows,
        "n_features": n_features,
        "n_axes": n_axes,
        "hazards": pins.array(rows.hazards),
    }
    for name in ("axis", "first", "innermost", "sizes", "events"):
        data[name] = pins.array(getattr(rows, name), np.int32)
    with contextlib.suppress(InterruptedError):
        runner.run(
            lib.rf_optimal_trees,
            pins.struct("RfBinaryRows", data),
            pins.struct("RfTreeLimits", asdict(limits)),
            found,
            work=n_rows * n_features**limits.max_depth / 100,
            label=label,
        )
    return SearchResult(trees, found.proven_depth, found.cache_full)
