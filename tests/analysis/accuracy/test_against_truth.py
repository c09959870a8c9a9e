"""The measures of survival curves, against simulations in which every event time is known."""

import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import rfsrc as rf
from rfsrc.metrics.horizon import incidence_and_influence, observed_incidence


def cohort(n, seed, censoring=1e9, end=np.inf, whole=False, dependent=0):
    rng = np.random.default_rng(seed)
    a = rng.normal(size=n)
    true = rng.exponential(10 * np.exp(-a))
    left = np.minimum(rng.exponential(censoring * np.exp(-dependent * a)), end)
    true, left = (np.ceil(true / 3), np.ceil(left / 3)) if whole else (true, left)
    return pd.DataFrame(
        {"a": a, "t": np.minimum(true, left), "s": (true <= left) * 1, "true": true}
    )


def forest(data, **options):
    return rf.rfsrc("Surv(t, s) ~ a", data, **{"ntree": 30, "nodesize": 40, "seed": 1} | options)


def truth(fit, data, time):
    risk = 1 - fit.predict(data[["a"]], times=[time]).survival.iloc[:, 0]
    return ((risk - (data.true <= time)) ** 2).mean(), roc_auc_score(data.true <= time, risk)


SHIFTS = {
    "less censoring": ({"censoring": 10}, {}, 8),
    "more censoring": ({}, {"censoring": 10}, 8),
    "the end of follow-up": ({"end": 10}, {"end": 10}, 10),
    "censoring, and then the end": ({"censoring": 20}, {"censoring": 20, "end": 6}, 6),
    "tied times": ({"censoring": 9, "whole": True}, {"censoring": 30, "whole": True}, 2),
}


@pytest.mark.parametrize("shift", SHIFTS)
def test_censoring_from_the_scored_rows_gives_the_truth(shift):
    training, testing, time = SHIFTS[shift]
    fit, test = forest(cohort(1000, 1, **training)), cohort(10_000, 2, **testing)
    prediction, (brier, auc) = fit.predict(test), truth(fit, test, time)
    for model in ("km", "rfsrc"):
        score = rf.get_brier_survival(prediction, None, model, times=[time], cens_data="scored")
        assert score.brier_score.brier_score[0] == pytest.approx(brier, abs=0.008)
    scored = rf.get_auc_survival(prediction, [time], cens_data="scored")
    assert scored.auc[0] == pytest.approx(auc, abs=0.01)
    for measure in (rf.get_brier_survival, rf.get_auc_survival):
        with pytest.warns(UserWarning, match='should be near 1.*cens_data="scored"'):
            measure(prediction, times=[time])


def test_a_censoring_forest_on_the_scored_rows_allows_for_the_predictors():
    fit, test = forest(cohort(1000, 1)), cohort(10_000, 2, censoring=10, dependent=1)
    prediction, (brier, _) = fit.predict(test), truth(fit, test, 5)
    km, by_forest = (
        rf.get_brier_survival(prediction, None, model, times=[5], cens_data="scored").brier_score
        for model in ("km", "rfsrc")
    )
    assert abs(by_forest.brier_score[0] - brier) < 0.006 < abs(km.brier_score[0] - brier)


def test_the_summary_says_when_its_weights_do_not_fit():
    fit = forest(cohort(1000, 1, censoring=10))
    assert 'cens_data="scored"' in repr(fit.predict(cohort(1000, 2)))
    assert "Warning" not in repr(fit) + repr(fit.predict(cohort(1000, 2, censoring=10)))


def test_heavily_tied_times_get_a_warning():
    with pytest.warns(UserWarning, match='cens_data="scored"'):
        rf.get_brier_survival(forest(cohort(300, 1, censoring=20, whole=True)), times=[3])


def test_scored_rows_bound_the_times():
    prediction = forest(cohort(500, 1)).predict(cohort(500, 2, end=4))
    assert 3.5 < rf.get_brier_survival(prediction, cens_data="scored").time[-1] <= 4
    with pytest.raises(ValueError, match="last usable time is 4"):
        rf.get_auc_survival(prediction, [2, 5], cens_data="scored")


