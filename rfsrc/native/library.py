"""Loads the build of the engine that suits this processor."""

import importlib
import importlib.util
import os
from typing import Any

from rfsrc.native.affinity import unbound


def _usable_vector_paths(baseline: Any) -> list[str]:
    usable = ["baseline"]
    if baseline.lib.rf_cpu_has_avx2() and importlib.util.find_spec("rfsrc.native._engine_avx2"):
        usable.append("avx2")
    return usable


def _choose_vector_path(baseline: Any) -> str:
    usable = _usable_vector_paths(baseline)
    chosen = os.environ.get("RF_VECTOR") or usable[-1]
    if chosen not in usable:
        raise ImportError(f"RF_VECTOR is {chosen!r}; this machine can run {' or '.join(usable)}.")
    return chosen


try:
    with unbound():  # the engine loads OpenMP
        _baseline = importlib.import_module("rfsrc.native._engine_baseline")
except ModuleNotFoundError as error:
    raise ImportError(
        "rfsrc's C engine is not built for this Python. In the source folder, run `pip install .` "
        "or `make build`."
    ) from error

VECTOR_PATHS = _usable_vector_paths(_baseline)
VECTOR_PATH = _choose_vector_path(_baseline)
_engine = importlib.import_module(f"rfsrc.native._engine_{VECTOR_PATH}")
ffi: Any = _engine.ffi
lib: Any = _engine.lib
HAS_OPENMP: bool = lib.rf_has_openmp()
