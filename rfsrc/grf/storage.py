"""A generalized forest as JSON types and arrays, and back.

The leaves' statistics are not stored: loading works them out again from the training rows.
"""

from dataclasses import asdict, fields, replace
from typing import Any, get_origin

import numpy as np
import pandas as pd

from rfsrc.data import Schema
from rfsrc.data.indexes import pack_index, unpack_index
from rfsrc.grf.base import Forest
from rfsrc.grf.boosting import BoostedRegressionForest, Boosting, residuals_of
from rfsrc.grf.causal import CausalForest, InstrumentalForest
from rfsrc.grf.causal_survival import CausalSurvivalForest
from rfsrc.grf.ll_regression import LLRegressionForest
from rfsrc.grf.options import Options, Setup
from rfsrc.grf.probability import ProbabilityForest
from rfsrc.grf.quantile import QuantileForest
from rfsrc.grf.regression import MultiRegressionForest, RegressionForest
from rfsrc.grf.sample import Sample, table_of
from rfsrc.grf.slopes import LMForest, MultiArmCausalForest
from rfsrc.grf.survival import SurvivalForest, increasing_times
from rfsrc.grf.tuning import STATUSES, Tuning, TuningOutput
from rfsrc.limits import LARGEST_ESTIMATE
from rfsrc.model.predictor_storage import pack_predictors, read_predictors
from rfsrc.native.runner import Runner
from rfsrc.native.trees import Trees
from rfsrc.native.validation import check_sizes, read_trees, within
from rfsrc.utils import arguments
from rfsrc.utils.archive import Archive, require
from rfsrc.utils.array_types import Arrays

_TYPES: dict[str, type[Forest]] = {
    each._name: each
    for each in (
        *(CausalForest, CausalSurvivalForest, InstrumentalForest, LLRegressionForest, LMForest),
        *(MultiArmCausalForest, MultiRegressionForest, ProbabilityForest, QuantileForest),
        *(RegressionForest, SurvivalForest),
    )
}


def pack_generalized(forest: Forest) -> tuple[dict[str, Any], Arrays]:
    sample, trees = forest._setup.sample, forest._trees
    index, arrays = pack_index(sample.index)
    bare = replace(trees, values=trees.values[:, :0])
    arrays |= {f"trees/{name}": array for name, array in bare.stored_arrays().items()}
    rows = pack_predictors(sample.x.stored) | {
        "weights": sample.weights,
        "clusters": sample.clusters,
    }
    arrays |= {f"rows/{name}": array for name, array in rows.items() if array is not None}
    arrays["rows/roles"] = forest._roles
    description: dict[str, Any] = {
        "type": forest._name,
        "schema": sample.schema.to_json(),
        "options": asdict(forest._setup.options),
        "rows": {"index": index, "named": sample.named, "equalized": sample.equalized},
        "fields": {
            name: _pack_field(f"fields/{name}", value, arrays)
            for name, value in forest._own_fields().items()
        },
    }
    if (tuned := forest.tuning_output) is not None and forest._setup.tuning is not None:
        error = None if np.isnan(tuned.error) else tuned.error
        outcome = {"status": tuned.status, "error": error}
        description["tuning"] = forest._setup.tuning.as_arguments() | outcome
        arrays["tuning"] = tuned.grid.to_numpy(np.float64)
    return description, arrays


def _pack_field(key: str, value: Any, arrays: Arrays) -> Any:
    """A plain value as it is. Otherwise its array is added, and this gives its labels."""
    if not isinstance(value, np.ndarray | pd.Series | pd.DataFrame):
        return value
    labels = value.columns if isinstance(value, pd.DataFrame) else None
    if isinstance(value, pd.Series) and isinstance(value.dtype, pd.CategoricalDtype):
        labels, value = value.cat.categories, value.cat.codes
    arrays[key] = np.asarray(value, np.float64)
    if labels is None:
        return None
    record, label_arrays = pack_index(labels, f"{key}.labels")
    arrays |= label_arrays
    return {"count": len(labels), "labels": record}


def unpack_generalized(stored: Archive) -> Forest:
    description = stored.description
    require(description["type"] in _TYPES, "it holds an unknown type of forest")
    forest_type, sample = _TYPES[description["type"]], _read_sample(stored)
    options = Options.checked(description["options"], len(sample.names))
    trees = _read_trees(stored, sample, options)
    roles = np.ascontiguousarray(stored.array("rows/roles", np.uint8, len(trees), len(sample)))
    own = {
        each.name: _read_field(stored, each.name, each.type, sample.index)
        for each in fields(forest_type)[len(fields(Forest)) :]
    }
    options = replace(options, compute_oob_predictions=False)
    setup = Setup(sample, options, Runner(), *_read_tuning(stored, options))
    return forest_type(setup, **own)._filled(trees, roles)