def test_clean_cohorts_get_no_warning():
    """benchmarks/warning_rates.py measures the rate on more."""
    for seed in range(20):
        fit = forest(cohort(150, seed, censoring=15), ntree=10, nodesize=10)
        for result in (fit, fit.predict(cohort(100, 100 + seed, censoring=15))):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                rf.get_brier_survival(result), rf.get_auc_survival(result)
            assert (caught, "Warning" in repr(result)) == ([], False)


def test_a_weighted_fit_is_scored_as_its_population():
    """A case-cohort sample: every event, and a fifth of the others."""
    data = cohort(20_000, 3, censoring=10, end=2.5)
    drawn = data[(data.s == 1) | (np.random.default_rng(0).random(len(data)) < 0.2)]
    fit = forest(drawn, sample_weights=np.where(drawn.s == 1, 1, 5), nodesize=200)
    brier, auc = truth(fit, data, 2)
    row = rf.get_calibration(fit, 2, 1).iloc[0]
    assert abs(row.observed - (data.true <= 2).mean()) < 3 * row.se < 0.02
    assert row.predicted == pytest.approx(row.observed, abs=0.01)
    for source in ("train", "scored"):
        score = rf.get_brier_survival(fit, times=[2], cens_data=source)
        assert score.brier_score.brier_score[0] == pytest.approx(brier, abs=0.005)
        assert rf.get_auc_survival(fit, [2], cens_data=source).auc[0] == pytest.approx(
            auc, abs=0.01
        )
    assert "the errors below are unweighted" in repr(fit)
    curves = rf.plot_survival(fit, collapse=True).frames["survival"].loc[:2].iloc[-1]
    np.testing.assert_allclose(curves, (data.true > 2).mean(), atol=0.015)


def test_influences_are_the_derivatives_by_the_weights():
    rng = np.random.default_rng(1)
    time, status, weights = rng.integers(1, 9, 40) * 1.0, rng.integers(0, 3, 40), rng.random(40) + 1
    incidence, influence = incidence_and_influence(time, status, 2, 6, weights)
    nudged = [
        incidence_and_influence(time, status, 2, 6, weights * (1 + 1e-6 * own))[0]
        for own in np.eye(40)
    ]
    np.testing.assert_allclose(influence, (np.array(nudged) - incidence) / 1e-6, atol=1e-7)


def test_copies_of_a_row_in_one_cluster_add_nothing():
    data = cohort(200, 1, censoring=20)
    copies = data.loc[data.index.repeat(4)].reset_index()
    row = rf.get_calibration(forest(copies, clusters="index"), 5, 1).iloc[0]
    observed, se = observed_incidence(data.t.to_numpy(), data.s.to_numpy(), 1, 5)
    assert (row.observed, row.se) == pytest.approx((observed, se * np.sqrt(200 / 199)))


def test_measures_that_ignore_weights_say_so():
    data = cohort(200, 1).assign(y=lambda d: d.true > 5, w=lambda d: 1 + d.a**2)
    with pytest.warns(UserWarning, match="does not use the fit's sample_weights"):
        rf.get_imbalanced_performance(rf.rfsrc("y ~ a", data, 20, sample_weights="w"))
    with pytest.warns(UserWarning, match="does not use the fit's sample_weights"):
        rf.get_quantile_crps(rf.quantreg("t ~ a", data, ntree=20, sample_weights="w"))


def test_a_cause_that_scores_worse_than_chance_by_the_default_measure(load):
    options = {"ntree": 100, "seed": 1}
    formula, data = "Surv(time, status) ~ age + sex + hgb + creat + mspike", load("mgus2")
    with pytest.warns(UserWarning, match='Cause 1 scores worse .* use_uno="corrected"'):
        fit = rf.rfsrc(formula, data, **options)
    corrected = rf.rfsrc(formula, data, use_uno="corrected", **options).error
    assert corrected[1] < 0.45 < 0.5 < fit.error[1]
    assert f"competing events kept: {round(1 - corrected[1], 4)}," in repr(fit)
