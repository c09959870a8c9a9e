"""Sample weights, clusters, and missing values that are sent the better way."""

import numpy as np
import pandas as pd
import pytest
from support import (
    FORMULAS,
    PREDICTORS,
    SUPERVISED,
    assert_same_results,
    grow,
    simulate,
    with_holes,
)

import rfsrc as rf

EVERY_CUT = {"ntree": 1, "bootstrap": "none", "mtry": 5, "nsplit": 0, "nodesize": 1, "nodedepth": 3}


@pytest.mark.parametrize("family", SUPERVISED)
def test_whole_weights_split_and_predict_as_repeated_rows(family):
    data = simulate(300)
    weights = np.random.default_rng(0).integers(1, 4, len(data))
    options = EVERY_CUT | ({"ntime": 0} if "surv" in family else {})
    weighed = grow(family, data, sample_weights=weights, **options)
    repeated = grow(family, data.iloc[np.repeat(np.arange(len(data)), weights)], **options)
    plain = grow(family, data, **options)
    ours, theirs, unweighed = (
        np.asarray(rf.get_mv_predicted(fit.predict(data))) for fit in (weighed, repeated, plain)
    )
    np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-12)
    assert not np.allclose(ours, unweighed)


@pytest.mark.parametrize("na_action", ["na.omit", "na.mia"])
@pytest.mark.parametrize(
    ("family", "rule"), [("surv", "logrank"), ("surv", "logrankscore"), ("unsupv", "unsupv")]
)
def test_whole_weights_and_zeros_pick_the_same_random_root_as_repeated_rows(
    family, rule, na_action
):
    data = with_holes(simulate(300), 0.05, columns=PREDICTORS)
    weights = np.random.default_rng(0).integers(0, 4, len(data))
    options = {"splitrule": rule, "na_action": na_action, "bootstrap": "none", "nodedepth": 1}
    weighed = grow(family, data, sample_weights=weights, **options).forest.trees
    repeated = grow(family, data.iloc[np.repeat(np.arange(300), weights)], **options).forest.trees
    np.testing.assert_array_equal(weighed.nodes[::3], repeated.nodes[::3])


@pytest.mark.parametrize(
    ("options", "drawn"),
    [({"clusters": np.zeros(200)}, "1 of the clusters"), ({"sampsize": 200}, "200 of the rows")],
)
def test_a_sample_that_leaves_no_row_out_is_explained(options, drawn):
    with pytest.warns(UserWarning, match=f"draws all {drawn}, so no row is out of bag"):
        assert np.isnan(grow("regr", **options).error)
    assert grow("regr", perf_type="none", **options).error is None


@pytest.mark.parametrize("family", ["regr", "class", "surv"])
def test_the_scale_of_the_weights_does_not_matter_to_a_leaf(family):
    weights = np.random.default_rng(0).uniform(0.5, 2, 200)
    first, second = (grow(family, sample_weights=weights * by, nodedepth=0) for by in (1, 1e-3))
    np.testing.assert_allclose(first.predicted, second.predicted, rtol=1e-10)


def test_a_column_of_weights_is_no_predictor():
    data = simulate()[["y", "smooth", "tied"]].assign(w=np.arange(200) % 3 + 1)
    named = rf.rfsrc("y ~ .", data, 5, sample_weights="w", seed=1)
    shuffled = data["w"].sample(frac=1, random_state=0)
    assert named.xvar_names == ["smooth", "tied"]
    assert_same_results(named, rf.rfsrc("y ~ . - w", data, 5, sample_weights=shuffled, seed=1))


@pytest.mark.parametrize("samptype", ["swor", "swr"])
def test_a_cluster_is_in_or_out_of_bag_as_a_whole(samptype):
    clusters = np.random.default_rng(0).integers(0, 30, 200)
    fit = grow("regr", clusters=clusters, samptype=samptype, sampsize=12, membership=True)
    by_cluster = pd.DataFrame(fit.inbag).groupby(clusters)
    assert (by_cluster.nunique() == 1).all().all()
    assert (by_cluster.first().sum() == 12).all()
    assert "Number of clusters: 30" in str(fit)


def test_clusters_keep_copies_of_a_row_from_flattering_the_error():
    rng = np.random.default_rng(0)
    noise = pd.DataFrame(rng.normal(size=(100, 4)), columns=list("yabc")).assign(who=range(100))
    copies = pd.concat([noise] * 5)
    flattered = rf.rfsrc("y ~ . - who", copies, 50, nodesize=1, seed=1)
    honest = rf.rfsrc("y ~ .", copies, 50, nodesize=1, clusters="who", seed=1)
    assert flattered.error < 0.3 < noise["y"].var() < honest.error


