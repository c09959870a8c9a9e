"""Each variable's share in each row's prediction."""

import numpy as np

from rfsrc.native.arrays import Pins
from rfsrc.native.library import lib
from rfsrc.native.queries import CURVES, Query
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Floats, Integers


def explain(
    runner: Runner,
    query: Query,
    columns: Integers,
    curve: tuple[str, Floats, Floats] | None = None,
) -> tuple[Floats, Floats]:
    """SHAP values (row x variable x time x column) and base values (time x column).

    The `columns` are the leaves' values', and there is one time. With a `curve` (its kind, the
    event times and times in any order) they are causes.
    """
    pins, n_times = Pins(), 1 if curve is None else len(curve[2])
    base_values = np.empty((len(columns), n_times))
    values = np.empty((*query.x.stored.shape, *base_values.shape))
    outputs = {"count": base_values.size, "columns": pins.array(columns.repeat(n_times), np.int32)}
    if curve is not None:
        kind, event_times, times = curve
        steps = np.tile(np.searchsorted(event_times, times, side="right"), len(columns))
        outputs |= {"curve": CURVES[kind], "steps": pins.array(steps, np.int32)}
    runner.run(
        lib.rf_shap,
        query.struct(pins),
        pins.struct("RfOutputs", outputs),
        pins.output(base_values),
        pins.output(values),
        work=query.n_rows * len(query.trees.nodes) * base_values.size,
        label="SHAP values",
    )
    return values.swapaxes(2, 3), base_values.T
