"""The 64-bit keys from which the engine's random streams start."""

import hashlib

import numpy as np

from rfsrc.utils.array_types import Floats, Keys

_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)


def seed_key(seed: int, purpose: str) -> int:
    """Unrelated keys for any two integers, however near or large, and for any two purposes."""
    digest = hashlib.blake2b(f"{purpose} {seed:x}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


def numbered_keys(key: int, first: int, count: int) -> Keys:
    return _mix(np.uint64(key) + np.arange(first, first + count, dtype=np.uint64) * _GOLDEN_GAMMA)


def content_keys(key: int, x: Floats) -> Keys:
    """A key for each row with a missing value, which depends on its values and not on its batch."""
    keys = np.zeros(len(x), dtype=np.uint64)
    incomplete = np.flatnonzero(np.isnan(x.sum(axis=1)))
    bits = np.where(np.isnan(x[incomplete]), np.inf, x[incomplete]).view(np.uint64)
    keys[incomplete] = _mix(bits ^ numbered_keys(key, 0, x.shape[1])).sum(axis=1)
    return keys


def _mix(z: Keys) -> Keys:
    """The finaliser of SplitMix64."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))
