"""Lets pickles from earlier releases open: they name modules, classes and fields as they were."""

import importlib
import sys
from collections.abc import Callable
from typing import Any

_HELPERS = ("archive", "arguments", "array_types", "cache", "display", "lazy", "memory", "messages")
_FAMILIES = ("", ".base", ".multivariate", ".rfq", ".survival", ".univariate")

MODULES = {
    **{name: f"utils.{name}" for name in _HELPERS},
    **{f"forest.families{name}": f"model.families{name}" for name in _FAMILIES},
    "analysis.imputation.novelty": "analysis.imputation.out_of_distribution",
    "analysis.importance.noising": "analysis.importance.vimp",
    "analysis.paths": "analysis.time_varying",
    "analysis.quantiles.mates": "analysis.quantiles.leaf_weights",
    "analysis.quantiles.reading": "analysis.quantiles.accessors",
    "forest.families.clock": "model.families.time_axis",
    "forest.rows": "model.rows",
}
CLASSES = {
    ("analysis.quantiles.leaf_weights", "LeafMates"): "LeafWeights",
    ("model.families.time_axis", "Clock"): "TimeAxis",
}
FIELDS = {
    ("forest.model", "Model"): {"clock": "time_axis"},
    ("model.families.base", "Family"): {"clock": "time_axis"},
    ("model.rows", "Rows"): {"x": "stored_x"},
    ("native.arrays", "Table"): {"values": "stored"},
}


def _module(name: str) -> Any:
    return importlib.import_module(f"rfsrc.{name}")


def _renaming(fields: dict[str, str]) -> Callable[[object, dict[str, Any]], None]:
    return lambda self, state: vars(self).update({fields.get(k, k): v for k, v in state.items()})


def install() -> None:
    for old, new in MODULES.items():
        sys.modules[f"rfsrc.{old}"] = _module(new)
    for (module, old), new in CLASSES.items():
        setattr(_module(module), old, getattr(_module(module), new))
    for (module, name), fields in FIELDS.items():
        getattr(_module(module), name).__setstate__ = _renaming(fields)
