"""A result's predictions as plain arrays: out of bag if that is wanted and its rows allow it."""

import numpy as np

from rfsrc.array_types import Floats
from rfsrc.forest.results import Result


def predictions(result: Result, oob: bool) -> Floats:
    """Row x width."""
    values = result._outputs.get("values_oob" if oob and has_oob(result) else "values")
    assert values is not None
    return values


def predicted_curves(result: Result, oob: bool, curve: str, times: Floats) -> Floats:
    """Row x time x cause."""
    outputs, oob = result._outputs, oob and has_oob(result)
    if np.array_equal(times, np.asarray(result.time_interest)):
        stored = outputs.get(f"{curve}_oob" if oob else curve)
        if stored is not None:
            return stored
    ensemble = outputs.at_work("A curve at other times")
    return ensemble.reported_curves(curve, "oob" if oob else "all", times)


def has_oob(result: Result) -> bool:
    return result._outputs.get("values_oob") is not None
