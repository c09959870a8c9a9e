"""SHAP values against Shapley's definition, and against the predictions that they split."""

import itertools
import math
import pickle
import sys
import threading
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support import PREDICTORS, SUPERVISED, grow, past_follow_up, run_python, simulate, with_holes

import rfsrc as rf
from rfsrc.native.runner import Runner
from rfsrc.native.shap import explain
from rfsrc.native.threads import Flag
from rfsrc.native.trees import COVER, LEAF, NODE

NEW = simulate(21, seed=5)
HOLED = with_holes(simulate(), 0.15, columns=PREDICTORS)


def total(result):
    return np.asarray(result.values).sum(axis=1) + np.asarray(result.base_values)


def assert_adds_up(result, predicted):
    assert total(result).shape == np.shape(predicted)
    np.testing.assert_allclose(total(result), predicted, rtol=1e-11, atol=1e-11)


def leaf_chances(nodes, row, known, node=0, chance=1.0):
    """Each leaf's chance if only the `known` variables steer the row. `nodes` is `get_tree`'s."""
    own = nodes[node]
    if own["leaf"] >= 0:
        return {own["leaf"]: chance}
    sides = own["left"], own["right"]
    if own["variable"] in known:
        value = row[own["variable"]]
        left = value in own["left_levels"] if own["left_levels"] else value <= own["cut"]
        return leaf_chances(nodes, row, known, sides[not left], chance)
    sizes = [nodes[side]["size"] for side in sides]
    first, second = (
        leaf_chances(nodes, row, known, side, chance * size / sum(sizes))
        for side, size in zip(sides, sizes, strict=True)
    )
    return first | second


def shapley(worth, players):
    """The mean over all orders of what each player adds, player x output."""
    worths = {
        frozenset(some): worth(some)
        for size in range(len(players) + 1)
        for some in itertools.combinations(players, size)
    }
    gains = [
        [
            worths[frozenset(order[: at + 1])] - worths[frozenset(order[:at])]
            for at in map(order.index, players)
        ]
        for order in itertools.permutations(players)
    ]
    return np.mean(gains, axis=0), worths[frozenset()]


def tables_of(fit):
    """Each tree's nodes, and its leaves' predictions."""
    trees = [rf.get_tree(fit, number) for number in range(fit.ntree)]
    leaves = [tree[tree["leaf"] >= 0].sort_values("leaf") for tree in trees]
    return (
        [tree.to_dict("index") for tree in trees],
        [each.filter(like="predicted.").to_numpy() for each in leaves],
    )


def brute_force(trees, estimates, row):
    def worth(known):
        return sum(
            chance * own[leaf]
            for nodes, own in zip(trees, estimates, strict=True)
            for leaf, chance in leaf_chances(nodes, row, known).items()
        ) / len(trees)

    return shapley(worth, PREDICTORS)


