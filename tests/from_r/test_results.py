"""A fit from R gives R's numbers."""

import re

import numpy as np
import pandas as pd
import pytest
from from_r.r_files import VERSIONS, component, loaded, numbers, table, workspace
from support import assert_close

import rfsrc as rf
from rfsrc.from_r.imputed_leaves import equivalent_jumps

REFUSED = {("2.9.3", "imputed_outcomes"), ("2.9.3", "unrecorded")}
CASES = [
    (version, name)
    for version in VERSIONS
    for name in component(workspace(version), "fits").members()
    if (version, name) not in REFUSED and name != "unsupervised"
]
OUTPUTS = [kind + bag for kind in ("predicted", "survival", "chf", "cif") for bag in ("", ".oob")]


def pairs(result, theirs, names):
    """Each of these outputs that R has, with ours, outcome by outcome."""
    owners = [(result, theirs)] + [
        (each, component(theirs, f"{kind}Output", outcome))
        for kind in ("regr", "class")
        for outcome, each in (getattr(result, f"{kind}_output") or {}).items()
    ]
    found = [
        (getattr(ours, name.replace(".", "_")), numbers(own.members()[name]))
        for ours, own in owners
        for name in names
        if name in own.members() and own.members()[name].type != "NULL"
    ]
    assert found
    return found


def test_every_family_is_compared():
    families = {loaded(name, version).family for version, name in CASES if version == "3.6.1"}
    assert families == {"regr", "class", "surv", "surv-CR", "regr+", "class+", "mix+"}


@pytest.mark.parametrize(("version", "name"), CASES)
def test_new_rows_get_rs_predictions(version, name):
    result = loaded(name, version).predict(table("new", version))
    theirs = component(workspace(version), "predictions", name)
    for ours, expected in pairs(result, theirs, OUTPUTS):
        assert_close(ours, expected)
    if result.family in ("regr", "surv", "surv-CR") and result.error is not None:
        assert_close(result.error, numbers(component(theirs, "err.rate"))[-1])


@pytest.mark.parametrize(("version", "name"), [case for case in CASES if case[1] != "forest_alone"])
def test_training_rows_get_rs_results_also_after_saving(version, name, tmp_path):
    fit, theirs = loaded(name, version), component(workspace(version), "fits", name)
    rf.save(fit, tmp_path / "model")
    for each in (fit, rf.load(tmp_path / "model")):
        for ours, expected in pairs(each, theirs, OUTPUTS[: 2 if name == "anonymous" else None]):
            assert_close(ours, expected)
        assert str(each) == str(fit)
    assert_close(fit.leaf_count, numbers(component(theirs, "leaf.count")))


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("name", ["regression", "survival", "competing", "imputed_twice"])
def test_the_error_computed_anew_is_rs(version, name):
    fit = loaded(name, version)
    expected = numbers(component(workspace(version), "fits", name, "err.rate"))[-1]
    assert_close(fit.error, expected)
    assert_close(fit.predict().error, expected)


@pytest.mark.parametrize("name", ["survival", "imputed", "anonymous"])
def test_the_summary_prints_rs_numbers(name):
    def lines(text):
        return dict(re.findall(r"^ *(.+?): (.+)$", text, re.MULTILINE))

    theirs = lines("\n".join(component(workspace(), "printed", name).value))
    ours = lines(str(loaded(name)))
    assert {"(OOB) CRPS", "(OOB) Requested performance error"} < theirs.keys()
    assert {label: ours[label] for label in theirs} == theirs


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("name", ["regression", "classification", "mixed"])
def test_rs_importance_is_kept(version, name):
    theirs = component(workspace(version), "fits", name)
    for ours, expected in pairs(loaded(name, version), theirs, ["importance"]):
        assert_close(ours, expected)


@pytest.mark.parametrize("version", VERSIONS)
def test_an_unsupervised_forest_has_rs_proximities_in_bag(version):
    fit = loaded("unsupervised", version)
    expected = numbers(component(workspace(version), "fits", "unsupervised", "proximity"))
    assert_close(fit.predict(proximity="inbag").proximity, expected)
    assert fit.ytry == 2


@pytest.mark.parametrize("version", VERSIONS)
def test_rows_share_the_leaves_that_they_share_in_r(version):
    theirs = component(workspace(version), "fits", "regression")
    result = loaded("regression", version).predict(membership=True)
    ours, expected = result.membership, numbers(component(theirs, "membership"))
    assert np.array_equal(ours[:, None] == ours, expected[:, None] == expected)
    assert np.array_equal(result.inbag, numbers(component(theirs, "inbag")))


def test_curves_between_rs_times_are_the_leaves_kaplan_meier_curves():
    fit, train = loaded("survival"), table("train")
    own, times = fit.predict(membership=True), np.arange(0.5, 60)
    assert len(fit.time_interest) == 6
    at_risk = train["time"].to_numpy()[:, None] >= times - 0.5
    dying = (train["time"].to_numpy()[:, None] == times - 0.5) & (train[["status"]].to_numpy() > 0)
    curves = []
    for leaves, counts in zip(own.membership.T, own.inbag.T, strict=True):
        weights = (leaves[:, None] == leaves) * counts
        curves.append(np.cumprod(1 - (weights @ dying) / (weights @ at_risk).clip(min=1), axis=1))
    assert_close(fit.curves(times=times), np.mean(curves, axis=0))


def test_with_imputed_times_the_curves_are_rs_steps():
    fit, new = loaded("imputed_times"), table("new")
    grid = fit.time_interest
    between = fit.predict(new, times=grid[1:] - 0.01).survival
    assert_close(between, fit.predict(new).survival.iloc[:, :-1])


def test_equivalent_jumps_give_both_curves():
    rng = np.random.default_rng(1)
    steps = [1 / rng.integers(1, 30, size) for size in rng.integers(1, 40, 300)]
    total, surviving = np.array([(each.sum(), np.prod(1 - each)) for each in steps]).T
    m, equal, last = equivalent_jumps(total, surviving)
    assert_close(m * equal + last, total)
    assert_close((1 - equal) ** m * (1 - last), surviving)
    assert min(equal.min(), last.min()) >= 0
    assert max(equal.max(), last.max()) <= 1


def test_the_settings_are_rs():
    fit = loaded("weighted")
    assert (fit.mtry, fit.nodesize, fit.nodedepth, fit.nsplit, fit.sampsize) == (3, 4, 2, 0, 30)
    assert_close(fit.xvar_wt / fit.xvar_wt.iloc[0], [1, 2, 3, 4, 5])
    assert_close(fit.split_wt / fit.split_wt.iloc[-1], [5, 4, 3, 2, 1])
    drawn = rf.add_trees(fit, 100).predict(membership=True).inbag
    assert drawn[30:].sum() > 1.5 * drawn[:30].sum()
    assert loaded("classifications").ytry == 1
    assert "Analysis: RFQ" in str(loaded("imbalanced"))
    assert [loaded("survival", each).use_uno for each in VERSIONS] == [False, False, True]
    assert loaded("competing").formula == "Surv(time, cause) ~ smooth + group + grade + site + flag"


def test_the_training_rows_are_the_data():
    fit, train = loaded("competing"), table("train")
    pd.testing.assert_frame_equal(fit.xvar, train[fit.xvar_names].astype({"flag": float}))
    assert_close(fit.yvar, train[["time", "cause"]])
    imputed = component(workspace(), "fits", "imputed", "imputed.data", "smooth")
    assert_close(loaded("imputed").imputed_data["smooth"], numbers(imputed))
