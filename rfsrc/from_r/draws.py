"""The samples that R drew from its trees' seeds, for the forests that do not record them.

R's generator is Park and Miller's minimal standard, with Bays and Durham's shuffle.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from rfsrc.utils.array_types import Floats, Integers

_MULTIPLIER, _MODULUS = 16807, 2**31 - 1
_SLOTS, _DISCARDED = 32, 8
_LARGEST = np.float32(1 - 1.2e-7)


def draw_samples(seeds: Integers, n: int, size: int, with_replacement: bool) -> Integers:
    """Tree x draw: rows drawn with equal probabilities."""
    trees, drawn = np.arange(len(seeds)), np.empty((size, len(seeds)), np.int64)
    pool = np.tile(np.arange(n, dtype=np.int32), (len(seeds), 1))
    for at, uniform in enumerate(islice(_uniforms(seeds), size)):
        left = n if with_replacement else n - at
        chosen = np.ceil(uniform * left).astype(np.intp) - 1
        drawn[at] = pool[trees, chosen]
        if not with_replacement:
            pool[trees, chosen] = pool[:, left - 1]
    return drawn.T


def _uniforms(seeds: Integers) -> Iterator[Floats]:
    """One stream for each seed, in single precision as in R."""
    states, streams = _states(seeds), np.arange(len(seeds))
    table = np.array(list(islice(states, _DISCARDED, _DISCARDED + _SLOTS))[::-1])
    last = table[1].copy()
    for state in states:
        slot = last // (2**31 // _SLOTS)
        last, table[slot, streams] = table[slot, streams], state
        yield np.minimum((last * (1 / _MODULUS)).astype(np.float32), _LARGEST).astype(np.float64)


def _states(seeds: Integers) -> Iterator[Integers]:
    state = np.abs(seeds).astype(np.int64)
    while True:
        yield (state := state * _MULTIPLIER % _MODULUS)
