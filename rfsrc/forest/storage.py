"""A fit as JSON types and arrays, and back. Stored options pass the checks that a user's do."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc import limits
from rfsrc.data import Schema
from rfsrc.data.times import TimeScale, read_end
from rfsrc.forest import settings
from rfsrc.forest.ensemble import Ensemble
from rfsrc.forest.fit import Fit
from rfsrc.forest.model import Forest, Model
from rfsrc.forest.outputs import Outputs
from rfsrc.forest.prediction import forest_of
from rfsrc.forest.request import Request, check_request
from rfsrc.forest.sampling import Sampling
from rfsrc.metrics.censoring import UnoWeights
from rfsrc.model.families import TimeAxis, family_of
from rfsrc.model.families.rfq import check_class_sizes
from rfsrc.model.row_storage import arrays_of, pack_rows, read_rows, under
from rfsrc.model.rows import Rows
from rfsrc.native.runner import Runner
from rfsrc.native.validation import check_sizes, read_counts
from rfsrc.utils import arguments
from rfsrc.utils.archive import Archive, require
from rfsrc.utils.array_types import Arrays
from rfsrc.utils.display import Summary

_COSTLY = ("errors", "importance")  # a fit with its rows works out its other outputs when asked


def pack_fit(fit: Fit) -> tuple[dict[str, Any], Arrays]:
    forest, outputs = forest_of(fit), fit._outputs
    outputs.get("errors")
    description, arrays = pack_forest(forest)
    description["request"] = asdict(outputs.request)
    if forest.training is None:
        description["summary"] = asdict(fit._summary)
    if outputs.fixed:
        description["fixed"] = list(outputs.fixed)
    kept = {
        name: array
        for name, array in outputs.arrays.items()
        if name in (*_COSTLY, *outputs.fixed) or forest.training is None
    }
    if _needs_version_two(outputs):
        description["version"] = 2
    return description, arrays | under("outputs", kept)


def _needs_version_two(outputs: Outputs) -> bool:
    request, model = outputs.request, outputs.model
    is_brier = bool(model.family.causes) and request.perf_type == "brier"
    is_oblique = model.settings.splitting.oblique
    return is_brier or is_oblique or request.importance == "negate" or bool(outputs.fixed)


def pack_forest(forest: Forest) -> tuple[dict[str, Any], Arrays]:
    model, rows = forest.model, forest.training
    description: dict[str, Any] = {
        "schema": model.schema.to_json(),
        "settings": asdict(model.settings),
    }
    if not model.settings.splitting.oblique:  # which format version 1 does not know
        del description["settings"]["splitting"]["oblique"]
    arrays = under("trees", forest.trees.stored_arrays())
    if model.time_axis is not None:
        arrays |= under("clock", arrays_of(model.time_axis))
        description["end"] = model.time_axis.end
        if (uno := model.time_axis.uno) is not None:
            description["uno"] = {"first_time": uno.first_time, "trim_below": uno.trim_below}
            arrays |= under("uno", arrays_of(uno))
    if rows is not None:
        description["rows"], row_arrays = pack_rows(rows)
        arrays |= row_arrays
    return description, arrays


def unpack_fit(stored: Archive) -> Fit:
    forest = unpack_forest(stored)
    model = forest.model
    request = _read_request(stored.description["request"], model)
    arrays = _read_outputs(stored, forest, request)
    if forest.training is not None:
        outputs = Outputs.of(Ensemble(forest, forest.training, request, Runner()))
        fixed = tuple(name for name in arrays if name in stored.description.get("fixed", ()))
        return Fit(replace(outputs, arrays=arrays, fixed=fixed))
    lines, appendix = (stored.description["summary"][key] for key in ("lines", "appendix"))
    summary = Summary([(str(label), str(value)) for label, value in lines], str(appendix))
    index, leaf_counts = pd.RangeIndex(model.settings.sampling.n_rows), forest.trees.leaf_counts
    return Fit(Outputs(model, request, index, leaf_counts, forest, None, None, arrays, summary))


def unpack_forest(stored: Archive) -> Forest:
    schema = Schema.from_json(stored.description["schema"])
    limits.check_schema(schema)
    model = _read_model(stored, schema)
    trees = model.read_trees(stored)
    rows = _read_rows(stored, model, len(trees)) if "rows" in stored.description else None
    if rows is not None and model.time_axis is not None and model.time_axis.end is None:
        model = replace(
            model, time_axis=replace(model.time_axis, end=float(np.nanmax(rows.y[:, 0])))
        )
    return Forest(model, trees, rows)


def _read_model(stored: Archive, schema: Schema) -> Model:
    options = stored.description["settings"]
    ntime, use_uno = settings.check_survival_options(
        schema, options["ntime"], options["use_uno"], TimeScale()
    )
    time_axis = _read_time_axis(stored, use_uno) if schema.causes else None
    drawn = options["sampling"]
    sampling = Sampling(
        arguments.choice("bootstrap", drawn["bootstrap"], ("by.root", "by.user", "none")),
        arguments.choice("samptype", drawn["samptype"], ("swor", "swr")),
        arguments.whole("sampsize", drawn["sampsize"], 1),
        arguments.whole("n_rows", drawn["n_rows"], 1),
        drawn.get("n_clusters") and arguments.whole("n_clusters", drawn["n_clusters"], 1),
    )
    family, sizes = family_of(schema, time_axis), options.get("rfq")
    chosen = settings.Settings(
        settings.check_splitting(schema, family, **options["splitting"]),
        sampling,
        ntime,
        use_uno,
        *settings.check_missing_options(options["na_action"], options["nimpute"]),
        arguments.as_seed(int(options["seed"])),
        None if sizes is None else check_class_sizes(family, sizes),
    )
    return Model(schema, chosen, time_axis)


def _read_time_axis(stored: Archive, use_uno: bool | str) -> TimeAxis:
    event_times, grid = (
        stored.array(f"clock/{name}", np.float64, None) for name in ("event_times", "grid")
    )
    for times in (event_times, grid):
        require(
            len(times) and np.isfinite(times).all() and (times[1:] > times[:-1]).all(),
            "the times are out of order",
        )
    uno = None
    if use_uno:
        times, levels = stored.array("uno/times", np.float64, None), stored.description["uno"]
        uncensored = stored.array("uno/uncensored", np.float64, len(times) + 1)
        first_time, trim_below = float(levels["first_time"]), float(levels["trim_below"])
        uno = UnoWeights(times, uncensored, first_time, trim_below, use_uno == "corrected")
    censoring = stored.array("clock/censoring", np.float64, len(grid))
    require(((censoring > 1e-100) & (censoring <= 1)).all(), "a censoring weight is impossible")
    return TimeAxis(event_times, grid, censoring, uno, read_end(stored, event_times[-1]))


def _read_rows(stored: Archive, model: Model, ntree: int) -> Rows:
    rows = read_rows(stored, model.schema, model.settings.sampling.n_rows)
    if model.time_axis is not None:
        events = rows.y[(rows.y[:, 1] > 0) & ~np.isnan(rows.y[:, 0]), 0]
        require(np.isin(events, model.time_axis.event_times).all(), "an event is at no event time")
    return replace(rows, inbag=read_counts(stored, "rows/inbag", ntree, len(rows)))


def _read_request(options: dict[str, Any], model: Model) -> Request:
    require(options["groups"] is None and options["times"] is None, "it is not a fit's request")
    return check_request(
        model, arguments.as_seed(int(options.pop("seed"))), new_rows=False, **options
    )


def _read_outputs(stored: Archive, forest: Forest, request: Request) -> Arrays:
    model, family, ntree = forest.model, forest.model.family, len(forest.trees)
    n, p, n_outcomes = model.settings.sampling.n_rows, len(model.xvar_names), len(family.outcomes)
    forms: dict[str, tuple[Any, ...]] = {
        "errors": (np.float64, len(request.tree_counts(ntree)), family.n_errors),
        "importance": (np.float64, len(model.schema.terms), family.n_errors),
        "row_errors": (np.float64, n, n_outcomes),
        "row_importance": (np.float64, len(model.schema.terms), n, n_outcomes),
        "var_used": (np.int64, *[ntree] * (request.var_used == "by.tree"), p),
        "split_depth": (np.float64, n, p, *[ntree] * (request.split_depth == "by.tree")),
        **dict.fromkeys(("values", "values_oob"), (np.float64, n, family.width)),
        **dict.fromkeys(("proximity", "distance", "forest_wt"), (np.float64, n, n)),
        **dict.fromkeys(("membership", "inbag", "case_depth"), (np.int32, n, ntree)),
    }
    if model.time_axis is not None:
        curve = (np.float64, n, len(model.time_axis.grid), family.width)
        forms |= {kind + bag: curve for kind in family.curves for bag in ("", "_oob")}
    present = [name for name in forms if f"outputs/{name}" in stored.arrays]
    arrays = {name: stored.array(f"outputs/{name}", *forms[name]) for name in present}
    for name in arrays.keys() & _COSTLY:
        check_sizes(arrays[name], limits.LARGEST_ESTIMATE**2, f"the output {name!r}")
    return arrays
