"""Curves with their labels."""

from typing import Any

import pandas as pd

from rfsrc.data.labels import listing
from rfsrc.model.families import Family
from rfsrc.utils.array_types import Floats

Curve = pd.DataFrame | Floats


def label_curves(values: Floats, index: pd.Index, times: Any) -> Curve:
    """From row x time x cause: a frame if there is one cause."""
    if values.shape[2] > 1:
        return values
    return pd.DataFrame(
        values[:, :, 0], index=index, columns=pd.Index(times, name="time"), copy=False
    )


def curves_of_cause(values: Floats, family: Family, cause: Any) -> Floats:
    """All the causes' curves for None."""
    return values if cause is None else values[:, :, [cause_position(family.causes, cause)]]


def cause_position(causes: tuple[int, ...], cause: Any) -> int:
    if cause is not None and (not pd.api.types.is_scalar(cause) or cause not in causes):
        raise ValueError(f"cause must be one of the status codes {listing(causes)}; got {cause!r}.")
    return 0 if cause is None else causes.index(cause)
