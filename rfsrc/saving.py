"""Saving models to a file, and opening them again."""

import os
from pathlib import Path
from typing import Any

from rfsrc.model import registry
from rfsrc.model.interface import FittedModel
from rfsrc.utils import archive


def save(model: object, path: str | os.PathLike[str]) -> None:
    """Write a model to one compact file, which every later release will open.

    The file holds arrays and JSON, and never code. It replaces an earlier one only once it is
    whole.

    Raises:
        ValueError: If the formula uses a function outside the fixed set.
    """
    stored = model._stored_form() if isinstance(model, FittedModel) else registry.pack(model)
    archive.write_archive(Path(path), stored)


def load(path: str | os.PathLike[str]) -> Any:
    """Open a model that `save` wrote. Loading runs no code, and checks all that it reads.

    Raises:
        ValueError: If the file is cut short, altered, of another kind or from a newer release.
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
