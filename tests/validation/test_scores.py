"""The measures of `validate`, against riskRegression, other libraries and direct formulas."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn import metrics
from sksurv.metrics import concordance_index_ipcw
from sksurv.util import Surv

import rfsrc as rf

IN_R = json.loads(Path(__file__).with_name("scores_in_r.json").read_text())
SURVIVAL = "Surv(time, status) ~ 1"


def as_in_r(name, **options):
    case = IN_R[name]
    data, models = pd.DataFrame(case["data"]), {k: np.array(v) for k, v in case["models"].items()}
    if name == "binary":
        return rf.validate(models, data, formula="y ~ 1", **options)
    formula, censoring = (
        ("Surv(time, status) ~ a + b", "cox") if name == "cox" else (SURVIVAL, "km")
    )
    options = {"times": [3, 8], "cause": case["cause"], "cens_model": censoring} | options
    return rf.validate(models, data, formula=formula, **options)


def of(table, measure, column="estimate"):
    return table.loc[table["measure"] == measure, column].to_numpy()


@pytest.mark.parametrize("name", IN_R)
@pytest.mark.parametrize("measure", ["auc", "brier"])
def test_scores_errors_and_contrasts_are_riskregressions(name, measure):
    result, in_r = as_in_r(name), {"auc": "AUC", "brier": "Brier"}[measure]
    for table, expected, estimate in (
        (result.scores, IN_R[name][measure], in_r),
        (result.contrasts, IN_R[name][f"{measure}_contrasts"], f"delta.{in_r}"),
    ):
        columns = {
            "estimate": estimate,
            "std_err": "se",
            "lower": "lower",
            "upper": "upper",
            "p_value": "p",
        }
        for ours in columns.keys() & set(table):
            np.testing.assert_allclose(
                of(table, measure, ours), expected[columns[ours]], rtol=0, atol=1e-6, err_msg=ours
            )


@pytest.mark.parametrize("name", ["plain", "tied", "tied competing"])
def test_ipa_is_riskregressions(name):
    np.testing.assert_allclose(of(as_in_r(name).scores, "ipa"), IN_R[name]["ipa"], atol=1e-9)


def test_the_c_indices_are_those_of_survival_and_scikit_survival():
    scores = as_in_r("tied").scores
    estimate, std_err = IN_R["tied"]["harrell"]
    assert of(scores, "c_index")[0] == pytest.approx(estimate, abs=1e-10)
    assert of(scores, "c_index", "std_err")[0] == pytest.approx(std_err * np.sqrt(120 / 119))
    y, risk = (
        Surv.from_dataframe("status", "time", pd.DataFrame(IN_R["plain"]["data"])),
        IN_R["plain"]["models"]["good"],
    )
    expected = concordance_index_ipcw(y, y, np.array(risk)[:, 1], tau=8, tied_tol=0)[0]
    assert of(as_in_r("plain").scores, "uno_c")[1] == pytest.approx(expected)


def test_with_competing_risks_the_c_index_keeps_the_other_causes():
    case = IN_R["tied competing"]
    (time, status), risk = (
        pd.DataFrame(case["data"])[["time", "status"]].to_numpy().T,
        np.array(case["models"]["good"])[:, 1],
    )
    later = (time > time[:, None]) | ((time == time[:, None]) & (status == 0))
    pairs = (status == 2)[:, None] & (later | (status == 1))
    expected = (np.sign(risk[:, None] - risk)[pairs].mean() + 1) / 2
    assert of(as_in_r("tied competing").scores, "c_index")[0] == pytest.approx(expected)


@pytest.mark.parametrize("name", ["plain", "competing", "cox", "binary"])
@pytest.mark.slow
def test_every_standard_error_is_near_the_jackknifes(name):
    """Leaving out a cluster at a time, by its weight."""
    clusters = np.arange(120) % 30
    result = as_in_r(name, clusters=clusters)
    without = [
        as_in_r(name, sample_weights=clusters != each).scores["estimate"] for each in range(30)
    ]
    np.testing.assert_allclose(
        result.scores["std_err"], np.sqrt(29 * np.var(without, axis=0)), rtol=0.15
    )


def test_whole_weights_are_copies_of_rows():
    case, counts = IN_R["tied competing"], 1 + np.arange(120) % 3
    data, risks = pd.DataFrame(case["data"]), np.array(case["models"]["good"])
    copies, options = np.arange(120).repeat(counts), {"formula": SURVIVAL, "times": [3, 8]}
    weighted = rf.validate(risks, data, sample_weights=counts, clusters=data.index, **options)
    copied = rf.validate(risks[copies], data.iloc[copies], clusters=copies, **options)
    pd.testing.assert_frame_equal(weighted.scores, copied.scores)


def test_classes_against_scikit_learn_and_statsmodels():
    y, risk = np.array(IN_R["binary"]["data"]["y"]), np.array(IN_R["binary"]["models"]["good"])
    scores = (
        as_in_r("binary", thresholds=[0.3]).scores.query("model == 'good'").set_index("measure")
    )
    clipped = risk.clip(0.001, 0.999)
    slope = sm.Logit(y, sm.add_constant(np.log(clipped / (1 - clipped)))).fit(
        disp=0, cov_type="HC0"
    )
    called = risk >= 0.3
    expected = {
        "ipa": metrics.r2_score(y, risk),
        "calibration_slope": slope.params[1],
        "observed_expected": y.mean() / risk.mean(),
        "net_benefit": (called * y).mean() - (called * (1 - y)).mean() * 3 / 7,
    }
    assert scores.loc[[*expected], "estimate"].to_dict() == pytest.approx(expected)
    assert scores.loc["calibration_slope", "std_err"] == pytest.approx(
        slope.bse[1] * np.sqrt(120 / 119)
    )


def test_regression_against_scikit_learn_and_statsmodels():
    rng = np.random.default_rng(1)
    predicted = rng.normal(9, 1, 200)
    y = 4 + predicted / 2 + rng.normal(size=200)
    scores = rf.validate(predicted, {"y": y}, formula="y ~ 1").scores.set_index("measure")
    line = sm.OLS(y, sm.add_constant(predicted)).fit(cov_type="HC0")
    expected = {
        "mse": metrics.mean_squared_error(y, predicted),
        "mae": metrics.mean_absolute_error(y, predicted),
        "r_squared": metrics.r2_score(y, predicted),
        "calibration_slope": line.params[1],
        "mean_error": (y - predicted).mean(),
        "observed_expected": y.mean() / predicted.mean(),
    }
    assert scores["estimate"].to_dict() == pytest.approx(expected)
    assert scores.loc["calibration_slope", "std_err"] == pytest.approx(
        line.bse[1] * np.sqrt(200 / 199)
    )


@pytest.mark.parametrize("cens_model", ["km", "cox"])
def test_censored_rows_give_what_uncensored_ones_would(cens_model):
    """Up to the end of follow-up, and with Cox's model when censoring depends on the predictor."""
    rng = np.random.default_rng(2)
    a = rng.normal(size=20_000)
    true = rng.exponential(10 * np.exp(-a))
    left = rng.exponential(15 * np.exp(-a / 2 * (cens_model == "cox")), len(a)).clip(max=8)
    data = pd.DataFrame({"a": a, "time": np.minimum(true, left), "status": true <= left})
    model = rf.cox(
        "Surv(time, status) ~ a", data.assign(a=a + rng.normal(size=len(a)) / 2)[:2000], penalty=0
    )
    seen = rf.validate(model, data, times=[4, 8], cens_model=cens_model).scores
    truth = rf.validate(model, data.assign(time=true, status=1), times=[4, 8]).scores
    compared = ~seen["measure"].isin(["c_index", *["uno_c"] * (cens_model == "cox")])
    assert (abs(seen["estimate"] - truth["estimate"]) < 2.5 * seen["std_err"])[compared].all()
    grid = np.linspace(0, 8, 200)
    losses = ((true[:, None] > grid) - model.predict(data, times=grid).survival) ** 2
    assert of(truth, "integrated_brier")[1] == pytest.approx(losses.mean(axis=None), abs=5e-4)
    assert of(truth, "calibration_slope") == pytest.approx(
        1 / model.hazard_ratios["coef"].item(), rel=0.05
    )
