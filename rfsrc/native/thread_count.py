"""How many threads to use when neither `cores` nor RF_CORES gives a number."""

import functools
import math
import os

from rfsrc.native.affinity import usable_processors
from rfsrc.native.library import lib
from rfsrc.utils import cgroups

_OPENMP_AT_IMPORT = lib.rf_openmp_threads()


def count_processors() -> int:
    """Those that the process may run on, and has the quota for."""
    return math.ceil(min(len(usable_processors()), _cpu_quota()))


def default_threads() -> int:
    """What OpenMP's variables or threadpoolctl ask for. joblib sets the former in its workers.

    Call it on the user's thread, since threadpoolctl's limit holds for that thread alone. As in
    scikit-learn, only OMP_NUM_THREADS can ask for more threads than there are processors.
    """
    count, asked = int(lib.rf_openmp_threads()), _openmp_variable("OMP_NUM_THREADS")
    if asked is None:
        count = min(count, count_processors())
    elif count == _OPENMP_AT_IMPORT:  # the runtime reads it only once, and a serial build never
        count = min(count, asked)
    return min(count, _openmp_variable("OMP_THREAD_LIMIT") or count)


def _openmp_variable(name: str) -> int | None:
    """The first of a list is for the outermost level. OpenMP ignores what it cannot read."""
    first = os.environ.get(name, "").partition(",")[0].strip()
    return int(first) if first.isdecimal() and int(first) else None


@functools.cache
def _cpu_quota() -> float:
    return cgroups.cpu_quota()