def _read_trees(stored: Archive, sample: Sample, options: Options) -> Trees:
    trees = read_trees(stored, sample.x.n_levels, 0, None)
    require(len(trees) == options.num_trees, "the number of trees is wrong")
    require(np.isin(trees.covers["missing_left"], (0, 1)).all(), "a missing value has no way to go")
    return trees


def _read_tuning(stored: Archive, options: Options) -> tuple[Tuning | None, TuningOutput | None]:
    record = stored.description.get("tuning", {})
    if (tuning := Tuning.checked(record, options.honesty)) is None:
        return None, None
    params = {name: getattr(options, name) for name in tuning.parameters}
    trials = stored.array("tuning", np.float64, tuning.num_reps, 1 + len(params))
    require(np.isfinite(trials[:, 1:]).all(), "a trial has impossible options")
    grid = pd.DataFrame(trials, columns=["error", *params])
    grid = grid.astype({name: type(value) for name, value in params.items()})
    error = np.nan if record["error"] is None else float(record["error"])
    status = arguments.choice("the status of tuning", record["status"], STATUSES)
    return tuning, TuningOutput(status, params, error, grid)


def _read_sample(stored: Archive) -> Sample:
    schema, rows = Schema.from_json(stored.description["schema"]), stored.description["rows"]
    values = read_predictors(stored, "rows", schema, None)
    n, x = len(values), table_of(schema, values)
    require(n > 0, "there are no training rows")
    if (weights := stored.optional("rows/weights", np.float64, n)) is not None:
        weights = arguments.weights("weights", weights, n, "rows")
    if (clusters := stored.optional("rows/clusters", np.int64, n)) is not None:
        require(within(clusters, 0, n) and np.bincount(clusters).all(), "a cluster is misnumbered")
    named, equalized = (arguments.flag(name, rows[name]) for name in ("named", "equalized"))
    index = unpack_index(rows["index"], stored, n)
    return Sample(schema, x, index, named, weights, clusters, equalized)


def _read_field(stored: Archive, name: str, kind: Any, index: pd.Index) -> Any:
    key, record = f"fields/{name}", stored.description["fields"][name]
    if kind in (bool, int, float, str):
        require(type(record) is kind, f"{name} is of the wrong type")
        return record
    if get_origin(kind) is tuple:
        require(all(map(arguments.is_number, record)), f"{name} must hold numbers")
        return tuple(record)
    if kind not in (pd.Series, pd.DataFrame):
        return increasing_times(stored.array(key, np.float64, None))
    labels = record and unpack_index(record["labels"], stored, record["count"], f"{key}.labels")
    shape = (len(index), len(labels)) if kind is pd.DataFrame else (len(index),)
    values = arguments.numbers(name, stored.array(key, np.float64, *shape))
    check_sizes(values, LARGEST_ESTIMATE**2, name)
    if kind is pd.DataFrame:
        return pd.DataFrame(values, index, labels)
    if labels is None:
        return pd.Series(values, index, name=name.removesuffix("_orig"))
    require(within(values, 0, len(labels)), f"{name} holds an unknown level")
    levels = pd.Categorical.from_codes(values.astype(np.int64), labels)
    return pd.Series(levels, index, name=name.removesuffix("_orig"))


def pack_boosted(boosted: BoostedRegressionForest) -> tuple[dict[str, Any], Arrays]:
    """The first step as a forest, and only the trees of the others."""
    description, arrays = pack_generalized(boosted.forests[0])
    for step, forest in enumerate(boosted.forests[1:], 1):
        own = pack_generalized(forest)[1].items()
        arrays |= {f"steps/{step}/{name}": v for name, v in own if name.startswith("trees/")}
    steps = {"boosting": asdict(boosted._boosting), "n_forests": len(boosted.forests)}
    return description | steps, arrays


def unpack_boosted(stored: Archive) -> BoostedRegressionForest:
    first = unpack_generalized(stored)
    if type(first) is not RegressionForest:
        raise ValueError("its first step is not a regression forest")
    forests, setup = [first], first._setup.with_options()
    for step in range(1, arguments.whole("n_forests", stored.description["n_forests"], 1)):
        prefix = f"steps/{step}/"
        own = {k.removeprefix(prefix): v for k, v in stored.arrays.items() if k.startswith(prefix)}
        trees = _read_trees(replace(stored, arrays=own), setup.sample, setup.options)
        forest = RegressionForest(setup, residuals_of(forests[-1]))
        forests.append(forest._filled(trees, first._roles))
    boosting = Boosting.checked(**stored.description["boosting"])
    return BoostedRegressionForest(tuple(forests), boosting)
