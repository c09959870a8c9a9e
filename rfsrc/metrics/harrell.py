"""Harrell's concordance index of any risk score."""

from typing import Any

import numpy as np

from rfsrc.metrics.inputs import read_events, require_aligned
from rfsrc.native.scoring import weight_below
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
    below = weight_below(ranks[latest_first], np.ones(len(ranks)), n_later, ranks[is_event])
    return float(below.sum()) / int(n_later.sum())
