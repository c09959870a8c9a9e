"""The processors that this process may use, which OpenMP's binding of threads can hide.

With OMP_PROC_BIND or OMP_PLACES, an OpenMP runtime binds the thread that loads it to the first of
its places. Later threads, processes and runtimes then take that place for all that there is.
"""

import contextlib
import ctypes
import os
import re
from collections.abc import Iterator
from pathlib import Path

_BINDING_VARIABLES = ("OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY")
_RUNTIME = re.compile(r"/.*/lib[gi]?omp[\d.-][^/\n]*$", re.MULTILINE)
_BIND_TO_PRIMARY = 2  # of omp_proc_bind_t: every thread is to share the first one's place


def usable_processors() -> set[int]:
    """The calling thread's; or if OpenMP has bound it to a place, those of all the places."""
    if not hasattr(os, "sched_getaffinity"):
        return set(range(os.cpu_count() or 1))
    own = os.sched_getaffinity(0)
    if not any(os.environ.get(name) for name in _BINDING_VARIABLES):
        return own
    return own.union(*(place for places in _places() if places[:1] == [own] for place in places))


def run_on(processors: set[int]) -> None:
    """Let the calling thread use these processors, where the system allows it."""
    if hasattr(os, "sched_setaffinity") and os.sched_getaffinity(0) != processors:
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, processors)


@contextlib.contextmanager
def unbound() -> Iterator[None]:
    """A runtime that loads in here sees every usable processor, and leaves the thread as it was."""
    before = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()
    run_on(usable_processors())
    try:
        yield
    finally:
        run_on(before)


def _places() -> Iterator[list[set[int]]]:
    """Those of each runtime that is loaded: a wheel such as scikit-learn's brings its own."""
    try:
        mapped = os.fsdecode(Path("/proc/self/maps").read_bytes())
    except OSError:
        return
    for path in set(_RUNTIME.findall(mapped)):
        with contextlib.suppress(OSError, AttributeError):  # places came with OpenMP 4.5
            runtime = ctypes.CDLL(path, os.RTLD_NOLOAD)
            if runtime.omp_get_proc_bind() != _BIND_TO_PRIMARY:
                yield [_place(runtime, number) for number in range(runtime.omp_get_num_places())]


def _place(runtime: ctypes.CDLL, number: int) -> set[int]:
    processors = (ctypes.c_int * runtime.omp_get_place_num_procs(number))()
    runtime.omp_get_place_proc_ids(number, processors)
    return set(processors)
