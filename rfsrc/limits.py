"""The largest data that a model is fitted to, and the refusal of more. See docs/limits.md."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rfsrc.data import Encoded, Schema, Variable, as_frame, encode_training
from rfsrc.data.formula_objects import FormulaLike
from rfsrc.utils.compact import Matrix, largest_sizes

MOST_ROWS = 1_000_000_000  # a tree has up to two nodes a row, numbered in 32 bits
MOST_COLUMNS = 2_000_000
MOST_LEVELS = 100_000  # every split on a factor keeps a bit for each
MOST_CLASSES = 10_000  # every leaf keeps a share for each
MOST_CAUSES = 1_000
LARGEST_OUTCOME = 1e60  # the variance of a squared error sums fourth powers
LARGEST_ESTIMATE = 10 * LARGEST_OUTCOME  # years lost span two times, and sums round
LEAST_TREATMENT_RANGE = 1e-100  # an effect divides by its square
LARGEST_PREDICTOR = 1e300  # imputation sums them


def encode_within_limits(
    formula: "FormulaLike | None", data: Any, **options: Any
) -> tuple[Schema, Encoded]:
    """`encode_training`, for data that the engine can hold and compute with."""
    frame = as_frame(data)
    _require_at_most(MOST_ROWS, frame.shape[0], "The data", "rows", "Use a sample of them.")
    _require_at_most(MOST_COLUMNS, frame.shape[1], "The data", "columns", "Screen them first.")
    schema, encoded = encode_training(formula, frame, **options)
    check_schema(schema)
    if encoded.y is not None:
        check_magnitudes(schema.outcomes, encoded.y, LARGEST_OUTCOME)
    else:  # each variable then serves as an outcome
        check_magnitudes(schema.predictors, encoded.stored_x, LARGEST_OUTCOME)
    return schema, encoded


def check_schema(schema: Schema) -> None:
    for each in schema.predictors:
        if each.kind == "factor":
            way_out = "Leave it out if it labels the rows, or else merge its rare levels."
            _require_at_most(MOST_LEVELS, len(each.levels), repr(each.name), "levels", way_out)
    for each in schema.outcomes:
        way_out = "Convert it if it should be a number, or else merge its rare classes."
        _require_at_most(MOST_CLASSES, len(each.levels), repr(each.name), "classes", way_out)
    way_out = "Check that it is the status, or merge its rare causes."
    _require_at_most(MOST_CAUSES, len(schema.causes), "The status", "causes", way_out)


def check_magnitudes(variables: Sequence[Variable], values: Matrix, largest: float) -> None:
    sizes = largest_sizes(values)
    if len(over := np.flatnonzero(sizes > largest)):
        raise ValueError(
            f"{variables[over[0]].name!r} holds a value of size {sizes[over[0]]:.3g}, and above "
            f"{largest:g} the arithmetic on it would overflow. Rescale it, or take its logarithm."
        )


def _require_at_most(most: int, count: int, owner: str, things: str, way_out: str) -> None:
    if count > most:
        raise ValueError(f"{owner} has {count:,} {things}, and the limit is {most:,}. {way_out}")
