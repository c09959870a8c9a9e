"""The rules auc, bs.gradient, quantile.regr, la.quantile.regr and mahalanobis."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import (
    REFERENCE,
    RIGHT_SIDE,
    assert_close,
    assert_same_trees,
    assert_within,
    exact_rows,
    grow,
    simulate,
    with_holes,
)

import rfsrc as rf
from rfsrc.utils.archive import read_archive, write_archive

IN_R = json.loads(Path(__file__).with_name("more_rules_in_r.json").read_text())
SIGMA = np.array([[2.0, 10], [10, 900]])
PROB = [0.1231, 0.5017, 0.9043]


def auc(rows, left):
    codes = rows["label"].array.codes
    shares = [left[codes == code].mean() for code in np.unique(codes)]
    return np.mean([(1 + abs(a - b)) / 2 for a, b in itertools.combinations(shares, 2)])


def purity(bins, left):
    return sum((np.bincount(bins[side]) ** 2).sum() / side.sum() for side in (left, ~left))


def quantile(rows, left, prob):
    y = rows["y"].to_numpy()
    return purity(np.searchsorted(np.quantile(y, prob) + 1e-9, y), left)


def adaptive_quantile(rows, left, prob):
    y = rows["y"].to_numpy()
    residuals = y - np.where(left, y[left].mean(), y[~left].mean())
    return purity(np.searchsorted(np.quantile(y - y.mean(), prob) + 1e-9, residuals), left)


def brier_gradient(rows, left, prob):
    time, died = rows["time"].to_numpy(), rows["status"].to_numpy() > 0
    events = np.unique(time[died])
    survival = np.cumprod([1 - (died & (time == t)).sum() / (time >= t).sum() for t in events])
    horizon = events[max(0, (survival > 1 - prob + 1e-12).sum() - 1)]
    losses = np.unique(time[~died])  # at a tie, deaths come first
    lost = np.array([(~died & (time == t)).sum() for t in losses])
    stays = 1 - lost / (lost + (time[:, None] > losses).sum(axis=0))
    weights = 1 / np.where(losses < np.minimum(time, horizon)[:, None], stays, 1).prod(axis=1)
    weights[~died & (time < horizon)] = 0
    alive = ~died | (time > horizon)
    gradients = weights * (alive - np.average(alive, weights=weights))
    return sum(side.mean() * gradients[side].mean() ** 2 for side in (left, ~left))


def mahalanobis(rows, left, sigma=None):
    y = np.column_stack([rows["y"], rows["z"]])
    metric = np.linalg.pinv(np.cov(y.T) if sigma is None else sigma)
    deviations = [y[side] - y[side].mean(axis=0) for side in (left, ~left)]
    return -sum(len(each) * np.einsum("ij,jk,ik", each, metric, each) for each in deviations)


CASES = {
    "auc": ("label", "auc", auc, {}),
    "quantile": ("y", "quantile.regr", quantile, {"prob": [0.1, 0.5, 0.9]}),
    "percentiles": ("y", "quantile.regr", quantile, {"prob": np.arange(1, 100) / 100}),
    "adaptive": ("y", "la.quantile.regr", adaptive_quantile, {"prob": [0, 0.25, 0.5, 1]}),
    "many bins": ("y", "la.quantile.regr", adaptive_quantile, {"prob": np.arange(1, 100) / 100}),
    "late horizon": ("Surv(time, status)", "bs.gradient", brier_gradient, {"prob": 0.9}),
    "early horizon": ("Surv(time, status)", "bs.gradient", brier_gradient, {"prob": 0.05}),
    "mahalanobis": ("Multivar(y, z)", "mahalanobis", mahalanobis, {}),
    "sigma": ("Multivar(y, z)", "mahalanobis", mahalanobis, {"sigma": SIGMA}),
}


def every_split(rows):
    for name in ("smooth", "binary"):
        yield from ((rows[name] <= cut).to_numpy() for cut in np.unique(rows[name])[:-1])
    levels = rows["group"].unique().tolist()
    for size in range(1, len(levels)):
        for subset in itertools.combinations(levels[1:], size):
            yield rows["group"].isin(subset).to_numpy()


@pytest.mark.parametrize("case", CASES)
@settings(max_examples=6, deadline=None, derandomize=True, database=None)
@given(seed=st.integers(0, 10_000), n=st.integers(16, 36), tied=st.booleans())
def test_the_chosen_split_is_the_best_by_brute_force(case, seed, n, tied):
    outcome, rule, score, parameters = CASES[case]
    data = simulate(n, seed).round({"y": 0} if tied else {})
    counts = np.random.default_rng(seed).choice([0, 1, 1, 1, 2, 3], n)
    fit = rf.rfsrc(
        f"{outcome} ~ smooth + binary + group",
        data,
        splitrule=rule,
        **parameters,
        bootstrap="by.user",
        samp=counts[:, None],
        mtry=3,
        nsplit=0,
        nodesize=1,
        nodedepth=1,
        membership=True,
        seed=seed,
    )
    repeated = np.repeat(np.arange(n), counts)
    rows = data.iloc[repeated]
    best = max(score(rows, left, **parameters) for left in every_split(rows))
    assert score(rows, fit.membership[repeated, 0] == 0, **parameters) == pytest.approx(best, 1e-9)


@pytest.mark.parametrize(
    ("name", "outcome", "options"),
    [
        ("auc", "factor(y1 > 1)", {}),
        ("quantile.regr", "y1", {"prob": PROB, "nodedepth": 2}),  # deeper, two splits tie
        ("la.quantile.regr", "y1", {"prob": PROB}),
        ("bs.gradient", "Surv(time, time > 0)", {"prob": 0.7071, "ntime": 0}),
        ("mahalanobis", "Multivar(y1, y2)", {}),
        ("sigma", "Multivar(y1, y2)", {"splitrule": "mahalanobis", "sigma": SIGMA}),
    ],
)
def test_a_forest_without_randomness_is_the_same_as_in_r(name, outcome, options):
    case = json.loads((REFERENCE / "exact" / "mse.json").read_text())
    fit = rf.rfsrc(
        f"{outcome} ~ x1 + x2 + x3 + x4" + " + g" * (name != "auc"),  # R's auc miscounts factors
        exact_rows("train"),
        samp=np.transpose(case["samp_by_tree"]),
        seed=1,
        **case["options"] | {"splitrule": name} | options,
    )
    expected = IN_R["exact"][name]
    assert fit.leaf_count.tolist() == expected["leaf_count"]
    assert_close(rf.get_mv_predicted(fit, oob=False).iloc[:12, 0], expected["first_predicted"])


@pytest.mark.parametrize(
    ("name", "table", "formula"),
    [
        ("auc", "iris", "factor(Species == 'virginica') ~ ."),
        ("quantile.regr", "airquality", "Ozone ~ ."),
        ("la.quantile.regr", "airquality", "Ozone ~ ."),
        ("bs.gradient", "veteran", "Surv(time, status) ~ ."),
        ("bs.gradient pbc", "pbc", "Surv(days, status) ~ ."),
        ("mahalanobis", "airquality", "Multivar(Ozone, Temp) ~ ."),
    ],
)
@pytest.mark.slow
def test_error_and_tree_size_agree_with_r_across_seeds(load, name, table, formula):
    data, expected = load(table), IN_R["across_seeds"][name]
    fits = [rf.rfsrc(formula, data, 100, splitrule=name.split()[0], seed=s) for s in range(1, 11)]
    assert_within([rf.get_mv_error(fit).iloc[0] for fit in fits], expected["error"])
    assert_within([fit.leaf_count.mean() for fit in fits], expected["leaves"])


def test_auc_still_scores_a_node_that_lacks_one_of_three_classes(load):
    tree = rf.rfsrc(
        "Species ~ .", load("iris"), 1, splitrule="auc", mtry=4, bootstrap="none", seed=1
    )
    assert (tree.class_ == tree.yvar).all()
    assert tree.leaf_count[0] < 20


RULES = {
    "auc": "class",
    "bs.gradient": "surv",
    "quantile.regr": "regr",
    "la.quantile.regr": "regr",
    "mahalanobis": "regr+",
}


@pytest.mark.parametrize("rule", RULES)
def test_incomplete_rows_give_the_same_trees_on_any_number_of_threads(rule):
    options = {"splitrule": rule, "na_action": "na.impute", "samptype": "swr"}
    data = with_holes(simulate(), 0.1)
    one, two = (grow(RULES[rule], data, cores=cores, **options) for cores in (1, 2))
    assert_same_trees(one, two)
    assert one.leaf_count.min() > 2


@pytest.mark.parametrize("rule", ["quantile.regr", "la.quantile.regr", "mahalanobis"])
def test_the_outcomes_unit_and_origin_do_not_matter(rule):
    data = simulate().round({"y": 0, "z": 0})
    moved = data.assign(y=data["y"] + 1e9, z=data["z"] * 1e-9)
    fits = [grow(RULES[rule], each, splitrule=rule, membership=True) for each in (data, moved)]
    np.testing.assert_array_equal(fits[0].membership, fits[1].membership)


def test_mahalanobis_ignores_an_outcome_that_the_others_determine():
    data, options = simulate(), {"splitrule": "mahalanobis", "membership": True, "seed": 1}
    two = rf.rfsrc("Multivar(y, z)" + RIGHT_SIDE, data, 10, **options)
    three = rf.rfsrc("Multivar(y, z, I(y - z))" + RIGHT_SIDE, data, 10, **options)
    np.testing.assert_array_equal(two.membership, three.membership)


def test_a_labelled_sigma_is_matched_by_name():
    labelled = pd.DataFrame(SIGMA, ["y", "z"], ["y", "z"]).iloc[::-1, ::-1]
    assert_same_trees(*(grow("regr+", splitrule="mahalanobis", sigma=s) for s in (SIGMA, labelled)))


@pytest.mark.parametrize(
    "options",
    [{"splitrule": "mahalanobis", "sigma": SIGMA}, {"splitrule": "bs.gradient", "prob": 0.4}],
)
def test_a_saved_fit_grows_on_with_its_parameters(tmp_path, options):
    family = RULES[options["splitrule"]]
    rf.save(grow(family, ntree=3, **options), tmp_path / "fit")
    assert_same_trees(rf.add_trees(rf.load(tmp_path / "fit"), 2), grow(family, ntree=5, **options))


def test_a_file_that_does_not_mention_the_parameters_opens(tmp_path):
    fit, path = grow("class", ntree=3), tmp_path / "fit"
    rf.save(fit, path)
    with path.open("rb") as file:
        stored = read_archive(file)
    options = stored.description["settings"]
    del options["rfq"], options["splitting"]["prob"], options["splitting"]["sigma"]
    write_archive(path, stored)
    assert repr(rf.load(path)) == repr(fit)


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("regr", {"prob": 0.5}, "prob is for the split rules"),
        ("regr", {"splitrule": "quantile.regr", "prob": [10, 90]}, "from 0 to 1"),
        ("regr", {"splitrule": "quantile.regr", "prob": []}, "one or more"),
        ("surv", {"splitrule": "bs.gradient", "prob": [0.1, 0.5]}, "takes one prob"),
        ("surv-CR", {"splitrule": "bs.gradient"}, "must be one of"),
        ("mix+", {"splitrule": "mahalanobis"}, "must be one of"),
        ("regr+", {"sigma": SIGMA}, "sigma is for"),
        ("regr+", {"splitrule": "mahalanobis", "ytry": 1}, "every outcome"),
        ("regr+", {"splitrule": "mahalanobis", "sigma": np.eye(3)}, "2 x 2"),
        ("regr+", {"splitrule": "mahalanobis", "sigma": [[1, 2], [2, 1]]}, "covariance matrix"),
        ("regr+", {"splitrule": "mahalanobis", "sigma": [[1, 0], [0.5, 1]]}, "symmetric"),
    ],
)
def test_bad_parameters_are_refused(family, options, message):
    with pytest.raises(ValueError, match=message):
        grow(family, **options)


def test_mahalanobis_finds_the_signal_with_more_outcomes_than_rows():
    """Whitened by their own covariance, such rows are all equally far apart."""
    rng = np.random.default_rng(1)
    x = pd.DataFrame(rng.normal(size=(20, 5))).add_prefix("x")
    y = pd.DataFrame(3 * (x[["x3"]].to_numpy() > 0.5) + rng.normal(size=(20, 21))).add_prefix("y")
    formula, options = rf.get_mv_formula(y.columns), {"nodedepth": 1, "membership": True}
    stump, composite = (
        rf.rfsrc_cart(formula, x.join(y), splitrule=rule, **options)
        for rule in ("mahalanobis", "mv")
    )
    assert pd.crosstab(stump.membership[:, 0], x["x3"] > 0.5).min().sum() == 0
    assert np.array_equal(stump.membership, composite.membership)
