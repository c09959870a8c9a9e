"""A Cox model as JSON types and arrays, and back. Nothing that is read is trusted."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from rfsrc import limits
from rfsrc.data import Schema
from rfsrc.linear.cox import CoxModel, check_cox_options
from rfsrc.linear.cox_estimates import CoxEstimates
from rfsrc.linear.design import Design, layout
from rfsrc.model.row_storage import pack_rows, read_rows
from rfsrc.utils.archive import Archive, require
from rfsrc.utils.array_types import Arrays, Floats


def pack_cox(model: CoxModel) -> tuple[dict[str, Any], Arrays]:
    rows, arrays = pack_rows(model._own_rows)
    fitted = model._fitted
    arrays |= pack_design(fitted.design) | {"coefficients": fitted.coefficients}
    arrays |= {"penalties": fitted.penalties, "hazards": fitted.hazards}
    return {
        "schema": model._schema.to_json(),
        "options": asdict(model._options),
        "rows": rows,
    }, arrays


def unpack_cox(stored: Archive) -> CoxModel:
    schema, given = Schema.from_json(stored.description["schema"]), stored.description["options"]
    limits.check_schema(schema)
    require(schema.causes and given["seed"] is not None, "it is not a model of survival")
    options = check_cox_options(**given | {"penalty": None})
    if given["penalty"] is not None:
        options = replace(options, penalty=check_cox_options(**given | {"folds": None}).penalty)
    rows, design = read_rows(stored, schema, None), read_design(stored, schema)
    require(not np.isnan(rows.y).any() and rows.y[:, 1].any(), "an outcome is missing")
    times, width = np.unique(rows.y[rows.y[:, 1] > 0, 0]), len(schema.causes)
    coefficients = read_finite(stored, "coefficients", len(design.levels), width)
    penalties, hazards = (
        read_finite(stored, "penalties", width),
        read_finite(stored, "hazards", len(times), width),
    )
    require((hazards >= 0).all(), "a hazard is negative")
    return CoxModel(
        schema, rows, options, CoxEstimates(design, coefficients, penalties, times, hazards)
    )


def pack_design(design: Design) -> Arrays:
    return {"design/centres": design.centres, "design/scales": design.scales}


def read_design(stored: Archive, schema: Schema) -> Design:
    variables, levels = layout(schema)
    scales = stored.array("design/scales", np.float64, len(levels))
    require((scales > 0).all(), "a column has no scale")
    return Design(variables, levels, read_finite(stored, "design/centres", len(levels)), scales)


def read_finite(stored: Archive, name: str, *shape: int) -> Floats:
    values = stored.array(name, np.float64, *shape)
    require((np.abs(values) <= limits.LARGEST_ESTIMATE).all(), f"{name!r} is missing or too large")
    return values
