"""A quantile fit as JSON types and arrays, and back."""

from dataclasses import asdict
from typing import Any

from rfsrc.analysis.quantiles.results import QuantileFit, QuantileOptions, has_numeric_outcome
from rfsrc.forest.storage import pack_fit, unpack_fit
from rfsrc.utils.archive import Archive, require
from rfsrc.utils.array_types import Arrays


def pack_quantile_fit(fit: QuantileFit) -> tuple[dict[str, Any], Arrays]:
    description, arrays = pack_fit(fit)
    return description | {"quantreg": asdict(fit._options)}, arrays


def unpack_quantile_fit(stored: Archive) -> QuantileFit:
    outputs = unpack_fit(stored)._outputs
    require(has_numeric_outcome(outputs.model.family), "it has no numeric outcome")
    require(outputs.rows is not None, "it has no training rows")
    return QuantileFit(
        outputs, outputs, QuantileOptions().changed(**stored.description["quantreg"])
    )
