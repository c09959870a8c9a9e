"""`get_cindex` for rows with sample weights: a pair counts as the product of its two weights."""

import numpy as np
import pandas as pd

from rfsrc.native.scoring import weight_below
from rfsrc.utils.array_types import Floats, Integers


def weighted_concordance(
    time: Floats, status: Floats, risk: Floats, weights: Floats, cause: int
) -> float:
    """Rows with another cause, or with no risk, are left out. NaN if no pair can be compared."""
    kept = np.flatnonzero(((status == 0) | (status == cause)) & ~np.isnan(risk))
    kept = kept[np.lexsort((status[kept], -time[kept]))]  # each row follows those that outlast it
    rows = pd.DataFrame(
        {"time": time[kept], "rank": _ranks(risk[kept]), "weight": weights[kept] / weights.max()}
    )
    events = rows[status[kept] == cause]
    n_later = events.index.to_numpy() - events.groupby("time").cumcount().to_numpy()
    ranks, shares = rows["rank"].to_numpy(), rows["weight"].to_numpy()
    below = weight_below(ranks, shares, n_later, events["rank"].to_numpy())
    at_one_time, at_one_risk = _pairs_within(events, "time"), _pairs_within(events, "time", "rank")
    pairs = events["weight"].to_numpy() @ np.append(0, shares.cumsum())[n_later] + at_one_time
    concordant = events["weight"].to_numpy() @ below + (at_one_time + at_one_risk) / 2
    return float(concordant / pairs) if pairs > 0 else np.nan


def _ranks(risks: Floats) -> Integers:
    """As in the engine, risks that differ only by rounding share a rank."""
    distinct, positions = np.unique(risks, return_inverse=True)
    rises = np.diff(distinct) > 1e-12 * np.abs(distinct).max(initial=0)
    ranks: Integers = np.append(0, rises.cumsum())[positions]
    return ranks


def _pairs_within(events: pd.DataFrame, *keys: str) -> float:
    weights = events["weight"]
    return float(weights @ (events.groupby(list(keys))["weight"].cumsum() - weights))
