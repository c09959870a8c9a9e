"""Partial dependence against `predict` on altered rows, and against randomForestSRC 3.6.1.

R's figures for all trees are means of its `predict`, as its `partial` is wrong with oob=FALSE. Its
out-of-bag figures leave out the rows that no tree left out, which it would count as 0.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import SUPERVISED, assert_close, exact_case, grow, past_follow_up, simulate, with_holes

import rfsrc as rf

IN_R = json.loads(Path(__file__).with_name("partial_in_r.json").read_text())
DATA = simulate()
VALUES = {
    "smooth": [-9.0, -0.3, 0.5, 1.2],
    "tied": list(range(25)),  # these fall exactly on the cuts
    "group": list("abcd"),
    "grade": ["lo", "hi"],
}


def altered(name, value, data=DATA):
    return data.assign(**{name: pd.Series(value, data.index).astype(data[name].dtype)})


@pytest.mark.parametrize("family", SUPERVISED)
@pytest.mark.parametrize("name", VALUES)
def test_the_effect_is_the_mean_of_predict_over_altered_rows(family, name):
    fit, values = grow(family), VALUES[name][:: 1 + 3 * (name == "tied")]
    effects = rf.partial(fit, name, values, oob=False)
    means = [rf.get_mv_predicted(fit.predict(altered(name, each))).mean() for each in values]
    columns = []
    for outcome in fit.yvar_names[: 1 if family.startswith("surv") else None]:
        classes = {"label": "pqr", "flag": ["no", "yes"]}.get(outcome, [None])
        for target in [1, 2] if family == "surv-CR" else classes:
            table = rf.get_partial_plot_data(effects, target, outcome)
            assert table["x"].tolist() == values
            columns.append(table["yhat"])
    assert_allclose(np.transpose(columns), means, rtol=1e-12)


@pytest.mark.parametrize(
    ("family", "kind", "curve"),
    [
        ("surv", "surv", "survival"),
        ("surv", "chf", "chf"),
        *[("surv-CR", k, k) for k in ("cif", "chf")],
    ],
)
@pytest.mark.parametrize("name", ["smooth", "group"])
@past_follow_up
def test_each_rows_curves_are_those_of_predict_at_times_in_any_order(family, kind, curve, name):
    fit, times = grow(family), [30, 0.5, 7, 7, 1e4]
    effects = rf.partial(fit, name, VALUES[name], partial_type=kind, partial_time=times, oob=False)
    expected = [
        fit.predict(altered(name, each)).curves(curve, times=times) for each in VALUES[name]
    ]
    assert_allclose(effects.surv_output, np.stack(expected, axis=-1), rtol=1e-12, atol=1e-15)


def test_out_of_bag_effects_use_only_the_trees_that_left_the_row_out():
    fit = grow("regr", ntree=4, membership=True)
    rows, left_out = altered("tied", 3), fit.inbag == 0
    by_tree = np.column_stack([fit.predict(rows, get_tree=tree).predicted for tree in range(4)])
    expected = pd.DataFrame(by_tree).where(left_out).mean(axis=1)
    effects = rf.partial(fit, "tied", 3)
    assert effects.oob and expected.isna().any()
    assert_allclose(effects.regr_output["y"][:, 0], expected)
    assert rf.get_partial_plot_data(effects)["yhat"].item() == pytest.approx(expected.mean())


def test_a_rows_own_value_gives_back_its_prediction_even_with_others_missing():
    data = with_holes(DATA, 0.2, columns=["smooth", "group", "y"])
    fit = grow("regr", data, na_action="na.impute")
    for oob, predicted in ((True, fit.predicted_oob), (False, fit.predicted)):
        effects = rf.partial(fit, "tied", VALUES["tied"], oob=oob).regr_output["y"]
        assert_array_equal(effects[np.arange(len(data)), data["tied"]], predicted)


def test_a_factor_of_many_levels_is_swept_level_by_level():
    data = DATA.assign(group=pd.Categorical(np.arange(len(DATA)) % 70))
    fit = grow("regr", data)
    table = rf.get_partial_plot_data(rf.partial(fit.predict(data.head(1)), "group"))
    assert table["x"].tolist() == list(range(70))
    expected = fit.predict(data.iloc[[0] * 70].assign(group=range(70))).predicted
    assert_array_equal(table["yhat"], expected)


def test_further_variables_are_held_at_a_value_or_crossed():
    fit = grow("surv")
    effects = rf.partial(
        fit,
        "smooth",
        [-1, 1],
        partial_xvar2=["group", "tied"],
        partial_values2=["b", [2, 20, 11]],
        partial_type="surv",
        partial_time=[5, 10],
        oob=False,
    )
    assert effects.surv_output.shape == (200, 2, 2, 3)
    table = rf.get_partial_plot_data(effects)
    assert list(table) == ["x", "x2", "x3", "partial_time", "yhat"] and len(table) == 12
    for x, group, tied, time, yhat in table.itertuples(index=False):
        rows = altered("group", group).assign(smooth=x, tied=tied)
        assert yhat == pytest.approx(fit.predict(rows).curves(times=time).mean().item())


def test_granule_gives_each_rows_effect_under_its_label():
    fit = grow("class")
    table = rf.get_partial_plot_data(rf.partial(fit, "group", oob=False), "q", granule=True)
    expected = fit.predict(altered("group", "c")).predicted["q"]
    pd.testing.assert_series_equal(table["yhat"][table["x"] == "c"], expected, check_names=False)


def test_values_are_sorted_and_taken_once_as_in_r():
    fit = grow("regr")
    assert rf.partial(fit, "tied", DATA["tied"]).partial_values.tolist() == VALUES["tied"]
    assert rf.partial(fit, "grade", ["hi", "lo", "hi"]).partial_values.tolist() == ["lo", "hi"]


def test_get_tree_picks_the_trees():
    fit = grow("regr")
    effects = rf.partial(fit, "tied", VALUES["tied"], get_tree=[3, 7]).regr_output["y"]
    own = effects[np.arange(len(DATA)), DATA["tied"]]
    assert_array_equal(own, fit.predict(get_tree=[3, 7]).predicted_oob)


def test_dates_are_given_as_dates():
    data = DATA.assign(tied=pd.Timestamp("2020-01-01") + pd.to_timedelta(DATA["tied"], "D"))
    table = rf.get_partial_plot_data(rf.partial(grow("regr", data), "tied", ["2020-01-21"]))
    assert table["x"].item() == pd.Timestamp("2020-01-21")
    assert table["yhat"].equals(rf.get_partial_plot_data(rf.partial(grow("regr"), "tied", 20)).yhat)


@pytest.mark.parametrize("kind", ["years.lost", "cif"])
def test_any_number_of_threads_gives_the_same_bits(kind):
    fit = grow("surv-CR", ntree=60)
    one, three = (rf.partial(fit, "smooth", partial_type=kind, cores=n).surv_output for n in (1, 3))
    assert one.shape[-1] == 25 and one.tobytes() == three.tobytes()


@pytest.mark.parametrize("bag", ["oob", "all"])
@pytest.mark.parametrize(
    ("measured", "case", "kind", "target"),
    [
        ("mean", "mse", None, None),
        ("prob", "gini", None, "m"),
        *[(kind, "logrank", kind, None) for kind in ("mort", "surv", "chf")],
        *[(kind, "logrankCR", kind, 2) for kind in ("years.lost", "cif")],
        ("cause_chf", "logrankCR", "chf", 2),
    ],
)
def test_effects_agree_with_r(bag, measured, case, kind, target):
    fit = exact_case(case)[0]()
    times = IN_R["times"] if kind in ("surv", "chf", "cif") else fit.time_interest
    effects = rf.partial(
        fit, "x1", IN_R["values"], partial_type=kind, partial_time=times, oob=bag == "oob"
    )
    assert_close(rf.get_partial_plot_data(effects, target)["yhat"], IN_R[bag][measured])


def test_a_factor_with_a_second_variable_agrees_with_r():
    effects = rf.partial(exact_case("gini")[0](), "g", partial_xvar2="x1", partial_values2=1)
    assert_close(rf.get_partial_plot_data(effects)["yhat"], IN_R["factor_and_second"])


def test_the_printed_forms_name_the_variable_and_escape_it():
    data = DATA[["y", "tied"]].rename(columns={"tied": "<b>"})
    effects = rf.partial(rf.rfsrc("y ~ .", data, ntree=3, seed=1), "<b>", [1, 2])
    assert "<b>: 2 values" in repr(effects) and "&lt;b&gt;" in effects._repr_html_()


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("regr", {"partial_xvar": "smoth"}, "Did you mean 'smooth'"),
        ("regr", {"partial_xvar": "group", "partial_values": [1]}, "labels of 'group'.*got 1"),
        ("regr", {"partial_values": []}, "at least one value"),
        ("regr", {"partial_values": [1, np.nan]}, "missing"),
        ("regr", {"partial_values": [np.inf]}, "infinite"),
        ("regr", {"partial_values": ["low"]}, "must hold numbers"),
        ("regr", {"partial_type": "mort"}, "for survival"),
        ("regr", {"partial_xvar2": "tied"}, "go together"),
        ("regr", {"partial_xvar2": "smooth", "partial_values2": 1}, "twice"),
        ("regr", {"partial_xvar2": ["tied", "binary"], "partial_values2": [1]}, "got 1 for 2"),
        ("surv", {"partial_type": "cif"}, "must be one of 'mort'"),
        ("surv", {"partial_time": 5}, "covers all times"),
        ("unsupv", {}, "no outcome"),
    ],
)
def test_bad_arguments_are_explained(family, options, message):
    with pytest.raises(ValueError, match=message):
        rf.partial(grow(family, ntree=2), **{"partial_xvar": "smooth"} | options)


@pytest.mark.parametrize(
    ("family", "target", "message"),
    [("regr", 1, "is a number"), ("class", "z", "classes 'p'"), ("surv-CR", 0, "causes 1, 2")],
)
def test_a_target_must_exist(family, target, message):
    with pytest.raises(ValueError, match=message):
        rf.get_partial_plot_data(rf.partial(grow(family, ntree=2), "tied"), target)


def test_an_output_too_large_for_memory_is_refused():
    many = np.arange(1e5)
    with pytest.raises(MemoryError, match="fewer values"):
        rf.partial(
            grow("regr", ntree=2), "smooth", many, partial_xvar2="tied", partial_values2=many
        )
