"""Explain a library that is not installed, or that cannot read a file."""

import importlib
from typing import Any


def optional_library(module: str, kind: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"Reading {kind} files needs {module}, which cannot be imported. "
            "Install it with: pip install 'rfsrc[files]'"
        ) from error


def damaged(kind: str, error: Exception) -> ValueError:
    """For a library's failure: each has exceptions of its own, and of any type for a cut file."""
    return ValueError(f"it is damaged, or is no {kind} file ({error!s:.200}).")
