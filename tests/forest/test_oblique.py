"""Oblique splits, against direct computations and known truths."""

import json
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from support import FORMULAS, PREDICTORS, simulate, with_holes

import rfsrc as rf
from rfsrc.sklearn import RandomForestRegressor

DATA = simulate(300)
HOLED = with_holes(DATA, 0.15, columns=["smooth", "group", "y"])
FAMILIES = ["surv", "surv-CR", "regr", "class"]


def grow(family, data=DATA, **options):
    return rf.rfsrc(FORMULAS[family], data, **{"ntree": 20, "oblique": True, "seed": 1} | options)


def linear(n, seed):
    """Correlated variables on different scales, of which the last is noise."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, 5)) + rng.normal(size=(n, 1)) / 2
    score = x @ [0.6, -0.6, 0.5, -0.5, 0]
    event, lost = rng.exponential(np.exp(-score)), rng.exponential(3, n)
    data = pd.DataFrame(x * [1, 100, 1, 0.01, 1] + 7, columns=list("abcde"))
    status = (event <= lost) * 1
    cause = status * (1 + (rng.random(n) < 0.3))
    y = score + rng.normal(size=n) / 2
    return data.assign(time=np.minimum(event, lost), status=status, cause=cause, y=y, high=y > 0)


def root_coefficients(formula, data):
    fit = rf.rfsrc(formula, data, 1, oblique=True, nodedepth=1, bootstrap="none", seed=1)
    expression = rf.get_tree(fit, 0)["variable"].iloc[0]
    found = pd.DataFrame(np.eye(5), columns=list("abcde")).eval(expression).to_numpy()
    return found / found[0]


def test_a_regression_split_follows_ridge_regression():
    data = linear(200, 1)
    x = data[list("abcde")]
    z = ((x - x.mean()) / x.std(ddof=0)).to_numpy()
    ridge = np.linalg.solve(z.T @ z + 30 * np.eye(5), z.T @ data["y"]) / x.std().to_numpy()
    np.testing.assert_allclose(
        root_coefficients("y ~ a + b + c + d + e", data), ridge / ridge[0], rtol=1e-5
    )


@pytest.mark.parametrize("left", ["Surv(time, status)", "Surv(start, time, status)"])
def test_a_survival_split_follows_cox_regression(left):
    data = linear(6000, 2).assign(start=lambda d: np.random.default_rng(1).exponential(0.3, len(d)))
    data = data[data["start"] < data["time"]] if "start" in left else data
    found = root_coefficients(f"{left} ~ a + b + c + d + e", data) * [1, 100, 1, 0.01, 1]
    np.testing.assert_allclose(found, [1, -1, 5 / 6, -5 / 6, 0], atol=0.15)


@pytest.mark.parametrize("left", ["Surv(time, status)", "Surv(time, cause)", "y", "high"])
def test_it_predicts_a_linear_truth_better(left):
    errors = [
        np.ravel(
            rf.rfsrc(f"{left} ~ a + b + c + d + e", linear(500, 3), 100, oblique=each, seed=1)
            .predict(linear(3000, 4), perf_type=None if left == "y" else "brier")
            .error
        )[0]
        for each in (True, False)
    ]
    assert errors[0] < 0.99 * errors[1]


def test_a_threshold_is_still_split_on_its_own():
    data = linear(300, 5).assign(y=lambda d: 1.0 * (d["c"] > 7))
    fit = rf.rfsrc("y ~ a + b + c + d + e", data, 1, oblique=True, nsplit=0, seed=1)
    assert rf.get_tree(fit, 0)["variable"].dropna().tolist() == ["c"]


@pytest.mark.parametrize("family", FAMILIES)
def test_the_printed_rules_lead_to_the_leaves(family):
    fit = grow(family, ntree=2, nodesize=20, membership=True)
    table, names = rf.get_tree(fit, 1), {level: level for level in "abcd"}
    data = DATA.assign(grade=DATA["grade"].cat.codes)
    assert table["variable"].str.contains(r"\*").any()
    for (_, row), leaf in zip(data.iterrows(), np.asarray(fit.membership)[:, 1], strict=True):
        node = table.iloc[0]
        while node["leaf"] < 0:
            value, cut = eval(node["variable"], names | row.to_dict()), node["cut"]
            if node["variable"] == "grade":
                cut = DATA["grade"].cat.categories.get_loc(cut)
            is_left = value in node["left_levels"] if isinstance(value, str) else value <= cut
            node = table.loc[node["left" if is_left else "right"]]
        assert node["leaf"] == leaf


@pytest.mark.parametrize("na_action", ["na.impute", "na.mia"])
def test_prediction_retraces_growing(na_action):
    data = HOLED.assign(weight=np.arange(300) % 4, site=np.arange(300) // 3)
    fit = grow(
        "regr", data, na_action=na_action, membership=True, sample_weights="weight", clusters="site"
    )
    data = data.loc[fit.predicted.index]
    for tree, (leaves, counts) in enumerate(
        zip(np.asarray(fit.membership).T, np.asarray(fit.inbag).T, strict=True)
    ):
        table = rf.get_tree(fit, tree).query("leaf >= 0").sort_values("leaf")
        weights = counts * data["weight"] * data["y"].notna()
        means = np.bincount(leaves, weights * data["y"].fillna(0)) / np.bincount(leaves, weights)
        np.testing.assert_array_equal(table["size"], np.bincount(leaves, counts))
        np.testing.assert_allclose(table["predicted.y"], means)


def test_missingness_can_predict():
    data = linear(400, 6).assign(a=lambda d: d["a"].mask(d["high"]))
    errors = [
        rf.rfsrc("high ~ a + e", data, 30, oblique=True, na_action=each, seed=1).error["all"]
        for each in ("na.mia", "na.impute")
    ]
    assert errors[0] < 0.02 < errors[1]


@pytest.mark.parametrize("name", ["smooth", "group"])
def test_partial_dependence_is_prediction_with_the_variable_set(name):
    fit, values = grow("regr"), {"smooth": [-1, 0, 0.2, 2], "group": list("abcd")}[name]
    expected = np.transpose([fit.predict(DATA.assign(**{name: each})).predicted for each in values])
    np.testing.assert_allclose(rf.partial(fit, name, values, oob=False).regr_output["y"], expected)


@pytest.mark.parametrize("kind", ["permute", "negate", "random"])
def test_importance_tells_signal_from_noise(kind):
    fit = rf.rfsrc(
        "Surv(time, status) ~ a + b + c + d + e", linear(600, 7), 100, oblique=True, seed=1
    )
    importance = rf.vimp(fit, importance=kind).importance
    assert importance[list("abcd")].min() > 4 * abs(importance["e"])
    assert (
        rf.vimp(fit, ["a", "b"], kind, joint=True).importance.item() > importance[["a", "b"]].max()
    )


def test_negation_reflects_the_variable_about_the_nodes_mean():
    data, new = linear(300, 8), linear(100, 9)
    fit = rf.rfsrc(
        "y ~ a + b + c + d", data, 1, oblique=True, nodedepth=1, bootstrap="none", seed=1
    )
    rise = fit.predict(new.assign(b=2 * data["b"].mean() - new["b"])).error - fit.predict(new).error
    assert rf.vimp(fit, "b", "negate", newdata=new).importance.item() == pytest.approx(rise)


@pytest.mark.parametrize("family", FAMILIES)
def test_threads_executors_merging_and_files_change_nothing(family, tmp_path):
    options = {"na_action": "na.mia", "importance": True}
    fit = grow(family, HOLED, cores=1, **options)
    rf.save(fit, tmp_path / "model")
    with ThreadPoolExecutor(2) as pool:
        others = [
            grow(family, HOLED, executor=pool, **options),
            grow(family, HOLED, cores=3, **options),
        ]
    others += [
        rf.load(tmp_path / "model"),
        rf.add_trees(grow(family, HOLED, ntree=7, **options), 13),
    ]
    for other in others:
        assert other.oblique and other.importance.equals(fit.importance)
        assert other.predict(HOLED).predicted.equals(fit.predict(HOLED).predicted)
    with zipfile.ZipFile(tmp_path / "model") as file:
        assert json.loads(file.read("model.json"))["version"] == 2
    with pytest.raises(ValueError, match="differ in"):
        rf.merge_forests(fit, grow(family, HOLED, seed=2, oblique=False, **options))


def test_subsampling_grows_oblique_forests():
    intervals = rf.extract_subsample(rf.subsample(grow("regr", importance=True), 10, seed=1))
    assert intervals.var_jk_sel_Z.loc["smooth", "signif"]


def test_a_small_cohort_still_splits_and_forests_merge():
    first, second = (grow("surv", DATA[:60], seed=seed) for seed in (1, 2))
    assert first.nodesize == 15 and first.leaf_count.min() > 1
    merged = rf.merge_forests(first, second)
    np.testing.assert_allclose(merged.predicted, (first.predicted + second.predicted) / 2)


def test_a_factor_of_many_levels():
    data = DATA.assign(
        group=pd.Categorical(np.arange(300) % 40), y=lambda d: d["smooth"] + np.arange(300) % 2
    )
    assert grow("regr", data, ntree=100).error < 0.3 * data["y"].var()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rf.shap_values(grow("regr"), DATA[PREDICTORS]), "oblique. Use vimp and partial"),
        (lambda: rf.max_subtree(grow("regr")), "Minimal depth needs"),
        (lambda: rf.find_interaction(grow("regr"), method="maxsubtree"), 'Use method="vimp"'),
        (lambda: grow("regr", var_used=True), "var_used needs"),
        (lambda: grow("regr", split_wt=[1] * 5), "use xvar_wt"),
        (lambda: grow("regr+"), "each outcome"),
        (lambda: grow("regr", splitrule="random"), "cannot be oblique"),
    ],
)
def test_what_cannot_apply_names_an_alternative(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_variable_that_is_held_out_enters_no_combination():
    a, b, c = np.random.default_rng(1).normal(size=(3, 150))
    data = {"a": a, "b": b, "c": c, "y": a + b}
    oblique, plain = (
        rf.holdout_vimp("y ~ .", data, 60, oblique=each, seed=1) for each in (True, False)
    )
    assert oblique.baseline.mean() < plain.baseline.mean() / 2
    assert oblique.importance[["a", "b"]].min() > 0.8 > 0.1 > abs(oblique.importance["c"])


def test_an_oblique_estimator_does_not_claim_several_outcomes():
    for oblique in (False, True):
        tags = RandomForestRegressor(oblique=oblique).__sklearn_tags__()
        assert tags.target_tags.multi_output != oblique
