"""The leaves of a forest whose training rows lack outcomes.

R draws such outcomes anew in every tree, and keeps only the estimates that result.
"""

from dataclasses import replace

import numpy as np

from rfsrc.data.readers.size_limits import SizeLimit
from rfsrc.forest.model import Forest
from rfsrc.from_r.components import Components, UnsupportedError
from rfsrc.from_r.nodes import Preorder
from rfsrc.native.trees import JUMP, starts
from rfsrc.utils.archive import require
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.messages import warn

_ROUNDING = 1e-12
_BYTES_A_JUMP = 64
_HALVINGS = 60


def with_stored_estimates(
    forest: Forest, record: Components, shapes: Preorder, values: Floats | None, limit: SizeLimit
) -> Forest:
    family = forest.model.family
    if values is None or family.name == "surv-CR":
        lacking = "time or status" if family.causes else "outcome"
        raise UnsupportedError(
            f'some of its training rows lack their {lacking}, and na.action="na.impute" drew '
            "values for them that R did not keep. In R, drop those rows, or fit it with nimpute=2."
        )
    require(np.isfinite(values).all(), "a leaf has no estimate")
    forest = replace(forest, trees=replace(forest.trees, values=values))
    return _with_stored_curves(forest, record, shapes, limit) if family.causes else forest


def _with_stored_curves(
    forest: Forest, record: Components, shapes: Preorder, limit: SizeLimit
) -> Forest:
    """R keeps a leaf's Kaplan-Meier and Nelson-Aalen curves at the times of interest alone.

    The engine derives both from one list of jumps. So each of R's steps becomes a few jumps, at
    the floating-point numbers just below its time, that give both curves their values there.
    """
    axis, n_leaves = forest.model.time_axis, len(shapes.leaf_records)
    assert axis is not None
    survival, hazard = (
        record.part("nativeArrayTNDS").array(name, len(axis.grid), n_leaves).T[shapes.leaf_records]
        for name in ("tnSURV", "tnNLSN")
    )
    require(
        ((survival >= 0) & (survival <= 1)).all() and np.isfinite(hazard).all(),
        "a leaf's curve is impossible",
    )
    rises = np.diff(hazard, prepend=0)
    leaf, time = np.nonzero(rises)
    before = np.where(time > 0, survival[leaf, time - 1], 1)
    require(
        (rises >= 0).all() and (before >= survival[leaf, time]).all() and before.all(),
        "a leaf's curve is impossible",
    )
    n_equal, equal, last = equivalent_jumps(rises[leaf, time], survival[leaf, time] / before)

    limit.require(_BYTES_A_JUMP * int((n_equal + 1).sum()), "its forest")
    step = np.repeat(np.arange(len(leaf)), n_equal + 1)
    n_later = starts(n_equal + 1)[step + 1] - 1 - np.arange(len(step))
    times = axis.grid[time[step]]
    times -= n_later * np.spacing(np.abs(times))
    event_times = np.union1d(axis.event_times, times)
    jumps = np.zeros(len(step), JUMP)
    jumps["hazard"] = np.where(n_later > 0, equal[step], last[step])
    jumps["time"] = np.searchsorted(event_times, times)
    counts = np.bincount(leaf[step], minlength=n_leaves).astype(np.int32)
    warn(
        "Some training rows lack their time or status, so R's file holds the curves only at "
        "time_interest. At any other time they keep the value of the time before."
    )
    return replace(
        forest,
        model=replace(forest.model, time_axis=replace(axis, event_times=event_times)),
        trees=replace(forest.trees, jump_counts=counts, jumps=jumps),
    )


def equivalent_jumps(total: Floats, surviving: Floats) -> tuple[Integers, Floats, Floats]:
    """Jumps h with sum(h) = `total` and prod(1 - h) = `surviving`: m equal ones, and a last.

    The product is largest when all are equal, and falls as the last one grows at their expense.
    """
    m = np.zeros(len(total), np.int64)
    short = np.arange(len(total))
    while len(short):
        require(m.max() < 2**31, "a leaf's two curves disagree")
        even = total[short] / (m[short] + 1)
        product = (1 - even.clip(max=1)) ** (m[short] + 1)
        short = short[(even > 1 + _ROUNDING) | (product < surviving[short] - _ROUNDING)]
        m[short] = 2 * m[short] + 1
    low, high = (total - 1).clip(min=0) / m.clip(min=1), (total / (m + 1)).clip(max=1)
    several = np.flatnonzero(m)
    for _ in range(_HALVINGS):
        middle = (low[several] + high[several]) / 2
        product = (1 - total[several] + m[several] * middle) * (1 - middle) ** m[several]
        is_low = product < surviving[several]
        low[several[is_low]], high[several[~is_low]] = middle[is_low], middle[~is_low]
    last = (total - m * high).clip(0, 1)
    require(
        np.allclose((1 - last) * (1 - high) ** m, surviving, rtol=0, atol=100 * _ROUNDING),
        "a leaf's two curves disagree",
    )
    return m, high, last
