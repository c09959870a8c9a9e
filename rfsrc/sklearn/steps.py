"""Curves as functions of time, which is how scikit-survival's tools take them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats


@dataclass(frozen=True, eq=False)
class StepFunction:
    """It is `start` before the first of the times `x`, and `y[i]` from `x[i]` to the next."""

    x: Floats
    y: Floats
    start: float

    def __call__(self, times: Any) -> Any:
        steps = np.searchsorted(self.x, arguments.numbers("times", times), side="right")
        return np.where(steps > 0, self.y[steps - 1], self.start)[()]


def step_functions(times: Floats, curves: Floats, start: float) -> NDArray[np.object_]:
    return np.array([StepFunction(times, curve, start) for curve in curves], dtype=object)
