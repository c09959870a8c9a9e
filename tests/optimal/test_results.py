"""What a fitted tree reports, predicts and draws, and how it takes awkward input."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from statsmodels.duration.survfunc import SurvfuncRight
from support import FORMULAS, omits_new_rows, past_follow_up, simulate, with_holes

import rfsrc as rf

FORMULA = FORMULAS["surv"]
DATA = simulate(300)
TREE = rf.optimal_survival_tree(FORMULA, DATA, 3, seed=1)
TINY = pd.DataFrame({"x": [1, 1, 1, 5, 5], "time": [1, 2, 3, 4, 5], "status": [1, 1, 1, 0, 0]})


def test_the_baseline_is_the_nelson_aalen_estimate():
    table = SurvfuncRight(DATA["time"], DATA["status"])
    np.testing.assert_array_equal(TREE.baseline.index, table.surv_times)
    np.testing.assert_allclose(TREE.baseline, np.cumsum(table.n_events / table.n_risk))


def test_the_loss_is_half_the_poisson_deviance_of_the_predictions():
    from statsmodels.genmod.families import Poisson

    chf = TREE.predict(DATA, times=DATA["time"]).chf.to_numpy()
    assert TREE.loss == pytest.approx(Poisson().deviance(DATA["status"], chf.diagonal()) / 2)


def test_theta_is_events_over_those_expected_with_half_an_event_for_none():
    tree = rf.optimal_survival_tree("Surv(time, status) ~ x", TINY, 1)
    hazard = np.cumsum([1 / 5, 1 / 4, 1 / 3])
    np.testing.assert_allclose(tree.leaves["theta"], [3 / hazard.sum(), 0.5 / (2 * hazard[-1])])
    assert tree.loss == pytest.approx(0.5 - np.log(3 * hazard / hazard.sum()).sum())
    assert repr(tree).endswith(
        "x <= 1: theta 2.09 (n = 3, events = 3)\nx > 1: theta 0.319 (n = 2, events = 0)"
    )


def test_each_leafs_printed_rule_selects_its_rows():
    tree = rf.optimal_survival_tree("Surv(time, status) ~ smooth + tied", DATA, 4)
    reached = tree.predict(DATA).leaf
    for number, (rule, n, events, _) in tree.leaves.iterrows():
        rows = DATA.query(rule)
        assert rows.index.equals(reached.index[reached == number])
        assert (len(rows), rows["status"].sum()) == (n, events)
        assert rule.count("smooth <=") <= 1


@past_follow_up
def test_survival_is_the_baseline_raised_to_theta_at_any_times():
    found = TREE.predict(DATA.iloc[:9])
    assert found.survival.index.equals(DATA.index[:9])
    np.testing.assert_allclose(found.survival, np.exp(-np.outer(found.predicted, TREE.baseline)))
    first, second = found.time_interest[:2]
    other = TREE.predict(DATA.iloc[:9], times=[0, (first + second) / 2, 1e9]).survival
    np.testing.assert_array_equal(other, np.c_[np.ones(9), found.survival.iloc[:, [0, -1]]])


def test_columns_and_levels_match_by_name_and_a_row_needs_no_batch():
    shuffled = DATA.iloc[:, ::-1].astype({"group": str}).drop(columns="time")
    whole = TREE.predict(DATA).predicted
    assert TREE.predict(shuffled).predicted.equals(whole)
    assert TREE.predict(shuffled.iloc[[17]]).predicted.equals(whole.iloc[[17]])


@omits_new_rows
def test_na_omit_drops_and_counts_incomplete_rows():
    holed = with_holes(DATA, 0.1, columns=["smooth", "time"])
    tree, complete = rf.optimal_survival_tree(FORMULA, holed), holed.dropna()
    assert tree.leaves.equals(rf.optimal_survival_tree(FORMULA, complete).leaves)
    assert f"Rows omitted for missing values: {len(DATA) - len(complete)}" in repr(tree)
    assert tree.predict(holed).predicted.index.equals(holed.dropna(subset="smooth").index)


def test_na_impute_uses_the_training_median_and_commonest_level():
    holed = with_holes(DATA, 0.2, columns=["smooth", "group", "time"])
    before, timed = holed.copy(), holed.dropna(subset="time")
    median = timed["smooth"].quantile(0.5, interpolation="lower")
    by_hand = holed.fillna({"smooth": median, "group": timed["group"].mode()[0]})
    tree = rf.optimal_survival_tree(FORMULA, holed, na_action="na.impute")
    assert tree.leaves.equals(rf.optimal_survival_tree(FORMULA, by_hand).leaves)
    assert tree.predict(holed, na_action="na.impute").leaf.equals(tree.predict(by_hand).leaf)
    assert holed.equals(before)


def test_na_random_shares_rows_among_the_leaves_as_training_did():
    formula = "Surv(time, status) ~ smooth + binary"
    tree = rf.optimal_survival_tree(formula, DATA, 2, thresholds={"binary": []}, seed=1)
    blank = pd.DataFrame({"smooth": np.nan, "binary": np.arange(20_000)})
    reached = tree.predict(blank, na_action="na.random").leaf
    np.testing.assert_allclose(np.bincount(reached) / 20_000, tree.leaves["n"] / 300, atol=0.015)
    assert tree.predict(blank[50:60], na_action="na.random").leaf.equals(reached[50:60])
    assert not tree.predict(blank, na_action="na.random", seed=2).leaf.equals(reached)


def test_a_row_with_an_unseen_level_is_kept_with_a_warning():
    with pytest.warns(UserWarning, match="'group' has levels .* 'z'"):
        assert len(TREE.predict(DATA.assign(group="z")).predicted) == len(DATA)


def test_tuning_finds_the_one_real_split_among_noise():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(0, 2, (600, 6)), columns=list("abcdef"))
    frame = frame.assign(time=rng.exponential(1 + 3 * frame["c"]), status=1)
    tuned = rf.optimal_survival_tree("Surv(time, status) ~ .", frame, tune=True, seed=1)
    assert tuned.leaves["rule"].tolist() == ["c <= 0", "c > 0"]
    assert rf.optimal_survival_tree("Surv(time, status) ~ .", frame).n_nodes == 7


def test_the_seed_fixes_the_folds():
    tables = [
        rf.optimal_survival_tree(FORMULA, DATA, 1, tune=True, seed=s).tuning for s in (1, 1, 2)
    ]
    assert tables[0].equals(tables[1]) and not tables[0].equals(tables[2])
    assert TREE.tuning is None


def test_tuning_copes_with_a_fold_that_has_no_event_to_learn_from():
    one_event = TINY.assign(status=[0, 0, 0, 0, 1])
    tree = rf.optimal_survival_tree("Surv(time, status) ~ x", one_event, tune=True, folds=5)
    assert np.isfinite(tree.tuning["loss"]).all() and tree.n_nodes == 0


@pytest.mark.parametrize(("data", "size"), [(TINY.assign(x=3), 1), (TINY, 3)])
def test_a_tree_that_cannot_split_is_one_leaf_with_a_warning(data, size):
    with pytest.warns(UserWarning, match="cannot split.*min_leaf_size"):
        tree = rf.optimal_survival_tree("Surv(time, status) ~ x", data, min_leaf_size=size)
    assert tree.leaves.to_numpy().tolist() == [["all rows", 5, 3, pytest.approx(1)]]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"formula": "y ~ smooth"}, ValueError, "needs a formula such as"),
        ({"formula": "Surv(time / 2, time, status) ~ smooth"}, ValueError, "with no entry time"),
        ({"formula": FORMULAS["surv-CR"]}, ValueError, r"Surv\(time, event == 2\)"),
        ({"data": DATA.assign(status=0)}, ValueError, "no events"),
        ({"max_depth": 9}, ValueError, "max_depth must be .* 0 to 8"),
        ({"max_nodes": -1}, ValueError, "max_nodes"),
        ({"min_leaf_size": 301}, ValueError, "there are 300 rows"),
        ({"folds": 5}, ValueError, "needs tune=True"),
        ({"tune": True, "folds": 301}, ValueError, "needs as many rows"),
        ({"tune": "yes"}, TypeError, "True or False"),
        ({"time_limit": 0}, ValueError, "time_limit"),
        ({"max_cache_mb": -1}, ValueError, "max_cache_mb"),
        ({"na_action": "omit"}, ValueError, "na.omit"),
        ({"maxdepth": 2}, TypeError, "Did you mean 'max_depth'"),
    ],
)
def test_bad_arguments_are_explained(options, error, message):
    with pytest.raises(error, match=message):
        rf.optimal_survival_tree(**{"formula": FORMULA, "data": DATA} | options)


def test_html_escapes_the_users_names():
    tree = rf.optimal_survival_tree("Surv(time, status) ~ .", TINY.rename(columns={"x": "<b>"}))
    assert "&lt;b&gt; &lt;= 1" in tree._repr_html_() and "<b>" not in tree._repr_html_()
    assert "Leaves reached" in TREE.predict(DATA)._repr_html_()


def test_a_pickled_tree_predicts_the_same():
    assert pickle.loads(pickle.dumps(TREE)).predict(DATA).chf.equals(TREE.predict(DATA).chf)


@pytest.mark.parametrize("depth", [0, 3])
def test_the_drawing_has_each_leafs_curve_and_no_text_overlaps(depth):
    name = r"Bilirubin $\frac at first admission to the hospital, in mg$ per dl"
    data = DATA[["smooth", "group", "time", "status"]].rename(columns={"smooth": name})
    tree = rf.optimal_survival_tree("Surv(time, status) ~ .", data, depth)
    figure = tree.plot()
    FigureCanvasAgg(figure).draw()
    canvas, *panels = figure.axes
    for panel, theta in zip(panels, tree.leaves["theta"], strict=True):
        drawn = panel.lines[-1].get_ydata()[1:-1]
        np.testing.assert_allclose(drawn, np.exp(-theta * tree.baseline))
    assert len(canvas.texts) == 2 * tree.n_nodes
    boxes = [text.get_window_extent() for axes in figure.axes for text in axes.texts]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert all(figure.bbox.contains(*box.max) for box in boxes)
