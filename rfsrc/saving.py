"""Saving models to a file, and opening them again."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rfsrc import archive
from rfsrc.analysis.imputation.imputer import Imputer
from rfsrc.analysis.imputation.storage import pack_imputer, unpack_imputer
from rfsrc.analysis.quantiles.results import QuantileFit
from rfsrc.analysis.quantiles.storage import pack_quantile_fit, unpack_quantile_fit
from rfsrc.forest.fit import Fit
from rfsrc.forest.storage import pack_fit, unpack_fit
from rfsrc.grf import Forest
from rfsrc.grf.storage import pack_generalized, unpack_generalized
from rfsrc.optimal.results import OptimalSurvivalTree
from rfsrc.optimal.storage import pack_tree, unpack_tree


@dataclass(frozen=True)
class _Kind:
    """A class of model. `unpack` raises one of `archive.FAULTS` for anything amiss."""

    model_type: type
    pack: Callable[[Any], tuple[dict[str, Any], dict[str, Any]]]
    unpack: Callable[[archive.Archive], Any]


_KINDS = {  # a subclass comes before its base
    "quantile forest": _Kind(QuantileFit, pack_quantile_fit, unpack_quantile_fit),
    "forest": _Kind(Fit, pack_fit, unpack_fit),
    "imputer": _Kind(Imputer, pack_imputer, unpack_imputer),
    "optimal survival tree": _Kind(OptimalSurvivalTree, pack_tree, unpack_tree),
    "generalized forest": _Kind(Forest, pack_generalized, unpack_generalized),
}


def save(model: object, path: str | os.PathLike[str]) -> None:
    """Write a model to one compact file, which every later release will open.

    The file holds arrays and JSON, and never code. It replaces an earlier one only once it is
    whole.

    Raises:
        ValueError: If the formula uses a function outside the fixed set.
    """
    for name, kind in _KINDS.items():
        if isinstance(model, kind.model_type):
            archive.write_archive(Path(path), archive.Archive(name, *kind.pack(model)))
            return
    raise TypeError(f"save takes a fitted model and then a path; got {type(model).__name__}.")


def load(path: str | os.PathLike[str]) -> Any:
    """Open a model that `save` wrote. Loading runs no code, and checks all that it reads.

    Raises:
        ValueError: If the file is cut short, altered, of another kind or from a newer release.
    """
    with Path(path).open("rb") as file:
        try:
            stored = archive.read_archive(file)
            archive.require(stored.kind in _KINDS, f"it holds an unknown kind, {stored.kind!r:.40}")
            return _KINDS[stored.kind].unpack(stored)
        except archive.NewerFormatError as error:
            raise ValueError(f"{path} {error}") from None
        except archive.FAULTS as error:
            raise ValueError(
                f"{path} is damaged, or is not an rfsrc model file: {error!s:.300}"
            ) from error
