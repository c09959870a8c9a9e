"""The 64-bit keys from which the engine's random streams start."""

import hashlib

import numpy as np

from rfsrc.utils.array_types import Keys
from rfsrc.utils.compact import Matrix, as_doubles, take_rows
from rfsrc.utils.memory import row_chunks

_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)


def seed_key(seed: int, purpose: str) -> int:
    """Unrelated keys for any two integers, however near or large, and for any two purposes."""
    digest = hashlib.blake2b(f"{purpose} {seed:x}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


def numbered_keys(key: int, first: int, count: int) -> Keys:
    return _mix(np.uint64(key) + np.arange(first, first + count, dtype=np.uint64) * _GOLDEN_GAMMA)


def content_keys(key: int, x: Matrix) -> Keys:
    """A key for each row with a missing value, which depends on its values and not on its batch."""
    keys, of_columns = np.zeros(len(x), dtype=np.uint64), numbered_keys(key, 0, x.shape[1])
    for rows in row_chunks(*x.shape):
        values = as_doubles(take_rows(x, rows))
        incomplete = np.flatnonzero(np.isnan(values.sum(axis=1)))
        bits = np.where(np.isnan(values[incomplete]), np.inf, values[incomplete]).view(np.uint64)
        keys[rows.start + incomplete] = _mix(bits ^ of_columns).sum(axis=1)
    return keys


def _mix(z: Keys) -> Keys:
    """The finaliser of SplitMix64."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))
