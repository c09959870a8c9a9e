"""Telling the user why a forest is of no use, where that was surely not meant."""

from dataclasses import replace

from rfsrc.forest.ensemble import Ensemble
from rfsrc.forest.growth import grow_trees
from rfsrc.forest.model import Forest
from rfsrc.forest.request import Request
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Arrays
from rfsrc.utils.messages import warn


def explain_if_all_in_bag(forest: Forest, request: Request) -> None:
    """Say why the error is NaN, if every tree drew every row."""
    sampling = forest.model.settings.sampling
    if sampling.bootstrap != "by.root" or not forest.model.family.outcomes:
        return
    draws_all = sampling.sampsize >= sampling.n_units and sampling.samptype == "swor"
    if (draws_all or sampling.n_units == 1) and request.perf_type != "none":
        units = "clusters" if sampling.n_clusters else "rows"
        warn(
            f"Each tree draws all {sampling.n_units} of the {units}, so no row is out of bag and "
            f'the error is NaN. Lower sampsize, bring more {units}, or use bootstrap="none".'
        )


def explain_if_error_misleads(ensemble: Ensemble, arrays: Arrays) -> None:
    if (errors := arrays.get("errors")) is not None and ensemble.request.perf_type != "brier":
        values = arrays["values_oob" if ensemble.has_oob else "values"]
        if doubt := ensemble.forest.model.family.doubt(ensemble.rows.scored_y, values, errors[-1]):
            warn(doubt)


def explain_if_unsplit(forest: Forest) -> None:
    """Say why, if no tree split although the user did not ask for that."""
    options = forest.model.settings.splitting
    if forest.trees.leaf_counts.max() > 1 or options.nodedepth == 0:
        return
    size = forest.trees.covers["size"].max()
    if size < 2 * options.nodesize:
        warn(
            f"No tree split: a node needs 2 x nodesize = {2 * options.nodesize} in-bag cases, and "
            f"the trees have {size}. Lower nodesize, or bring more rows."
        )
    elif options.is_custom and _splits_at_random(forest):
        raise ValueError(
            f"The rule {options.splitrule!r} returned NaN for every split, so no tree split. "
            "A rule returns the score to maximise, and NaN only to refuse a split."
        )
    else:
        warn("No tree split: the outcome, or every predictor tried, is constant in their samples.")


def _splits_at_random(forest: Forest) -> bool:
    """Whether a rule that refuses nothing would have split one of the same roots."""
    model, rows = forest.model, forest.training_rows("Growing")
    options = replace(model.settings.splitting, splitrule="random", nodedepth=1)
    model = replace(model, settings=replace(model.settings, splitting=options))
    stumps = grow_trees(Runner(), model, rows, len(forest.trees), rows.inbag)
    return bool(stumps.trees.leaf_counts.max() > 1)
