"""Narrow and sparse predictors stay so, and give the results of the same values as doubles."""

import pickle
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support import assert_same_results, assert_same_trees, simulate

import rfsrc as rf
from rfsrc import grf
from rfsrc.data import narrow_columns
from rfsrc.sklearn import ForestImputer, RandomForestRegressor
from rfsrc.utils.compact import STORAGES, CompactMatrix

N = 150


@pytest.fixture(autouse=True)
def at_any_size(monkeypatch):
    monkeypatch.setattr(narrow_columns, "FEWEST_CELLS", 1)
    monkeypatch.setattr(narrow_columns, "_TILE_ROWS", 64)


def cohort(seed=0, holes=True):
    """The frame, the same with doubles, and the storage that each predictor should have."""
    rng, base = np.random.default_rng(seed), simulate(N, seed)
    gaps = holes & (rng.random((3, N)) < 0.05)
    rare = rng.normal(size=N) * (rng.random(N) < 0.3)
    columns = {
        "snp": (rng.integers(0, 3, N).astype("i1"), "int8"),
        "every": (rng.permutation(N).astype("i2").astype("i1") // 2, "int8"),
        "least": (rng.choice([-128, 0, 127], N).astype("i1"), "int16"),
        "pixel": (rng.integers(0, 256, N).astype("u1"), "int16"),
        "small": (rng.integers(0, 100, N).astype("u2"), "int16"),
        "count": (rng.integers(0, 65_000, N).astype("u2"), "float32"),
        "called": (pd.array(base["tied"].mask(gaps[0]), "Int8"), "int8"),
        "arrow": (pd.array(rng.integers(-9, 9, N), "int16[pyarrow]"), "int16"),
        "single": (base["smooth"].mask(gaps[1]).round(1).to_numpy("f4"), "float32"),
        "half": (rng.normal(size=N).astype("f2"), "float32"),
        "flag": (rng.random(N) < 0.5, "int8"),
        "rare": (pd.arrays.SparseArray(np.where(gaps[2], np.nan, rare), fill_value=0.0), "sparse"),
        "full": (pd.arrays.SparseArray(rng.normal(size=N), fill_value=0.0), "sparse"),
        "none": (pd.arrays.SparseArray(np.zeros(N), fill_value=0.0), "sparse"),
        "group": (base["group"], "float64"),
        "z": (base["z"], "float64"),
    }
    frame = pd.DataFrame({name: values for name, (values, _) in columns.items()}, base.index)
    numbers = frame.columns.drop(["flag", "group"])
    doubles = {name: frame[name].to_numpy(float, na_value=np.nan) for name in numbers}
    outcomes = base[["time", "status"]]
    wide = frame.assign(**doubles, flag=frame["flag"].astype("category"))
    return frame.join(outcomes), wide.join(outcomes), [kind for _, kind in columns.values()]


def stored(fit):
    return fit._outputs.rows.stored_x


@pytest.mark.parametrize(
    "options",
    [
        {"importance": True},
        {"na_action": "na.mia", "nsplit": 0, "importance": "anti"},
        {"na_action": "na.impute", "nimpute": 1},
        {"na_action": "na.mia", "oblique": True, "importance": True},
    ],
    ids=str,
)
def test_every_type_gives_the_forest_and_predictions_of_its_doubles(options):
    (narrow, wide, kinds), (new, new_wide, _) = cohort(), cohort(1)
    ours, theirs = (
        rf.rfsrc("Surv(time, status) ~ .", each, 20, nodesize=3, seed=1, **options)
        for each in (narrow, wide)
    )
    assert [STORAGES[each] for each in stored(ours).storages] == kinds
    assert not isinstance(stored(theirs), CompactMatrix)
    assert_same_trees(ours, theirs)
    assert_same_results(ours, theirs)
    way = {"na_action": options.get("na_action", "na.random")}
    predicted = ours.predict(new, **way)
    assert isinstance(stored(predicted), CompactMatrix)
    assert_same_results(predicted, theirs.predict(new_wide, **way), ["predicted", "survival"])
    if options.get("na_action") != "na.impute":
        assert "doubles" not in vars(stored(ours)) | vars(stored(predicted))
    assert ours.xvar.equals(theirs.xvar)
    effects = (rf.get_partial_plot_data(rf.partial(each, "snp")).yhat for each in (ours, theirs))
    np.testing.assert_array_equal(*effects)


def test_the_file_and_a_pickle_keep_the_types(tmp_path):
    narrow, _, kinds = cohort()
    fit = rf.rfsrc("Surv(time, status) ~ .", narrow, 5, na_action="na.mia", seed=1)
    rf.save(fit, tmp_path / "model")
    assert fit.xvar is not None
    for copy in (rf.load(tmp_path / "model"), pickle.loads(pickle.dumps(fit))):
        assert [STORAGES[each] for each in stored(copy).storages] == kinds
        assert "doubles" not in vars(stored(copy))
        assert_same_results(copy, fit)
    assert b'"version": 2' in zipfile.ZipFile(tmp_path / "model").read("model.json")


def test_the_fit_owns_its_values_and_refuses_infinite_ones():
    x = np.random.default_rng(0).normal(size=(N, 3)).astype("f4")
    frame = pd.DataFrame(x, columns=["y", "a", "b"], copy=False)
    fit, expected = rf.rfsrc("y ~ .", frame, 5, seed=1), rf.rfsrc("y ~ .", frame.copy(), 5, seed=1)
    x[:, 1] = np.inf
    assert_same_results(fit, expected)
    with pytest.raises(ValueError, match="'a' is infinite in 150"):
        rf.rfsrc("y ~ .", frame)


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.csc_array, sparse.coo_array])
def test_estimators_and_generalized_forests_take_scipys_matrices(kind, tmp_path):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(N, 6)) * (rng.random((N, 6)) < 0.3)
    y, w = x[:, 0] + rng.normal(size=N), rng.integers(0, 2, N)
    ours, theirs = (RandomForestRegressor(ntree=9, random_state=1).fit(a, y) for a in (kind(x), x))
    np.testing.assert_array_equal(ours.predict(kind(x)), theirs.predict(x))
    ours, theirs = (grf.causal_forest(a, y, w, num_trees=40, seed=1) for a in (kind(x), x))
    rf.save(ours, tmp_path / "model")
    np.testing.assert_array_equal(rf.load(tmp_path / "model").predict(kind(x)), theirs.predict(x))
    assert "doubles" not in vars(ours._setup.sample.x.stored)


def test_the_imputer_does_not_round_for_an_array_of_bytes():
    x = np.random.default_rng(0).integers(0, 200, (40, 3), "u1")
    holed = np.where(np.eye(40, 3), np.nan, x)
    fits = (ForestImputer(ntree=3, random_state=1).fit(each) for each in (x, x.astype(float)))
    np.testing.assert_array_equal(*(each.transform(holed) for each in fits))


@pytest.mark.parametrize("form", ["memory map", "sparse"])
def test_no_array_of_the_datas_size_in_doubles_is_made(form, tmp_path, monkeypatch):
    monkeypatch.undo()
    rng, shape = np.random.default_rng(0), (8000, 300)
    if form == "sparse":
        x = sparse.random(*shape, density=0.01, format="csr", random_state=0)
    else:
        x = np.memmap(tmp_path / "genotypes", "i1", "w+", shape=shape)
        x[:] = rng.integers(0, 3, shape)
    forest, y = RandomForestRegressor(ntree=2, mtry=5, nodesize=200), rng.normal(size=shape[0])
    tracemalloc.start()
    forest.fit(x, y).predict(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * np.prod(shape)
