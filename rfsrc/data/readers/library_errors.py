"""Explain a library that is not installed, or that cannot read a file."""

import contextlib
import importlib
from collections.abc import Iterator
from typing import Any

from rfsrc.data.readers.size_limits import TooLargeError


def optional_library(module: str, kind: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"Reading {kind} files needs {module}, which cannot be imported. "
            "Install it with: pip install 'rfsrc[files]'"
        ) from error


@contextlib.contextmanager
def reporting_damage(kind: str, hint: str = "") -> Iterator[None]:
    """Each parser has exceptions of its own, and of any type for a cut file."""
    try:
        yield
    except (TooLargeError, MemoryError):
        raise
    except BaseException as error:
        # A panic in Rust is not an Exception, and its class cannot be imported.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise ValueError(f"it is damaged, or is no {kind} file ({error!s:.200}).{hint}") from error