def test_subsampling_and_tuning_draw_whole_clusters():
    data = simulate(400).assign(who=np.arange(400) // 4)
    fit = grow("regr", data, clusters="who", importance=True)
    assert rf.subsample(fit, B=3, subratio=0.2, seed=1).b == 20
    tuned = rf.tune_nodesize(
        FORMULAS["regr"], data, nodesize_try=[1, 5], clusters="who", sampsize=30, seed=1
    )
    assert len(tuned.err) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sample_weights": [1, 2]}, "sample_weights needs one value for each of the 200 rows"),
        ({"sample_weights": -np.ones(200)}, "sample_weights"),
        ({"sample_weights": "weight"}, "weight"),
        ({"clusters": [None, *range(199)]}, "clusters is missing in row 'row0'"),
        ({"clusters": np.arange(200) // 2, "case_wt": np.arange(200)}, "case_wt must be the same"),
        ({"clusters": np.arange(200) // 2, "sampsize": 150}, "only 100 rows or clusters"),
        ({"id": np.arange(200)}, "use clusters"),
        ({"sample_weights": np.full(200, 0.5), "splitrule": "custom"}, "whole numbers"),
    ],
)
def test_bad_roles_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        grow("regr", **options)


def best_mia_loss(x, y):
    """The least sum of squares over every cut, with the missing values on either side."""
    cuts = [-np.inf, *np.unique(x[~np.isnan(x)])]
    sides = [np.where(np.isnan(x), missing, x <= cut) for cut in cuts for missing in (True, False)]
    return min(
        left.sum() * y[left].var() + (~left).sum() * y[~left].var()
        for left in sides
        if 0 < left.sum() < len(x)
    )


@pytest.mark.parametrize("seed", range(12))
def test_mia_finds_the_best_cut_and_side(seed):
    rng = np.random.default_rng(seed)
    x = rng.integers(0, 12, 80).astype(float)
    y, hidden = x / 6 + rng.normal(size=80), rng.random(80) < 0.3
    x[hidden], y[hidden] = np.nan, y[hidden] + rng.normal(0, 2)
    stump = EVERY_CUT | {"mtry": 1, "nodedepth": 1}
    fit = rf.rfsrc("y ~ x", {"x": x, "y": y}, na_action="na.mia", **stump)
    assert ((fit.predicted - y) ** 2).sum() == pytest.approx(best_mia_loss(x, y))


@pytest.mark.parametrize("observed", [np.arange(60.0), np.array(list("abc") * 20, dtype=object)])
def test_mia_learns_from_being_missing_alone(observed):
    hidden = np.arange(60) % 4 == 0
    data = pd.DataFrame({"x": pd.Series(observed).mask(hidden), "y": hidden * 1.0})
    fit = rf.rfsrc("y ~ x", data, na_action="na.mia", **EVERY_CUT | {"mtry": 1})
    assert fit.predict(data).predicted.tolist() == data["y"].tolist()
    assert "x is missing (n = 15)" in repr(rf.get_tree(fit, 0))


@pytest.mark.parametrize("family", FORMULAS)
def test_roles_and_directions_survive_saving_and_threads(family, tmp_path):
    data = with_holes(simulate(), 0.1, columns=["smooth", "group", "grade"])
    options = {"sample_weights": np.arange(200) % 3 + 0.5, "clusters": np.arange(200) // 2}
    fit, again = (grow(family, data, na_action="na.mia", cores=n, **options) for n in (1, 3))
    rf.save(fit, tmp_path / "model")
    assert fit.n == 200
    assert_same_results(fit, again)
    assert_same_results(fit, rf.load(tmp_path / "model").predict())
    np.testing.assert_array_equal(
        fit.predict(data, membership=True).membership, fit.predict(membership=True).membership
    )


@pytest.mark.parametrize("role", ["sample_weights", "clusters"])
def test_leaves_are_not_estimated_anew_without_the_roles(role):
    fit = grow("regr", **{role: np.arange(200) // 2})
    with pytest.raises(ValueError, match=f"cannot serve a fit with {role}"):
        fit.predict(simulate(seed=1), outcome="test")


@pytest.mark.parametrize("method", ["local", "forest", "gk"])
def test_quantiles_take_whole_weights_for_repeated_rows(method):
    data = simulate(300)
    weights = np.random.default_rng(0).integers(0, 4, len(data))
    options = EVERY_CUT | {"method": method, "splitrule": "mse", "nodedepth": 2, "seed": 1}
    weighed = rf.quantreg(FORMULAS["regr"], data, sample_weights=weights, **options)
    repeated = rf.quantreg(FORMULAS["regr"], data.loc[data.index.repeat(weights)], **options)
    ours, theirs = (
        rf.get_quantile(rf.quantreg(object=fit, newdata=data), [0.25, 0.5, 0.75])
        for fit in (weighed, repeated)
    )
    np.testing.assert_allclose(ours, theirs, rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sample_weights": np.arange(200)}, "sample_weights would shift"),
        ({"clusters": np.arange(200) // 2, "method": "brf"}, "clusters does not go with method"),
        ({"clusters": np.arange(200) // 2, "ratio": 0.5}, "clusters does not go with ratio"),
    ],
)
def test_balancing_classes_refuses_roles_that_would_undo_it(options, message):
    with pytest.raises(ValueError, match=message):
        rf.imbalanced("flag ~ smooth + tied", simulate(), 5, **options)


def test_node_sizes_are_compared_with_the_rows_of_the_clusters_drawn():
    data = simulate(600).assign(who=np.arange(600) // 30)
    replicates = rf.subsample(grow("regr", data, clusters="who"), B=2, seed=1)  # with no warning
    assert replicates.b == 7
    options = {"clusters": "who", "sampsize": 10, "ntree_try": 5, "seed": 1}
    tuned = rf.tune_nodesize(FORMULAS["regr"], data, nodesize_try=[5, 150, 151], **options)
    assert tuned.err["nodesize"].tolist() == [5, 150]


@pytest.mark.parametrize("role", ["sample_weights", "clusters"])
def test_clustering_takes_no_roles(role):
    with pytest.raises(TypeError, match=f"no argument '{role}'"):
        rf.sid_clustering(simulate()[["smooth", "y", "tied"]], method="sh", **{role: "tied"})
