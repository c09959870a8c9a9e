"""A model file with a right checksum and random contents is refused, or else it works."""

import copy
import zipfile

import numpy as np
import pytest
from hardening import grf_calls
from hardening.calls import optimal_tree
from hardening.studies import Study, simulate
from hardening.verdicts import EFFORT, Faults
from support import with_holes

import rfsrc as rf
from rfsrc.forest.storage import pack_fit
from rfsrc.grf.storage import pack_generalized
from rfsrc.model import registry
from rfsrc.utils import archive

CASES = 30 * EFFORT
DATA = with_holes(simulate(30), 0.1, columns=["smooth", "group", "y"])
JSON_VALUES = [
    *(None, True, False, -1, 0, 1, 2, 3, 1000, 2**31 - 1, 2**31, 10**30, 0.5, -0.5, 1e308),
    *("", "x", "é", [], {}, [0], [[]], [1, 1], ["a", "a"], {"x": 1}),
]
NUMBERS = [-1, 0, 1, 2, 3, 0.5, 31, 255, 2**16, 2**31 - 1, -(2**31), 1e308, np.inf, np.nan]


def forest(family, function=rf.rfsrc, **options):
    options = {"na_action": "na.impute", "ntree": 3} | options
    return lambda: Study(family, DATA).grow(function, **options)


def generalized(name, *columns, **options):
    study = Study("regr", simulate(30), {"clusters": "site"})
    return lambda: grf_calls.grow(study, f"{name}_forest", *columns, **{"num_trees": 12} | options)


MODELS = {
    "generalized forest: causal": generalized("causal", "y", "binary"),
    "generalized forest: probability": generalized("probability", "label"),
    "generalized forest: quantile": generalized("quantile", "y"),
    "generalized forest: survival": generalized("survival", "time", "status"),
    "generalized forest: tuned": generalized(
        "regression", "y", tune_parameters=["mtry", "alpha"], tune_num_trees=8, tune_num_reps=10
    ),
    "boosted forest": generalized("boosted_regression", "y", num_trees=30, boost_steps=2),
    "policy tree": lambda: rf.grf.policy_tree(DATA[["smooth", "group"]], DATA["z"], costs=0.1),
    "forest: weighted": forest("regr", sample_weights="weight", clusters="site", importance=True),
    "forest: rfq": forest("binary", rfq=True, case_wt="weight", na_action="na.mia"),
    "forest: survival": forest("surv", use_uno=True, splitrule="bs.gradient"),
    "forest: entry": forest("entry-CR", id="person"),
    "forest: mixed": forest("mix+", samptype="swr", yvar_wt=[1, 2, 3]),
    "forest: mahalanobis": forest("regr+", splitrule="mahalanobis", sigma=np.eye(2)),
    "forest: unsupervised": forest("unsupv", proximity=True),
    "forest: anonymous": forest("surv-CR", rf.rfsrc_anonymous, importance=True, var_used=True),
    "forest: oblique": forest("surv", oblique=True, na_action="na.mia", perf_type="brier"),
    "auto: survival": lambda: rf.rfsrc_auto(Study("surv-CR", DATA).formula, DATA, ntree=2, seed=1),
    "auto: classes": lambda: rf.rfsrc_auto(Study("class", DATA).formula, DATA, ntree=2, seed=1),
    "quantile forest": forest("regr", rf.quantreg),
    "cox": lambda: rf.cox(Study("surv-CR", DATA).formula, DATA, folds=2, clusters="site", seed=1),
    "imputer": lambda: rf.impute_learn(
        data=DATA[["smooth", "group", "y"]],
        ntree=2,
        full_sweep_options={"ntree": 3},
        keep_ximp=True,
        seed=1,
    ),
    "optimal survival tree": lambda: optimal_tree(Study("surv", DATA), tune=True, folds=2),
}
USES = {
    "predict": lambda model: model.predict(DATA),
    "predicted": lambda model: getattr(model.predict(DATA), "predicted", None),
    "restore": lambda model: rf.predict(model, distance=True, forest_wt=True, ptn_count=2),
    "vimp": lambda model: rf.vimp(model, importance="random", seed=1),
    "add_trees": lambda model: rf.add_trees(model, 1),
    "partial": lambda model: rf.partial(model, 0),
    "max_subtree": rf.max_subtree,
    "get_tree": lambda model: rf.get_tree(model, 0),
    "weights": rf.grf.get_forest_weights,
    "impute_ood": lambda model: rf.impute_ood(model, DATA),
}


