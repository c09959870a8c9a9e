"""How many threads to use when neither `cores` nor RF_CORES gives a number."""

import functools
import math
import os
import threading

from rfsrc.native.affinity import usable_processors
from rfsrc.native.library import HAS_OPENMP, VECTOR_PATH, engine_file, lib
from rfsrc.utils import cgroups

_limit = threading.local()  # threadpoolctl's, in a build without OpenMP


def count_processors() -> int:
    """Those that the process may run on, and has the quota for."""
    return math.ceil(min(len(usable_processors()), _cpu_quota()))


def default_threads() -> int:
    """What OpenMP's variables or threadpoolctl ask for. joblib sets the former in its workers.

    Call it on the user's thread, since threadpoolctl's limit holds for that thread alone. As in
    scikit-learn, only OMP_NUM_THREADS can ask for more threads than there are processors.
    """
    count, asked = _allowed_threads(), _openmp_variable("OMP_NUM_THREADS")
    if asked is None:
        count = min(count, count_processors())
    elif count == _ALLOWED_AT_IMPORT:  # the variable was read then, and may have been set since
        count = min(count, asked)
    return min(count, _openmp_variable("OMP_THREAD_LIMIT") or count)


def _allowed_threads() -> int:
    if HAS_OPENMP:
        return int(lib.rf_openmp_threads())
    return getattr(_limit, "threads", _ALLOWED_AT_IMPORT)


def _register_with_threadpoolctl() -> None:
    """It limits the OpenMP runtimes that it finds, so an engine without one answers as one."""
    import threadpoolctl

    class Controller(threadpoolctl.LibController):  # type: ignore[misc]
        user_api, internal_api = "openmp", "rfsrc"
        filename_prefixes = (engine_file(VECTOR_PATH).stem,)

        def get_num_threads(self) -> int:
            return _allowed_threads()

        def set_num_threads(self, num_threads: int) -> None:
            _limit.threads = max(1, int(num_threads))

        def get_version(self) -> None:
            return None

    threadpoolctl.register(Controller)


def _openmp_variable(name: str) -> int | None:
    """The first of a list is for the outermost level. OpenMP ignores what it cannot read."""
    first = os.environ.get(name, "").partition(",")[0].strip()
    return int(first) if first.isdecimal() and int(first) else None


@functools.cache
def _cpu_quota() -> float:
    return cgroups.cpu_quota()


if HAS_OPENMP:
    _ALLOWED_AT_IMPORT: int = lib.rf_openmp_threads()
else:
    _ALLOWED_AT_IMPORT = _openmp_variable("OMP_NUM_THREADS") or len(usable_processors())
    _register_with_threadpoolctl()
