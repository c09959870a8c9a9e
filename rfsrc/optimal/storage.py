"""An optimal survival tree as JSON types and arrays, and back. Nothing that is read is trusted."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from rfsrc.data import Schema, Variable
from rfsrc.data.times import read_end
from rfsrc.metrics.curves import NelsonAalen
from rfsrc.native.optimal import DEEPEST
from rfsrc.optimal.model import Model
from rfsrc.optimal.nodes import Leaf, Node, Split, thetas_of
from rfsrc.optimal.results import OptimalSurvivalTree
from rfsrc.optimal.rules import Among, Rule, Threshold, describe
from rfsrc.utils import arguments
from rfsrc.utils.archive import Archive, require
from rfsrc.utils.array_types import Arrays, Floats

_LOSSES = ("loss", "null_loss")
_COUNTS = ("max_depth", "max_nodes", "min_leaf_size", "n_omitted", "n_imputed")
_MOST_NODES = 2**DEEPEST - 1


def pack_tree(tree: OptimalSurvivalTree) -> tuple[dict[str, Any], Arrays]:
    model = tree._model
    description = {
        "schema": model.schema.to_json(),
        "rules": [asdict(rule) for rule in model.rules],
        "root": _pack_node(model.root, model.rules),
        **{name: getattr(model, name) for name in (*_LOSSES, *_COUNTS, "optimal", "seed", "end")},
    }
    arrays = {
        "baseline/times": model.baseline.times,
        "baseline/chf": model.baseline.chf,
        "typical": model.typical,
        "tuning": model.tuning,
    }
    return description, arrays


def _pack_node(node: Node, rules: Sequence[Rule]) -> dict[str, Any]:
    if isinstance(node, Leaf):
        return asdict(node)
    yes, no = _pack_node(node.yes, rules), _pack_node(node.no, rules)
    return {"rule": rules.index(node.rule), "yes": yes, "no": no}


def unpack_tree(archive: Archive) -> OptimalSurvivalTree:
    stored = archive.description
    schema = Schema.from_json(stored["schema"])
    require(len(schema.causes) == 1, "the outcome is not survival with one kind of event")
    require(not schema.has_entry, "the outcome has an entry time")
    rules = tuple(_read_rule(each, schema.predictors) for each in stored["rules"])
    losses = {name: _finite(name, stored[name]) for name in _LOSSES}
    counts = {name: arguments.whole(name, stored[name], 0) for name in _COUNTS}
    require(counts["max_depth"] <= DEEPEST, "the tree is too deep")
    root = _read_node(stored["root"], rules, counts["max_depth"])
    require(len(thetas_of(root)) <= counts["max_nodes"] + 1, "the tree has too many splits")
    require(stored["seed"] is not None, "there is no seed")
    baseline = _read_baseline(archive)
    model = Model(
        schema=schema,
        rules=rules,
        root=root,
        baseline=baseline,
        end=read_end(archive, baseline.times[-1]),
        typical=_read_typical(archive, schema.predictors),
        optimal=arguments.flag("optimal", stored["optimal"]),
        tuning=_read_tuning(archive),
        seed=arguments.as_seed(stored["seed"]),
        **losses,
        **counts,
    )
    return OptimalSurvivalTree(model)


def _finite(name: str, value: Any) -> Any:
    require(arguments.is_number(value) and math.isfinite(value), f"{name} is not a number")
    return float(value)


def _read_rule(stored: Any, predictors: Sequence[Variable]) -> Rule:
    at = arguments.whole("a rule's variable", stored["variable"], 0, len(predictors) - 1)
    variable, last_level = predictors[at], len(predictors[at].levels) - 1
    if variable.kind == "factor":
        levels = tuple(arguments.whole("a level", each, 0, last_level) for each in stored["levels"])
        require(0 < len(set(levels)) == len(levels) <= last_level, "a rule divides no levels")
        return Among(at, levels)
    if variable.kind == "ordered":
        return Threshold(at, float(arguments.whole("a level", stored["cut"], 0, last_level)))
    rule = Threshold(at, _finite("a threshold", stored["cut"]))
    with np.errstate(all="raise"):
        describe(rule, predictors)  # fails for a date that no calendar has
    return rule


def _read_node(stored: Any, rules: Sequence[Rule], depth: int) -> Node:
    if "rule" in stored:
        require(depth > 0, "the tree is too deep")
        rule = rules[arguments.whole("a node's rule", stored["rule"], 0, len(rules) - 1)]
        yes, no = (_read_node(stored[side], rules, depth - 1) for side in ("yes", "no"))
        return Split(rule, yes, no)
    size = arguments.whole("a leaf's size", stored["size"], 1)
    events = arguments.whole("a leaf's events", stored["events"], 0, size)
    leaf = Leaf(size, events, _finite("a leaf's hazard", stored["hazard"]))
    require(leaf.hazard >= 0 and leaf.theta <= size * 2**32, "a leaf's hazard is impossible")
    return leaf


def _read_baseline(archive: Archive) -> NelsonAalen:
    times = archive.array("baseline/times", np.float64, None)
    chf = archive.array("baseline/chf", np.float64, len(times))
    require(len(times) and np.isfinite(times).all(), "the event times are absent or not finite")
    require((times[1:] > times[:-1]).all(), "the event times do not increase")
    rises = chf[0] > 0 and (chf[1:] > chf[:-1]).all()
    require(rises and chf[-1] <= len(chf), "the baseline is not a cumulative hazard")
    return NelsonAalen(times, chf)


def _read_typical(archive: Archive, predictors: Sequence[Variable]) -> Floats:
    typical = archive.array("typical", np.float64, len(predictors))
    for variable, value in zip(predictors, typical.tolist(), strict=True):
        require(math.isfinite(value), "a typical value is not finite")
        if variable.levels:
            arguments.whole("a typical level", value, 0, len(variable.levels) - 1)
    return typical


def _read_tuning(archive: Archive) -> Floats:
    tuning = archive.array("tuning", np.float64, None, 3)
    sizes_fit = np.isin(tuning[:, :2], np.arange(_MOST_NODES + 1)).all()
    require(sizes_fit and np.isfinite(tuning).all(), "the table of tuning is malformed")
    return tuning
