"""A model of `rfsrc_auto` as JSON types and arrays, and back. Nothing that is read is trusted."""

from dataclasses import replace
from typing import Any

import numpy as np

from rfsrc import limits
from rfsrc.auto.fitting import check_outcome
from rfsrc.auto.model import NA_ACTIONS, AutoModel, Mixture
from rfsrc.auto.parts import ForestPart, LinearPart, n_equations
from rfsrc.data import Schema
from rfsrc.forest.storage import pack_forest, unpack_forest
from rfsrc.linear.score_design import N_KNOTS, ScoreDesign
from rfsrc.linear.storage import read_finite
from rfsrc.model.row_storage import arrays_of, pack_rows, read_rows, under
from rfsrc.model.rows import Rows
from rfsrc.native.runner import Runner
from rfsrc.native.validation import read_counts, within
from rfsrc.utils import arguments
from rfsrc.utils.archive import Archive, require
from rfsrc.utils.array_types import Arrays


def pack_auto(model: AutoModel) -> tuple[dict[str, Any], Arrays]:
    mixture, forests = model._mixture, []
    rows, arrays = pack_rows(model._training_rows)
    arrays |= arrays_of(mixture) | arrays_of(mixture.linear)
    arrays |= under("design", arrays_of(mixture.linear.design))
    for number, part in enumerate(mixture.forests):
        own, own_arrays = pack_forest(replace(part.forest, training=None))
        del own["schema"]
        forests.append(own | {"name": part.name})
        inbag = part.forest.training_rows("Saving").inbag
        arrays |= under(f"forests/{number}", own_arrays | {"inbag": np.asarray(inbag)})
    description = {"schema": model._schema.to_json(), "rows": rows, "forests": forests}
    return description | {"na_action": model._na_action, "seed": model.seed}, arrays


def unpack_auto(stored: Archive) -> AutoModel:
    described = stored.description
    schema = Schema.from_json(described["schema"])
    limits.check_schema(schema)
    check_outcome(schema)
    rows = read_rows(stored, schema, None)
    require(not np.isnan(rows.y).any(), "an outcome is missing")
    require(not schema.causes or rows.y[:, 1].any(), "it has no events")
    forests = [_read_forest(stored, number, rows) for number in range(len(described["forests"]))]
    linear = _read_linear(stored, schema, rows)
    weights = stored.array("weights", np.float64, len(linear.coefficients), len(forests) + 1)
    are_shares = (weights >= 0).all() and np.allclose(weights.sum(axis=1), 1)
    require(forests and are_shares, "the weights of its parts are amiss")
    na_action = arguments.choice("na_action", described["na_action"], NA_ACTIONS)
    seed = arguments.as_seed(int(described["seed"]))
    return AutoModel(Mixture(forests, linear, weights), na_action, seed, Runner())


def _read_forest(stored: Archive, number: int, rows: Rows) -> ForestPart:
    description = stored.description["forests"][number] | {"schema": stored.description["schema"]}
    own = stored.folder(f"forests/{number}", description)
    forest = unpack_forest(own)
    inbag = read_counts(own, "inbag", len(forest.trees), len(rows))
    return ForestPart(
        str(description["name"]), replace(forest, training=replace(rows, inbag=inbag))
    )


def _read_linear(stored: Archive, schema: Schema, rows: Rows) -> LinearPart:
    variables = stored.array("design/variables", np.int64, None)
    count = len(variables)
    require(count and within(variables, 0, len(schema.predictors)), "a column is of no variable")
    scales = stored.array("design/scales", np.float64, count)
    knots, heights = (
        read_finite(stored, f"design/{each}", count, N_KNOTS) for each in ("knots", "heights")
    )
    require((scales > 0).all() and (np.diff(knots) >= 0).all(), "a column is amiss")
    levels, centres = (
        stored.array("design/levels", np.int64, count),
        read_finite(stored, "design/centres", count),
    )
    design = ScoreDesign(variables, levels, centres, scales, knots, heights)
    folds = stored.array("folds", np.int64, len(rows))
    require(
        within(folds, 0, len(rows)) and np.bincount(folds).all() and folds.any(),
        "the folds are amiss",
    )
    coefficients = read_finite(
        stored, "coefficients", int(folds.max()) + 2, count, n_equations(schema)
    )
    return LinearPart(schema, rows, folds, design, coefficients)
