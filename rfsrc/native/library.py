"""Loads the build of the engine that suits this processor."""

import ctypes
import importlib
import os
import sys
from pathlib import Path
from typing import Any

from rfsrc.native.affinity import unbound

LIBRARY_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")

try:
    _binding = importlib.import_module("rfsrc.native._binding")
except ModuleNotFoundError as error:
    raise ImportError(
        "rfsrc's C engine is not built. In the source folder, run `pip install .` or `make build`."
    ) from error
ffi: Any = _binding.ffi


def open_library(file: Path) -> Any:
    """It is never unloaded, since a thread may still be inside it when Python exits."""
    return ffi.dlopen(ffi.cast("void *", ctypes.CDLL(str(file))._handle))


def engine_file(vector_path: str) -> Path:
    """In a folder of its own, where no tool takes it for a module."""
    return Path(str(_binding.__file__)).parent / "lib" / f"librfsrc_{vector_path}{LIBRARY_SUFFIX}"


def _usable_vector_paths(baseline: Any) -> list[str]:
    runs = {"baseline": True, "avx2": baseline.rf_cpu_has_avx2()}
    return [path for path in runs if runs[path] and engine_file(path).is_file()]


def _choose_vector_path(usable: list[str]) -> str:
    chosen = os.environ.get("RF_VECTOR") or usable[-1]
    if chosen not in usable:
        raise ImportError(f"RF_VECTOR is {chosen!r}; this machine can run {' or '.join(usable)}.")
    return chosen


with unbound():  # the engine loads OpenMP
    VECTOR_PATHS = _usable_vector_paths(open_library(engine_file("baseline")))
VECTOR_PATH = _choose_vector_path(VECTOR_PATHS)
lib: Any = open_library(engine_file(VECTOR_PATH))
HAS_OPENMP: bool = lib.rf_has_openmp()
