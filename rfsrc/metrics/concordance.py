"""The concordance of any risk scores with survival times."""

from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.alignment import in_order_of
from rfsrc.data.labels import listing, match_levels
from rfsrc.data.times import in_days
from rfsrc.metrics.inputs import read_numbers, require_same_rows
from rfsrc.native.arrays import Table
from rfsrc.native.scoring import Loss
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats


@arguments.checks_names
def get_cindex(time: Any, censoring: Any, predicted: Any, weight: Any = None) -> float | pd.Series:
    """Compute one minus Harrell's C-index (concordance index), so that lower is better, as in R.

    An event is compared with every row that outlasts it, including a row censored at the same time.
    The pair counts 1 if the event had the higher risk, and 1/2 if the risks tie. Two events at the
    same time count 1 if their risks tie, and otherwise 1/2. Rows with a missing value are left out.

    Args:
        time: The time of the event or of censoring.
        censoring: The status, which is 0 for a censored row and otherwise the cause.
        predicted: Risk scores. Competing risks need a column for each cause. A data frame's columns
            are matched by status code, and other columns are taken in order.
        weight: Each row's inverse probability of censoring weight (IPCW), 1 / G(T-)^2, for Uno's
            C-index. G is the probability of remaining uncensored.

    Returns:
        The error, or for competing risks a series of errors by cause. It is NaN if no pair can be
        compared.

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> round(rf.get_cindex(veteran["time"], veteran["status"], -veteran["karno"]), 2)
        0.29
    """
    columns = {
        "time": read_numbers("time", in_days(time, "time"))[:, 0],
        "censoring": read_numbers("censoring", in_order_of(time, "censoring", censoring))[:, 0],
    }
    if weight is not None:
        columns["weight"] = read_numbers("weight", in_order_of(time, "weight", weight))[:, 0]
        if (columns["weight"] < 0).any():
            raise ValueError(f"weight must not be negative; got {np.nanmin(columns['weight'])}.")
    risks = read_numbers("predicted", in_order_of(time, "predicted", predicted), 2)
    require_same_rows(**columns, predicted=risks)
    known = ~np.isnan([*columns.values()]).any(axis=0)
    status = columns["censoring"][known]
    causes = _causes(status, predicted, risks.shape[1])

    numbered = match_levels(pd.Series(status), (0, *causes))
    times = columns["time"][known]
    steps = np.searchsorted(np.unique(times[status > 0]), times, side="right")
    y = Table(
        np.column_stack([times, numbered, steps]), np.array([0, len(causes) + 1, 0], np.int32)
    )
    weights = None if weight is None else columns["weight"][known]
    loss = Loss(y, len(causes), len(causes), survival=True, censoring_weights=weights)
    errors = loss.errors(risks[known])
    return float(errors[0]) if len(causes) == 1 else pd.Series(errors, causes, name="error")


def _causes(status: Floats, predicted: Any, n_columns: int) -> list[int]:
    """The status code that each column of risks is for."""
    if len(strays := status[(status < 0) | (status % 1 != 0)]):
        raise ValueError(
            f"censoring must hold 0 for censored rows and a cause's whole number for events; got "
            f"{strays[0]}. The arguments are time, censoring, predicted."
        )
    seen = [int(code) for code in np.unique(status[status > 0])]
    names: list[Any] = list(predicted.columns) if isinstance(predicted, pd.DataFrame) else []
    if names and all(arguments.is_number(name) and name > 0 for name in names):
        if set(seen) <= set(names):
            return [int(name) for name in names]
    elif len(seen) == n_columns:
        return seen
    elif max(seen, default=1) <= n_columns:
        return list(range(1, n_columns + 1))
    raise ValueError(
        f"predicted needs a column for each cause, and censoring has {listing(seen)}; got "
        f"{listing(names) or n_columns}. For one event, pass a status such as status == 2."
    )
