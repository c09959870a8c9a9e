"""Short names for the kinds of NumPy array that every layer passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer]
Counts = NDArray[np.unsignedinteger]
Keys = NDArray[np.uint64]
Mask = NDArray[np.bool_]
Arrays = dict[str, NDArray[Any]]
