"""Keeping within memory: work in chunks, and a quick refusal of results that could never fit."""

import contextlib
import functools
import os
import sys

from rfsrc.utils import cgroups

_CELLS_A_CHUNK = 1 << 21


def row_chunks(n_rows: int, cells_a_row: int) -> list[slice]:
    """Runs of rows whose working arrays stay small."""
    length = max(1, _CELLS_A_CHUNK // max(1, cells_a_row))
    return [slice(start, min(start + length, n_rows)) for start in range(0, n_rows, length)]


def require_memory(n_bytes: float, what: str, way_out: str) -> None:
    limit = _memory_limit()
    if n_bytes > limit:
        raise MemoryError(
            f"{what} would take {n_bytes / 1e9:,.1f} GB, and this machine has "
            f"{limit / 1e9:,.1f} GB. {way_out}"
        )


@functools.cache
def _memory_limit() -> float:
    limits = [cgroups.memory_limit()]  # where the system does not say, NumPy's refusal has to do
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(_physical_memory())
    return min(limits)


def _physical_memory() -> int:
    if sys.platform == "win32":
        import ctypes

        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its own size, and then the total
        if not ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            raise OSError
        return int(status[1])
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
