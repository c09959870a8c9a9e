"""Measures of survival predictions against R, scikit-survival 0.28 and their definitions."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import (
    FORMULAS,
    assert_close,
    assert_within,
    exact_case,
    exact_rows,
    grow,
    past_follow_up,
    simulate,
    with_holes,
)

import rfsrc as rf
from rfsrc.metrics.horizon import observed_incidence

IN_R = json.loads(Path(__file__).with_name("accuracy_in_r.json").read_text())
AUC = json.loads(Path(__file__).with_name("auc_in_scikit_survival.json").read_text())
DATA, NEW = simulate(), simulate(80, seed=1)


@pytest.fixture(scope="module")
def exact():
    return exact_case("logrank")[0](ntime=20)


def uncensored(moment):
    """exp(-Nelson-Aalen) of the training rows' censoring."""
    censored = DATA["time"][(DATA["event"] == 0) & (DATA["time"] <= moment)]
    return np.exp(-sum(1 / (DATA["time"] >= each).sum() for each in censored))


def test_the_brier_score_agrees_with_r(exact):
    score = rf.get_brier_survival(exact)
    assert_close(score.brier_score["brier_score"], IN_R["brier"])
    assert_close(score.cens_dist, IN_R["cens_dist"])
    assert_close([score.crps, score.crps_std], IN_R["crps"])


@pytest.mark.slow
def test_the_censoring_forest_agrees_with_r_across_seeds(exact):
    areas = [rf.get_brier_survival(exact, cens_model="rfsrc", seed=seed).crps for seed in range(8)]
    assert len(set(areas)) == 8
    assert_within(areas, IN_R["crps_with_censoring_forest"])


def test_the_censoring_forest_follows_the_predictors_and_the_seed():
    data = DATA.assign(status=np.where(DATA["binary"] == 1, 1, DATA["status"]))
    fit = grow("surv", data)
    first, second = (rf.get_brier_survival(fit, cens_model="rfsrc", cores=n) for n in (1, 2))
    assert first.brier_matx.equals(second.brier_matx)
    halfway = first.cens_dist.iloc[:, 20].groupby(data["binary"]).mean()
    assert halfway[1] > halfway[0] + 0.05


def test_without_censoring_both_models_give_the_plain_squared_error():
    fit = grow("surv", DATA.assign(status=1))
    errors = (DATA[["time"]].to_numpy() > fit.time_interest) - fit.survival_oob
    for model in ("km", "rfsrc"):
        assert_allclose(
            rf.get_brier_survival(fit, cens_model=model).brier_matx, errors**2, atol=1e-15
        )


@pytest.mark.parametrize(("family", "cause"), [("surv", 1), ("surv-CR", 1), ("surv-CR", 2)])
def test_new_rows_are_scored_against_their_own_outcomes(family, cause):
    fit, times = grow(family), [4.5, 15]
    prediction = fit.predict(NEW)
    curves = np.asarray(prediction.curves(times=times))
    risks = 1 - curves if family == "surv" else curves[:, :, cause - 1]
    status = NEW["status" if family == "surv" else "event"]

    def loss(time, code, risk, horizon):
        if time > horizon:
            return risk**2 / uncensored(horizon)
        on_grid = fit.time_interest[fit.time_interest <= time].max()
        return (code > 0) * ((code == cause) - risk) ** 2 / uncensored(on_grid)

    expected = [
        np.mean([loss(*row, horizon) for row in zip(NEW["time"], status, own, strict=True)])
        for horizon, own in zip(times, risks.T, strict=True)
    ]
    score = rf.get_brier_survival(prediction, times=times, cause=cause)
    assert_allclose(score.brier_score["brier_score"], expected, rtol=1e-10)


def test_a_subset_keeps_each_rows_own_loss_however_it_is_given():
    fit, mask = grow("surv"), DATA["smooth"] > 1
    expected = rf.get_brier_survival(fit).brier_matx[mask]
    for subset in (mask, mask[::-1], mask.to_numpy(), np.flatnonzero(mask), DATA.index[mask]):
        assert rf.get_brier_survival(fit, subset).brier_matx.equals(expected)


def test_a_mask_with_missing_values_leaves_those_rows_out():
    mask = DATA["tied"].astype("Int64").mask(DATA["binary"] == 1) > 5
    assert rf.get_brier_survival(grow("surv"), mask).mort.index.equals(DATA[mask].index)


def test_calibration_does_not_depend_on_where_time_starts():
    early = grow("surv", DATA.assign(time=DATA["time"] - 20))
    assert rf.get_calibration(early, -12).equals(rf.get_calibration(grow("surv"), 8))


def test_rows_without_an_outcome_are_left_out():
    fit, holes = grow("surv"), with_holes(NEW, 0.3, columns=["time"])
    scores = [rf.get_brier_survival(fit.predict(rows)) for rows in (holes, holes.dropna())]
    assert scores[0].brier_matx.equals(scores[1].brier_matx)


@pytest.mark.parametrize("options", [{}, {"forest": False}, {"na_action": "na.impute"}])
def test_the_crps_is_the_one_that_the_fit_prints(options):
    fit = grow("surv", with_holes(DATA, 0.03), **options)
    score = rf.get_brier_survival(fit)
    line = f"CRPS: {round(score.crps, 8)}\n"
    assert line in repr(fit) and line in repr(score)