def places(node, path=()):
    """Every container and key of a JSON document. A long list counts as a short one."""
    for key in node if isinstance(node, dict) else range(min(len(node), 4)):
        yield node, key, (*path, key)
        if isinstance(node[key], dict | list):
            yield from places(node[key], (*path, key))


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def spoil_json(description, _, rng):
    everywhere = list(places(description))
    node, key, path = pick(rng, everywhere)
    if rng.random() < 0.1:
        del node[key]
        return f"{path} removed"
    alike = [other[at] for other, at, _ in everywhere if type(other[at]) is type(node[key])]
    node[key] = copy.deepcopy(pick(rng, alike if rng.random() < 0.3 else JSON_VALUES))
    return f"{path} = {node[key]!r:.40}"


def spoil_array(_, arrays, rng):
    name = pick(rng, [name for name, array in arrays.items() if array.size])
    array = arrays[name] = arrays[name].copy()
    if rng.random() < 0.1:
        arrays[name] = pick(rng, [array[1:], array[::-1], array.T, array[None], array[:0]])
        if rng.random() < 0.5:
            del arrays[name]
        return f"{name} reshaped or removed"
    field = pick(rng, array.dtype.names or [...])
    cells, value = array[field], pick(rng, NUMBERS)
    at = slice(None) if rng.random() < 0.3 else rng.integers(cells.size)
    with np.errstate(all="ignore"):
        cells.flat[at] = np.array(value, float).astype(cells.dtype)
    return f"{name} {field} [{at}] = {value}"


def test_every_kind_of_model_is_fuzzed():
    assert {name.partition(":")[0] for name in MODELS} == {
        each.name for each in registry._KINDS.values()
    }


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_a_spoilt_model_is_refused_or_works(name, tmp_path):
    path, faults, n_loaded = tmp_path / "model", Faults(), 0
    rf.save(MODELS[name](), path)
    with path.open("rb") as file:
        stored = archive.read_archive(file)
    for seed in range(CASES):
        rng = np.random.default_rng([seed, *name.encode()])
        description, arrays = copy.deepcopy(stored.description), dict(stored.arrays)
        case = f"{name}, seed {seed}: " + (spoil_json, spoil_array)[seed % 2](
            description, arrays, rng
        )
        archive.write_archive(path, archive.Archive(stored.kind, description, arrays))
        if (model := faults.attempt(case, rf.load, path)) is not None:
            n_loaded += 1
            for use in ["predict", pick(rng, list(USES)[1:])]:
                faults.attempt(f"{use} of {case}", USES[use], model)
    faults.require_none()
    assert 0 < n_loaded < CASES


@pytest.mark.parametrize("name", ["rows/x", "rows/y", "trees/values", "outputs/errors", "kind"])
def test_values_that_no_fit_could_hold_are_refused(name, tmp_path):
    description, arrays = pack_fit(Study("regr", DATA).fit)
    if name == "kind":
        description["schema"]["predictors"][0]["kind"] = "factor"
    else:
        arrays[name] = arrays[name].copy()
        arrays[name][0, 0] = -1e308
    archive.write_archive(tmp_path / "model", archive.Archive("forest", description, arrays))
    with pytest.raises(ValueError, match=r"beyond the limits|unknown level"):
        rf.load(tmp_path / "model")


@pytest.mark.parametrize("fault", ["beyond the limits", "unknown level"])
def test_values_that_no_generalized_forest_could_hold_are_refused(fault, tmp_path):
    description, arrays = pack_generalized(MODELS["generalized forest: causal"]())
    if fault == "unknown level":
        description["schema"]["predictors"][0] |= {"kind": "factor", "levels": []}
    else:
        arrays["fields/W_hat"] = np.full_like(arrays["fields/W_hat"], 1e308)
    stored = archive.Archive("generalized forest", description, arrays)
    archive.write_archive(tmp_path / "model", stored)
    with pytest.raises(ValueError, match=fault):
        rf.load(tmp_path / "model")


@pytest.mark.parametrize(
    ("model", "fault"),
    [("[" * 100_000 + "]" * 100_000, "recursion"), (r'"\ud800"', "Unicode"), ("1e999", "float")],
    ids=["nested", "surrogate", "infinite"],
)
def test_json_that_no_release_writes_is_refused(model, fault, tmp_path):
    with zipfile.ZipFile(tmp_path / "model", "w") as zipped:
        zipped.writestr(
            "model.json", f'{{"format": "rfsrc model", "version": 1, "model": {model}}}'
        )
    with pytest.raises(ValueError, match=f"is damaged.*{fault}"):
        rf.load(tmp_path / "model")
