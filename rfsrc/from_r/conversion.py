"""R's fit, or its `forest` alone, as a `Fit`."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from rfsrc.data.readers.size_limits import SizeLimit
from rfsrc.forest.ensemble import Ensemble
from rfsrc.forest.fit import Fit
from rfsrc.forest.outputs import Outputs
from rfsrc.forest.summary import summarise_fit
from rfsrc.from_r import options
from rfsrc.from_r.components import Components, UnsupportedError
from rfsrc.from_r.forests import read_forest
from rfsrc.from_r.results import by_row, read_results, require_reproduced
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Arrays
from rfsrc.utils.messages import warn

_OLDEST, _NEWEST = (2, 9), (3, 6)


def convert(source: Components, limit: SizeLimit) -> Fit:
    is_whole = source.source.inherits("grow")
    fit, record = (source, source.part("forest")) if is_whole else (source.part(""), source)
    if "nativeArray" not in record:
        raise UnsupportedError(
            "its fit has no trees. In R, fit it with forest=TRUE, which rfsrc.fast does not by "
            "default."
        )
    runner = Runner()
    forest, rows = read_forest(runner, fit, record, limit)
    model, ntree = forest.model, len(forest.trees)
    results = read_results(fit, model, ntree)
    _check_version(record, can_be_checked=forest.training is not None and bool(by_row(results)))
    request = options.read_request(fit, record, model, ntree, "importance" in results)
    if "errors" in results:
        results["errors"] = results["errors"][np.array(request.tree_counts(ntree)) - 1]
    ensemble = Ensemble(forest, rows, request, runner)
    if forest.training is None:
        outputs = _anonymous_outputs(ensemble, results)
    else:
        outputs = _checked_outputs(ensemble, results)
    if lost := options.lost_options(fit, model):
        warn(
            f"R's file does not record {', '.join(lost)}. The forest predicts as it did in R, but "
            "it reports rfsrc's defaults for these, and add_trees, subsample and validate grow "
            "their trees with those."
        )
    return Fit(outputs)


def _check_version(record: Components, can_be_checked: bool) -> None:
    """Another version may mean something else by the same arrays, which only its results show."""
    version = record.text("version", "unknown")
    release = tuple(map(int, re.findall(r"[0-9]{1,4}", version)[:2]))
    if not can_be_checked and not _OLDEST <= release <= _NEWEST:
        raise UnsupportedError(
            f"its forest is from version {version:.20} of randomForestSRC. From versions other "
            "than 2.9 to 3.6, only a whole fit with its training rows can be loaded."
        )


def _checked_outputs(ensemble: Ensemble, results: Arrays) -> Outputs:
    is_complete = ~np.isnan(ensemble.rows.x).any(axis=1)
    require_reproduced(ensemble, results, np.flatnonzero(is_complete))

    fixed = () if is_complete.all() else tuple(by_row(results))
    kept = {name: results[name] for name in (*fixed, "errors", "importance") if name in results}
    outputs = replace(Outputs.of(ensemble), arrays=kept, fixed=fixed).compute_requested()
    if fixed:
        warn(
            f"{(~is_complete).sum()} of the {len(ensemble.rows)} training rows lack a predictor, "
            "and R drew their branches at random. The fit's own predictions, curves and error are "
            "R's. Whatever is computed anew for those rows, as by curves(), vimp or validate, "
            "makes new draws."
        )
    return outputs


def _anonymous_outputs(ensemble: Ensemble, results: Arrays) -> Outputs:
    """As `rfsrc_anonymous` keeps them. The outcomes, which R keeps too, are dropped."""
    forest, family = ensemble.forest, ensemble.forest.model.family
    needed = {"values_oob", *["survival_oob"] * (family.name == "surv")}
    summary = summarise_fit(ensemble, results if needed <= results.keys() else {})
    kept = {name: each for name, each in results.items() if not name.startswith(family.curves)}
    index, counts = pd.RangeIndex(len(ensemble.rows)), forest.trees.leaf_counts
    return Outputs(forest.model, ensemble.request, index, counts, forest, None, None, kept, summary)
