"""Predictions for rows in which one variable is set to each of several values."""

import numpy as np

from rfsrc.native.arrays import Pins
from rfsrc.native.library import ffi, lib
from rfsrc.native.queries import Query, grid_struct
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Floats


def sweep(
    runner: Runner,
    query: Query,
    variable: int,
    values: Floats,
    curve: tuple[str, Floats, Floats] | None = None,
) -> Floats:
    """Row x width x value, at increasing values.

    With a `curve` (its kind, the event times and increasing times), row x time x cause x value.
    """
    pins, width = Pins(), query.trees.values.shape[1]
    shape = (width,) if curve is None else (len(curve[2]), width)
    results = np.zeros((query.n_rows, *shape, len(values)))
    runner.run(
        lib.rf_partial,
        query.struct(pins),
        pins.struct(
            "RfSweep", {"variable": variable, "n_values": len(values), "values": pins.array(values)}
        ),
        ffi.NULL if curve is None else grid_struct(pins, query, *curve),
        pins.output(results),
        work=query.work * (1 + len(values) / 10) + results.size / 10,
        label="Partial dependence",
    )
    return results
