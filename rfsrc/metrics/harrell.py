"""Harrell's concordance index of any risk score."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rfsrc.metrics.inputs import read_events, require_aligned
from rfsrc.utils import arguments


@arguments.checks_names
def harrell_c(time: Any, status: Any, risk: Any) -> float:
    """Compute Harrell's C-index (concordance index) of a risk score. Higher is better.

    It is the proportion of comparable pairs in which the row with the earlier event has the higher
    risk. A pair is comparable if one row has an event strictly before the other's time, and it
    counts as a half if the risks are equal (Harrell and others, 1982; Huisman and others, 2024,
    equation 24).

    A forest's `error` is one minus R's C-index, which also compares rows with equal times. The two
    indices agree when no event shares its time with another row.

    Args:
        time, status: The outcome. The status is 1 for an event and 0 for censoring.
        risk: A score that is higher for rows that should fail sooner, such as a forest's mortality
            or an optimal tree's theta.

    Returns:
        The C-index, which is 0.5 for a random score and 1 for a perfect ranking.

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> round(rf.harrell_c(veteran["time"], veteran["status"], -veteran["karno"]), 2)
        0.71
    """
    times, is_event = read_events(time, status)
    risks = arguments.numbers("risk", risk)
    if risks.ndim != 1:
        raise ValueError(f"risk must hold one number for each row; got shape {risks.shape}.")
    require_aligned("risk", len(risks), risk, time)

    ranks = np.unique(risks, return_inverse=True)[1]
    latest_first = np.argsort(-times)
    n_later = np.searchsorted(-times[latest_first], -times[is_event])
    if not n_later.any():
        raise ValueError("No pair can be compared: no row has an event before another row's time.")
    return _half_points(ranks[latest_first], n_later, ranks[is_event]) / (2 * int(n_later.sum()))


def _half_points(ranks: NDArray[np.intp], lengths: NDArray[np.intp], own: NDArray[np.intp]) -> int:
    """Over all i, 2 for each of the first lengths[i] ranks that is below own[i], and 1 if equal.

    Such a stretch is one block of 2^b places for each bit b of its length. Sorting within the
    blocks of one size lets a binary search count in all of them.
    """
    total, n = 0, len(ranks)
    for bit in range(n.bit_length()):
        keys = np.sort((np.arange(n) >> bit) * n + ranks)
        has_block = (lengths >> bit) % 2 == 1
        blocks = (lengths[has_block] >> bit) - 1
        wanted = np.sort(blocks * n + own[has_block])
        below, up_to = np.searchsorted(keys, wanted), np.searchsorted(keys, wanted, side="right")
        total += int(below.sum() + up_to.sum() - 2 * (blocks << bit).sum())
    return total
