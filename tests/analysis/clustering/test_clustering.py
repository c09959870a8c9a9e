"""Clustering by a forest's distances."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import assert_close, assert_within, exact_rows, with_holes

import rfsrc as rf

IN_R = json.loads(Path(__file__).with_name("clustering_in_r.json").read_text())
FLOWERS = rf.datasets.load("iris")
SIZES = FLOWERS.iloc[::3, :4]


def cluster(data=SIZES, method="sid", **options):
    return rf.sid_clustering(data, method, **{"ntree": 30, "reduce": False, "seed": 1} | options)


def test_staggered_features_are_those_of_r():
    data = {
        "a": [-1.5, 0, 2, 3.5, 1, 0.5],
        "b": [10, 30, 20, 50, 40, 10],
        "f": list("uvwuvw"),
        "t": ["no", "yes", "yes", "no", "no", "yes"],
    }
    features = pd.concat(cluster(data, nodesize=1).sid.values(), axis=1)
    assert list(features) == list(IN_R["sid"])
    for name, column in features.items():
        if column.dtype == "category":  # R numbers only the levels that occur
            column = column.cat.remove_unused_categories().cat.codes + 1
        assert_close(column, IN_R["sid"][name])


@pytest.mark.parametrize("mode", ["entropy", "gini"])
def test_impurity_is_that_of_r(mode):
    rows = exact_rows("train")
    ours = rf.sid_perf_metric(rows["c1"], rows["g"], mode)
    assert_close([ours.result, ours.normalized_measure], IN_R[mode])


@pytest.mark.parametrize("method", IN_R["across_seeds"])
@pytest.mark.slow
def test_distances_and_purity_agree_with_r_across_seeds(method):
    values = []
    for seed in range(1, 6):
        result = cluster(FLOWERS.iloc[:, :4], method, k=3, ntree=100, seed=seed)
        values.append([result.dist.to_numpy().mean()])
        if not method.startswith("sh"):  # whose last merges all tie at 1, in an arbitrary order
            impurity = rf.sid_perf_metric(FLOWERS["Species"], result.clustering)
            values[-1].append(impurity.normalized_measure)
    assert_within(values, IN_R["across_seeds"][method])


def test_each_cut_joins_the_two_clusters_whose_farthest_rows_are_nearest():
    result = cluster()
    assert result.clustering.index.equals(SIZES.index)
    for k in range(2, 11):
        finer, coarser = result.clustering[k], result.clustering[k - 1]
        assert finer.unique().tolist() == list(range(1, k + 1))
        farthest = result.dist.groupby(finer).max().T.groupby(finer).max()
        a, b = farthest.mask(np.eye(k, dtype=bool)).stack().idxmin()
        assert (pd.factorize(finer.replace(a, b))[0] + 1).tolist() == coarser.tolist()


def test_equal_distances_still_give_as_many_clusters_as_were_asked_for():
    assert cluster(method="sh", k=[7, 50], ntree=1).clustering.nunique().tolist() == [7, 50]


def test_reducing_keeps_the_variables_that_depend_on_one_another():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.random((150, 8))).add_prefix("x")
    data["x1"] = data["x0"] + rng.normal(0, 0.02, 150)
    kept = cluster(data, reduce=True, ntree_reduce=400).outcome_names
    assert {"x0", "x1"} <= set(kept) < set(data)


def test_options_assign_the_variables_their_roles():
    names = list(SIZES)
    aside = cluster(x_no_sid=names[:2])
    assert (aside.outcome_names[2:], len(aside.rf.xvar_names)) == (names[:2], 1)
    assert cluster(x_no_sid=FLOWERS[["Species"]][::3]).outcome_names[-1] == "Species"
    swapped = cluster(use_sid_for_x=False)
    assert swapped.outcome_names == list(swapped.sid["x"])
    roles = cluster(method="unsupv", x_only=names[:3], y_only=names[3]).rf
    assert (roles.xvar_names, roles.yvar_names) == (names[:3], names[3:])


def test_without_sharpening_the_distances_are_the_forests_own():
    result = cluster(dist_sharpen=False, distance="all")
    assert_close(result.dist, result.rf.predict(distance="all").distance)


def test_the_result_pickles_and_its_forest_saves(tmp_path):
    result = cluster(FLOWERS[::3].rename(columns={"Sepal.Length": "a `b` <c>"}), k=3, fast=True)
    assert pickle.loads(pickle.dumps(result)).clustering.equals(result.clustering)
    rf.save(result.rf, tmp_path / "fit")
    assert rf.load(tmp_path / "fit").distance.equals(result.rf.distance)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": with_holes(SIZES, 0.1)}, "complete rows"),
        ({"data": SIZES.iloc[:, :1]}, "two that vary"),
        ({"k": 51}, "1 to 50"),
        ({"x_only": "Petal.Width"}, 'for method="unsupv"'),
        ({"method": "sh", "use_sid_for_x": False}, 'for method="sid"'),
        ({"x_no_sid": "Petal.width"}, "Did you mean"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        cluster(**options)
