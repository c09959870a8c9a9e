"""A quick refusal of results that could never fit, before the system has to kill the process."""

import contextlib
import functools
import os
from pathlib import Path

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(n_bytes: float, what: str, way_out: str) -> None:
    limit = _memory_limit()
    if n_bytes > limit:
        raise MemoryError(
            f"{what} would take {n_bytes / 1e9:,.1f} GB, and this machine has "
            f"{limit / 1e9:,.1f} GB. {way_out}"
        )


@functools.cache
def _memory_limit() -> float:
    limits = [float("inf")]  # where the system does not say, NumPy's own refusal has to do
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text(encoding="ascii")))
    return min(limits)