def test_an_anonymous_forest_scores_new_rows_as_a_whole_one_does():
    fits = rf.rfsrc_anonymous(FORMULAS["surv"], DATA, ntree=20, seed=1), grow("surv")
    assert len({rf.get_brier_survival(fit.predict(NEW)).crps for fit in fits}) == 1


def test_the_auc_agrees_with_scikit_survival(exact):
    assert_close(rf.get_auc_survival(exact, AUC["times"])["auc"], AUC["oob"])
    prediction = exact.predict(exact_rows("test"))
    assert_close(rf.get_auc_survival(prediction, AUC["times"])["auc"], AUC["new"])


def test_the_auc_of_a_cause_is_its_weighted_share_of_ordered_pairs():
    prediction, time, event = grow("surv-CR").predict(NEW), NEW["time"], NEW["event"]
    risk = prediction.curves(times=10)[:, 0, 1]
    censored = DATA["time"][DATA["event"] == 0].value_counts()
    factors = pd.Series({t: 1 - n / (n + (DATA["time"] > t).sum()) for t, n in censored.items()})
    weight = np.array([1 / factors[factors.index <= min(t, 10)].prod() for t in time])
    cases = ((time <= 10) & (event == 2)).to_numpy()
    controls = ((time > 10) | (event == 1)).to_numpy()
    wins = (np.sign(np.subtract.outer(risk[cases], risk[controls])) + 1) / 2
    expected = np.average(wins, weights=np.outer(weight[cases], weight[controls]))
    assert rf.get_auc_survival(prediction, 10, cause=2)["auc"].item() == pytest.approx(expected)


@past_follow_up
def test_the_auc_is_nan_without_cases_or_without_controls():
    assert rf.get_auc_survival(grow("surv"), [0.1, 1e5])["auc"].isna().all()


@pytest.mark.parametrize(("status", "cause"), [("status", 1), ("event", 2)])
def test_observed_risks_and_their_errors_agree_with_rs_survfit(status, cause):
    observed = [
        observed_incidence(rows["time"].to_numpy(), rows[status].to_numpy(), cause, 20)
        for _, rows in exact_rows("train").groupby("g", observed=True)
    ]
    assert_close(observed, IN_R["observed_by_g"][status])


def test_calibration_compares_groups_of_rising_risk_with_their_share_of_events():
    data = DATA.assign(event=DATA["event"].mask((DATA["event"] == 0) & (DATA["time"] <= 8), 1))
    fit = grow("surv-CR", data, ntree=40)
    table = rf.get_calibration(fit, 8, groups=4, cause=2)
    risk = pd.Series(fit.curves(times=8, oob=True)[:, 0, 1], data.index)
    groups, cases = pd.qcut(risk, 4, labels=False), (data["time"] <= 8) & (data["event"] == 2)
    assert table["n"].tolist() == [50] * 4
    assert_allclose(table["predicted"], risk.groupby(groups).mean())
    assert_allclose(table["events"], cases.groupby(groups).sum())
    assert_allclose(table["observed"], cases.groupby(groups).mean())


def test_risk_is_unobserved_past_the_end_of_follow_up():
    assert np.isnan(observed_incidence(np.array([1.0, 2]), np.array([1, 0]), 1, 3)).all()
    assert observed_incidence(np.array([1.0, 2]), np.array([0, 1]), 1, 3)[0] == 1


@pytest.mark.parametrize("case", IN_R["error_block"])
def test_errors_by_block_agree_with_r(case):
    fit = exact_case(case)[0](block_size=3 if case == "gini" else 2)
    (errors,) = rf.get_mv_error_block(fit).values()
    assert_close(pd.DataFrame(errors), IN_R["error_block"][case][::-1])  # R starts at the last tree


def test_a_blocks_error_is_that_of_its_trees_alone():
    fit = grow("mix+", block_size=8)
    blocks = rf.get_mv_error_block(fit, standardize=True)
    alone = rf.get_mv_error(fit.predict(get_tree=range(8, 16)), standardize=True)
    assert list(blocks["z"].index) == [8, 16]
    assert_allclose([blocks["y"][16], blocks["label"]["all"][16], blocks["z"][16]], alone)


@pytest.mark.parametrize(
    "measure", [rf.get_brier_survival, rf.get_auc_survival, rf.get_calibration]
)
def test_what_cannot_be_scored_is_explained(measure):
    fit = grow("surv", ntree=2)
    for obj, options, message in [
        (grow("regr", ntree=2), {}, "got the family 'regr'"),
        (fit.predict(NEW.drop(columns="time")), {}, "times and statuses"),
        (fit, {"cause": 2}, "causes 1; got 2"),
        (fit, {"subset": [200]}, "from 0 to 199"),
        (fit, {"subset": [True]}, "each of the 200 rows"),
        (fit, {"subset": ["nobody"]}, "lacks: 'nobody'"),
        (fit, {"subset": []}, "at least one row"),
    ]:
        with pytest.raises(ValueError, match=message):
            measure(obj, **options)
