"""The kinds of model, and the plots of results. rfsrc/kinds.py fills these tables.

A result's `plot` method looks its function up here, so that it need not import the plots above it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from rfsrc.model.predictor_storage import holds_compact_predictors
from rfsrc.utils.archive import Archive, require
from rfsrc.utils.array_types import Arrays

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_T = TypeVar("_T")


@dataclass(frozen=True)
class Kind:
    """A class of model that has a `predict` method.

    Attributes:
        name: What a model file calls it.
        unpack: Raises one of `archive.FAULTS` for anything amiss.
        version: The first version of the model file that can hold it. `pack` gives a later one, for
            a model that needs it, under the key "version".
    """

    name: str
    model_type: type
    pack: Callable[[Any], tuple[dict[str, Any], Arrays]]
    unpack: Callable[[Archive], Any]
    plot: Callable[..., "Figure"] | None = None
    version: int = 1


_KINDS: dict[type, Kind] = {}
_PLOTS: dict[type, Callable[..., "Figure"]] = {}


def register(kind: Kind) -> None:
    """Let `predict`, `plot`, `save` and `load` take it."""
    _KINDS[kind.model_type] = kind
    if kind.plot is not None:
        register_plot(kind.model_type, kind.plot)


def register_plot(result_type: type, plot: Callable[..., "Figure"]) -> None:
    _PLOTS[result_type] = plot


def _nearest(table: dict[type, _T], obj: object) -> _T | None:
    return next((table[each] for each in type(obj).__mro__ if each in table), None)


def kind_of(model: object) -> Kind | None:
    return _nearest(_KINDS, model)


def pack(model: object) -> Archive:
    if (kind := kind_of(model)) is None:
        raise TypeError(f"save takes a fitted model and then a path; got {type(model).__name__}.")
    description, arrays = kind.pack(model)
    version = description.pop("version", kind.version)
    return Archive(
        kind.name, description, arrays, max(version, 2 * holds_compact_predictors(arrays))
    )


def unpack(stored: Archive) -> Any:
    by_name = {kind.name: kind for kind in _KINDS.values()}
    require(stored.kind in by_name, f"it holds an unknown kind, {stored.kind!r:.40}")
    return by_name[stored.kind].unpack(stored)


def draw(obj: object, /, *args: Any, **options: Any) -> "Figure":
    if (plot := _nearest(_PLOTS, obj)) is None:
        raise TypeError(f"plot takes a fit or a prediction; got {type(obj).__name__}.")
    return plot(obj, *args, **options)