def assert_shapley(result, trees, estimates, rows):
    values = np.asarray(result.values).reshape(len(rows), len(PREDICTORS), -1)
    base_values = np.asarray(result.base_values).reshape(len(rows), -1)
    for at, row in enumerate(rows.to_dict("records")):
        expected, base = brute_force(trees, estimates, row)
        np.testing.assert_allclose(values[at], expected, rtol=1e-10, atol=1e-11)
        np.testing.assert_allclose(base_values[at], base, rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize("family", SUPERVISED)
def test_values_are_the_shapley_values_of_the_trees_expectations(family):
    fit = grow(family, ntree=3, nodesize=4, samptype="swr")
    assert_shapley(rf.shap_values(fit, NEW[:4]), *tables_of(fit), NEW[:4])


@pytest.mark.parametrize(
    ("family", "surv_type", "curve"),
    [("surv", "surv", "survival"), ("surv", "chf", "chf"), ("surv-CR", "cif", "cif")],
)
def test_values_of_curves_are_the_shapley_values_of_the_leaves_curves(family, surv_type, curve):
    fit, times, estimates = grow(family, ntree=2, nodesize=6), [12, 3, 7.5], []
    for number in range(fit.ntree):
        one = fit.predict(simulate(), get_tree=number, times=times, membership=True)
        firsts = np.unique(one.membership[:, 0], return_index=True)[1]
        estimates.append(np.asarray(getattr(one, curve))[firsts].reshape(len(firsts), -1))
    result = rf.shap_values(fit, NEW[:3], surv_type=surv_type, times=times)
    assert_shapley(result, tables_of(fit)[0], estimates, NEW[:3])


def test_shares_are_of_the_two_daughters_when_a_subject_is_in_both():
    first = simulate().assign(start=0.0, subject=range(200))
    later = simulate(seed=1).assign(start=first["time"], subject=range(200))
    data = pd.concat([first.assign(status=0), later.assign(time=later["time"] + later["start"])])
    formula = "Surv(start, time, status) ~ " + " + ".join(PREDICTORS)
    fit = rf.rfsrc(formula, data, 2, id="subject", seed=1)
    sizes = rf.get_tree(fit, 0)["size"]
    assert sizes[1] + sizes[2] > sizes[0]
    assert_shapley(rf.shap_values(fit, NEW[PREDICTORS][:3]), *tables_of(fit), NEW[:3])


@pytest.mark.parametrize("family", SUPERVISED)
def test_values_add_up_to_the_prediction_for_new_rows_and_training_rows(family):
    fit = grow(family, nodesize=2)
    assert_adds_up(rf.shap_values(fit, NEW), fit.predict(NEW).predicted)
    assert_adds_up(rf.shap_values(fit), fit.predicted)
    assert_adds_up(rf.shap_values(fit.forest), fit.predicted)


@past_follow_up
def test_curves_add_up_at_any_times_in_any_order():
    times = [30, -1, 4, 4, 4.5, 1e9, 2, 3, 5, 8, 13]
    survival, competing = grow("surv"), grow("surv-CR")
    ours, theirs = survival.predict(NEW, times=times), competing.predict(NEW, times=times)
    assert_adds_up(rf.shap_values(survival, NEW, times=times), ours.survival)
    assert_adds_up(rf.shap_values(survival, NEW, times=4.5), ours.survival[4.5])
    assert_adds_up(rf.shap_values(survival, surv_type="surv"), survival.survival)
    assert_adds_up(rf.shap_values(ours, surv_type="chf"), ours.chf)
    assert_adds_up(rf.shap_values(competing, NEW, times=times), theirs.cif)
    assert_adds_up(rf.shap_values(competing, NEW, times=times, surv_type="chf"), theirs.chf)
    assert_adds_up(rf.shap_values(competing, NEW, times=times, target=2), theirs.cif[:, :, 1])


def chain(variables, seed=0):
    """A forest of one tree that sheds a leaf to the left at each depth, on these variables."""
    rng, depth, p = np.random.default_rng(seed), len(variables), max(variables) + 1
    data = pd.DataFrame(rng.random((20, p))).add_prefix("x").assign(y=0.0)
    forest = rf.rfsrc("y ~ .", data, 1, nodedepth=0, seed=1).forest
    nodes, covers = np.zeros(2 * depth + 1, NODE), np.zeros(2 * depth + 1, COVER)
    nodes["variable"], nodes["cut"] = LEAF, rng.random(len(nodes))
    nodes["variable"][:-1:2], nodes["next"][:-1:2] = variables, 2 * np.arange(depth) + 1
    nodes["next"][1::2], nodes["next"][-1] = np.arange(depth), depth
    shed = rng.integers(1, 9, depth + 1)
    covers["size"][1::2], covers["size"][::2] = shed[:-1], shed[::-1].cumsum()[::-1]
    values = rng.normal(size=(depth + 1, 1))
    trees = replace(
        forest.trees, leaf_counts=np.array([depth + 1]), nodes=nodes, covers=covers, values=values
    )
    rows = pd.DataFrame(rng.random((3, p)) + np.array([[0], [0.9], [1]])).add_prefix("x")
    return replace(forest, trees=trees), rows


def exact_values(trees, row):
    """In rational numbers, leaf by leaf: Shapley's weights on the sums over coalitions by size."""
    values, pending = [Fraction(0)] * len(row), [(0, {})]
    while pending:
        node, path = pending.pop()
        cut, variable, left = trees.nodes[node].tolist()
        if variable != LEAF:
            sizes = trees.covers["size"][left : left + 2].tolist()
            share, follows = path.get(variable, (1, 1))
            for side in (0, 1):
                own = share * Fraction(sizes[side], sum(sizes))
                goes = int((row[variable] > cut) == side)
                pending.append((left + side, path | {variable: (own, follows * goes)}))
            continue
        by_size, d = [Fraction(trees.values[left, 0])], len(path)
        for share, follows in path.values():
            by_size = [
                a * share + b * follows for a, b in zip([*by_size, 0], [0, *by_size], strict=True)
            ]
        for variable, (share, follows) in path.items():
            without = 0
            for size in range(d):
                without = (by_size[size] - without * follows) / share
                values[variable] += (follows - share) * without / (d * math.comb(d - 1, size))
    return np.array(values, dtype=float)


@pytest.mark.slow
def test_a_path_of_sixty_variables_gives_the_values_of_exact_arithmetic():
    forest, rows = chain([*range(60), *range(0, 60, 12)])
    expected = exact_values(forest.trees, rows.iloc[1].to_numpy())
    np.testing.assert_allclose(rf.shap_values(forest, rows).values.iloc[1], expected, atol=1e-13)


@pytest.mark.parametrize(("depth", "p"), [(600, 600), (100_000, 3)])
def test_values_add_up_in_very_deep_trees(depth, p):
    forest, rows = chain(np.arange(depth) % p)
    assert_adds_up(rf.shap_values(forest, rows), rf.predict(forest, rows).predicted)


def test_an_outcome_far_from_zero_has_the_values_of_the_centred_one():
    data = simulate().assign(y=lambda frame: (frame["y"] * 8).round())
    near, far = (
        rf.shap_values(grow("regr", data.assign(y=data["y"] + shift)), NEW) for shift in (0, 1e9)
    )
    np.testing.assert_allclose(far.values, near.values, atol=np.spacing(1e9))


def test_a_variable_that_no_tree_uses_gets_exactly_zero():
    values = rf.shap_values(grow("regr", xvar_wt={"tied": 0}), NEW).values
    assert list(values.columns[(values == 0).all()]) == ["tied"]
    stumps = grow("regr", nodedepth=0)
    assert not rf.shap_values(stumps, NEW).values.to_numpy().any()
    assert_adds_up(rf.shap_values(stumps), stumps.predicted)


@pytest.mark.parametrize(
    ("grown", "asked"),
    [
        ("na.impute", "na.random"),
        ("na.impute", "na.impute"),
        ("na.mia", None),
        ("na.mia", "na.omit"),
    ],
)
def test_missing_values_take_the_way_that_predict_gives_them(grown, asked):
    fit, rows = grow("class", HOLED, na_action=grown), with_holes(NEW, 0.15, columns=PREDICTORS)
    assert_adds_up(rf.shap_values(fit), fit.predicted)
    for seed in (None, 7):
        prediction = fit.predict(rows, na_action=asked, seed=seed)
        result = rf.shap_values(fit, rows, na_action=asked, seed=seed)
        assert_adds_up(result, prediction.predicted)
        assert result.base_values.index.equals(prediction.predicted.index)
        np.testing.assert_array_equal(rf.shap_values(prediction).values, result.values)


def test_an_unseen_level_takes_the_way_that_predict_gives_it():
    fit, rows = grow("regr"), NEW.assign(group="z")
    with pytest.warns(UserWarning, match="'group' has levels"):
        result, prediction = rf.shap_values(fit, rows), fit.predict(rows)
    assert_adds_up(result, prediction.predicted)


def test_a_leaf_without_an_estimate_counts_as_the_base_value():
    refilled = grow("regr", ntree=3).predict(simulate(25, seed=3), outcome="test")
    trees, estimates = tables_of(refilled)
    known = [np.isfinite(each) * 1.0 for each in estimates]
    rows = simulate()
    result, predicted = rf.shap_values(refilled, rows), rf.predict(refilled, rows).predicted
    assert 0 < predicted.isna().sum() < len(rows)
    assert_adds_up(result, predicted)

    in_empty_leaf = rf.predict(refilled, rows, get_tree=0).predicted.isna()
    row = rows[predicted.notna() & in_empty_leaf].iloc[0]
    _, mean = brute_force(trees, [np.nan_to_num(each) for each in estimates], row)
    gains, share = brute_force(trees, known, row)
    centred, _ = brute_force(trees, [np.nan_to_num(each - mean / share) for each in estimates], row)
    expected = centred / (share + gains.sum())  # over the share of trees that serve the row
    np.testing.assert_allclose(result.values.loc[row.name], expected[:, 0], atol=1e-12)


@pytest.mark.parametrize("family", ["surv", "mix+"])
def test_values_add_up_when_zero_weights_or_missing_outcomes_leave_leaves_empty(family):
    weighted = grow(family, nodesize=2, sample_weights=np.arange(200) % 3 == 0)
    refilled = grow(family, nodesize=2).predict(with_holes(NEW, 0.2, columns=["z"]), outcome="test")
    assert np.isnan(refilled.forest.trees.values).any()
    for each in (weighted, refilled):
        assert_adds_up(rf.shap_values(each), each.predicted)
        if family == "surv":
            assert_adds_up(rf.shap_values(each, surv_type="surv"), each.survival)


def test_targets_pick_labelled_parts_of_the_whole():
    fit = grow("mix+")
    whole = rf.shap_values(fit, NEW)
    assert list(whole.outputs) == list(whole.base_values) == list(fit.predicted)
    classes = rf.shap_values(fit, NEW, m_target="label")
    np.testing.assert_array_equal(classes.values, whole.values[:, :, 1:4])
    one = rf.shap_values(fit, NEW, m_target="label", target="q")
    expected = pd.DataFrame(whole.values[:, :, 2], NEW.index, PREDICTORS)
    pd.testing.assert_frame_equal(one.values, expected)
    np.testing.assert_allclose(one.importance, expected.abs().mean())
    pd.testing.assert_frame_equal(one.data, fit.predict(NEW).xvar)


def test_a_row_alone_and_an_anonymous_forest_give_the_same_bits():
    formula, data = "y ~ " + " + ".join(PREDICTORS), simulate()
    whole = rf.shap_values(rf.rfsrc(formula, data, 10, seed=1), NEW).values
    anonymous = rf.rfsrc_anonymous(formula, data, 10, seed=1)
    assert rf.shap_values(anonymous, NEW.iloc[[18], ::-1]).values.equals(whole.iloc[[18]])
    with pytest.raises(ValueError, match="needs rows"):
        rf.shap_values(anonymous)


@pytest.mark.slow
def test_the_bits_are_the_same_on_any_threads_and_either_vector_path():
    code = """
        import hashlib
        import rfsrc as rf
        from support import grow
        fit = grow("surv-CR", nodesize=3)
        for cores in (1, 2, 7):
            values = rf.shap_values(fit, times=range(5), cores=cores).values
            print(hashlib.sha256(values.tobytes()).hexdigest())
    """
    prints = [run_python(code, RF_VECTOR=path).split() for path in ("", "baseline")]
    assert len({*prints[0], *prints[1]}) == 1


def test_long_work_can_be_cancelled():
    forest, stop = grow("regr", simulate(20_000), ntree=4).forest, Flag()
    threading.Timer(0.05, stop.set).start()
    with pytest.raises(InterruptedError):
        explain(Runner(1, stop=stop), forest.query(forest.training), np.zeros(64, int))


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("unsupv", {}, "no outcome"),
        ("regr", {"times": 3}, "for survival and competing risks"),
        ("regr", {"target": 0}, "'y' is a number"),
        ("regr", {"seed": 3}, "for new rows"),
        ("regr", {"rows": NEW[["smooth"]]}, "no column 'tied'"),
        ("class", {"target": "z"}, "one of the classes"),
        ("mix+", {"target": "p"}, "m_target"),
        ("surv", {"surv_type": "cif"}, "must be one of"),
        ("surv", {"surv_type": "mort", "times": 3}, "covers all times"),
        ("surv", {"times": [np.nan]}, "missing or infinite"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(family, options, message):
    with pytest.raises(ValueError, match=message):
        rf.shap_values(grow(family, ntree=2), **options)


@past_follow_up
def test_curves_after_a_landmark_and_results_beyond_memory_are_refused():
    fit = grow("surv", ntree=2)
    with pytest.raises(ValueError, match="landmark"):
        rf.shap_values(fit.predict(NEW, landmark=3), times=5)
    with pytest.raises(MemoryError, match="fewer times"):
        rf.shap_values(fit, pd.concat([simulate()] * 500), times=np.arange(1e6))


def test_the_result_prints_escapes_names_and_pickles():
    data = simulate()[["y", "smooth", "binary"]].rename(columns={"smooth": "<b>"})
    result = pickle.loads(pickle.dumps(rf.shap_values(rf.rfsrc("y ~ .", data, 5, seed=1))))
    assert "Predicted y" in repr(result) and repr(result).index("<b>") < repr(result).index("bin")
    assert "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()
    assert "time 3, cause 1, and 3 more" in repr(rf.shap_values(grow("surv-CR"), times=[3, 9]))


def test_the_plot_draws_the_leading_variables_of_the_chosen_output():
    result = rf.shap_values(grow("surv-CR", HOLED, na_action="na.mia"), times=[3, 9])
    figure, values = result.plot((9, 1), nvar=3), result.values[:, :, 1, 0]
    figure.draw_without_rendering()
    axes, leading = figure.axes[0], np.argsort(-np.abs(values).mean(axis=0))[:3]
    assert isinstance(figure, Figure) and figure.canvas.manager is None
    assert axes.get_title("left") == "Cumulative incidence at time 9, cause 1 (3 of 5)"
    assert [each.get_text() for each in axes.get_yticklabels()] == [PREDICTORS[j] for j in leading]
    for place, (dots, at) in enumerate(zip(axes.collections, leading, strict=True)):
        np.testing.assert_array_equal(dots.get_offsets()[:, 0], values[:, at])
        assert np.abs(dots.get_offsets()[:, 1] - place).max() < 0.5
    np.testing.assert_array_equal(figure.frames["values"], values[:, leading])
    with pytest.raises(ValueError, match=r"output must be one of the outputs \(3.0, 1\)"):
        result.plot("soon")


def test_the_plot_takes_one_row_of_zeros():
    figure = rf.shap_values(grow("regr", nodedepth=0), NEW[:1]).plot()
    assert [dots.get_offsets()[0, 0] for dots in figure.axes[0].collections] == [0] * 5


def test_without_the_shap_package_an_explanation_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "shap", None)
    with pytest.raises(ModuleNotFoundError, match="pip install shap"):
        rf.shap_values(grow("regr", ntree=2)).to_explanation()


def test_an_explanation_has_the_values_and_labels():
    shap = pytest.importorskip("shap", reason="the shap package is optional, and is not installed")
    single, several = (rf.shap_values(grow(family), NEW) for family in ("regr", "class"))
    explanation = single.to_explanation()
    assert isinstance(explanation, shap.Explanation) and explanation.feature_names == PREDICTORS
    np.testing.assert_array_equal(explanation[:, "tied"].values, single.values["tied"])
    assert explanation[0].display_data[3] == NEW["group"].iloc[0]
    second = several.to_explanation()[:, :, "Probability of q"]
    np.testing.assert_array_equal(second.values, several.values[:, :, 1])
    np.testing.assert_array_equal(second.base_values, several.base_values["q"])
