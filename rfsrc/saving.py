"""Saving models to a file, and opening them again."""

import os
from pathlib import Path
from typing import Any

from rfsrc.model import registry
from rfsrc.model.interface import FittedModel
from rfsrc.utils import archive


def save(model: object, path: str | os.PathLike[str]) -> None:
    """Save a model in one compact file, which every later release will open.

    The file holds arrays and JSON, and never code. It replaces an existing file only once it has
    been written in full.

    Args:
        model: Any fitted model, or an imputer.
        path: The file to write.

    Returns:
        None. Use `load` to open the file.

    Raises:
        ValueError: If the formula uses a function outside the fixed set that a file can hold.

    Examples:
        >>> import tempfile
        >>> import rfsrc as rf
        >>> mtcars = rf.datasets.load("mtcars")
        >>> fit = rf.rfsrc("mpg ~ .", mtcars, ntree=50, seed=1)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     rf.save(fit, f"{folder}/cars.rfsrc")
        ...     rf.load(f"{folder}/cars.rfsrc").ntree
        50
    """
    stored = model._stored_form() if isinstance(model, FittedModel) else registry.pack(model)
    archive.write_archive(Path(path), stored)


def load(path: str | os.PathLike[str]) -> Any:
    """Open a model that `save` wrote. Loading runs no code, and checks all that it reads.

    Args:
        path: The model file.

    Returns:
        The model, of the same class as the one that was saved.

    Raises:
        ValueError: If the file is truncated, altered, of another kind or from a newer release.

    Examples:
        >>> import tempfile
        >>> import rfsrc as rf
        >>> mtcars = rf.datasets.load("mtcars")
        >>> fit = rf.rfsrc("mpg ~ .", mtcars, ntree=50, seed=1)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     rf.save(fit, f"{folder}/cars.rfsrc")
        ...     loaded = rf.load(f"{folder}/cars.rfsrc")
        >>> loaded.predict(mtcars).predicted.equals(fit.predict(mtcars).predicted)
        True
    """
    with Path(path).open("rb") as file:
        try:
            return registry.unpack(archive.read_archive(file))
        except archive.NewerFormatError as error:
            raise ValueError(f"{path} {error}") from None
        except archive.FAULTS as error:
            raise ValueError(
                f"{path} is damaged, or is not an rfsrc model file: {error!s:.300}"
            ) from error
