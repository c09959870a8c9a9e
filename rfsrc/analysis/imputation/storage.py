"""A learnt imputer as JSON types and arrays, and back."""

from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.imputation.imputer import Columns, Imputer, Learner
from rfsrc.analysis.imputation.out_of_distribution import N_QUANTILES
from rfsrc.data import Schema
from rfsrc.data.codes import Codes, as_factor, whole_values
from rfsrc.data.indexes import pack_index, unpack_index
from rfsrc.forest.storage import pack_forest, unpack_forest
from rfsrc.limits import LARGEST_OUTCOME
from rfsrc.native.validation import check_values
from rfsrc.utils import arguments
from rfsrc.utils.archive import Archive, require
from rfsrc.utils.array_types import Arrays, Floats


def pack_imputer(imputer: Imputer) -> tuple[dict[str, Any], Arrays]:
    columns, learners = imputer._columns, []
    description: dict[str, Any] = {"schema": columns.schema.to_json(), "seed": imputer.seed}
    arrays = {name: getattr(columns, name) for name in ("typical", "scales", "is_integer")}
    arrays |= {f"codes/{at}": own for at, own in (columns.codes or {}).items()}
    for number, learner in enumerate(imputer._learners):
        own, own_arrays = pack_forest(learner.forest)
        learners.append(own)
        arrays |= {f"learners/{number}/{name}": array for name, array in own_arrays.items()}
    if imputer._references is not None:
        arrays["references"] = imputer._references
    if imputer._completed is not None:
        arrays["ximp"], index = imputer._completed
        description["index"], index_arrays = pack_index(index)
        arrays |= index_arrays
    return description | {"learners": learners}, arrays


def unpack_imputer(stored: Archive) -> Imputer:
    columns = _read_columns(stored)
    records = enumerate(stored.description["learners"])
    learners = tuple(_read_learner(stored, columns, number, own) for number, own in records)
    require(0 < len(learners) == len({each.target for each in learners}), "its targets are amiss")
    references = stored.optional("references", np.float64, len(learners) + 1, N_QUANTILES)
    if references is not None:
        in_order = np.isfinite(references).all() and (np.diff(references) >= 0).all()
        require(in_order, "the references are out of order")
    seed = arguments.as_seed(stored.description["seed"])
    return Imputer(columns, learners, references, _read_completed(stored, columns.schema), seed)


def _read_columns(stored: Archive) -> Columns:
    schema = Schema.from_json(stored.description["schema"])
    plain = all(each.transform is None for each in schema.predictors)
    require(plain and not schema.outcomes, "its variables are not plain columns")
    p = len(schema.predictors)
    typical, scales = (stored.array(name, np.float64, p) for name in ("typical", "scales"))
    _check_complete(typical[None], schema, "the typical values")
    require((scales > 0).all(), "a scale is not positive")
    is_integer = stored.array("is_integer", np.bool_, p)
    return Columns(schema, typical, scales, is_integer, _read_codes(stored, schema))


def _read_codes(stored: Archive, schema: Schema) -> Codes:
    codes = {}
    for at, variable in enumerate(schema.predictors):
        if (own := stored.optional(f"codes/{at}", np.float64, None)) is not None:
            in_order = len(own) > 1 and np.array_equal(own, whole_values(variable, own))
            require(in_order and np.abs(own).max() <= LARGEST_OUTCOME, "a column's codes are amiss")
            codes[at] = own
    return codes


def _read_learner(stored: Archive, columns: Columns, number: int, description: Any) -> Learner:
    variables = columns.schema.predictors
    forest = unpack_forest(stored.folder(f"learners/{number}", description))
    schema, places = forest.model.schema, {each: at for at, each in enumerate(variables)}
    targets = places | {
        as_factor(variables[at], own): at for at, own in (columns.codes or {}).items()
    }
    known = set(schema.predictors) <= set(places) and set(schema.outcomes) <= set(targets)
    require(known and schema.response == "single", "a forest does not fit the columns")
    predictors = np.array([places[each] for each in schema.predictors])
    return Learner(forest, targets[schema.outcomes[0]], predictors)


def _read_completed(stored: Archive, schema: Schema) -> tuple[Floats, pd.Index] | None:
    x = stored.optional("ximp", np.float64, None, len(schema.predictors))
    if x is None:
        return None
    _check_complete(x, schema, "the completed rows")
    return x, unpack_index(stored.description["index"], stored, len(x))


def _check_complete(x: Floats, schema: Schema, what: str) -> None:
    require(not np.isnan(x).any(), f"{what} hold a missing value")
    check_values(x, [each.n_levels for each in schema.predictors], what)
