"""Saving models to a file, and opening them again."""

import os
from pathlib import Path
from typing import Any

from rfsrc.forest import shards
from rfsrc.from_r import is_r_file, read_r_fit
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


def load(
    path: str | os.PathLike[str], *, name: str | None = None, encoding: str | None = None
) -> Any:
    """Open a model that `save` wrote, or a forest that R's randomForestSRC saved.

    Loading runs no code, needs no R, and checks all that it reads.

    Args:
        path: The model file, the folder of a forest that was grown with `shards`, or R's .rds, .rda
            or .RData file.
        name: Which fit to load from an R file that holds several, such as "fit2" or "models$fit2".
        encoding: The encoding of an R file's text, such as "cp1252", if an error asks for it.

    Returns:
        The model, of the same class as the one that was saved. R's forest becomes a `Fit`, whose
        predictions and curves are R's.

    Raises:
        ValueError: If the file is truncated, altered, of another kind or from a newer release, or
            if R's fit cannot be reproduced.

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
    if (Path(path) / shards.MAIN_FILE).is_file():
        path = Path(path) / shards.MAIN_FILE
    with Path(path).open("rb") as file:
        if is_r_file(file):
            return read_r_fit(file, name, encoding)
        if name is not None or encoding is not None:
            raise ValueError(f"name and encoding are for R's files, and {path} is not one.")
        try:
            if (stored := archive.read_archive(file)).kind == shards.SHARDED:
                return shards.unpack_sharded(Path(path).parent, stored)
            return registry.unpack(stored)
        except archive.NewerFormatError as error:
            raise ValueError(f"{path} {error}") from None
        except archive.FAULTS as error:
            raise ValueError(
                f"{path} is damaged, or is not an rfsrc model file: {error!s:.300}"
            ) from error
