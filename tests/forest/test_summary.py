"""The printed summary, line for line against what randomForestSRC 3.6.1 prints for exact cases."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import FORMULAS, assert_close, exact_case, exact_rows, grow, simulate, with_holes

import rfsrc as rf

IN_R = json.loads(Path(__file__).with_name("summaries_in_r.json").read_text())
OURS_ALONE = (
    "(OOB) C-index, competing",
    "C-index, competing",
    "Error measure",
    "Rows omitted for missing values",
)
EMPTY_IN_R = ("User has requested response",)
DEPARTURES = {  # the lines whose figures differ, and are checked another way
    ("gini", "fit"): ("(OOB) AUC",),  # R ranks the rows that have no prediction too
    ("binary", "fit"): ("(OOB) AUC", "(OOB) PR-AUC", "one", "(OOB) Misclassification rate"),
    ("logrank", "prediction"): ("CRPS", "standardized CRPS"),  # R scores the training outcomes
}


def figures(result):
    pairs = (line.partition(":") for line in str(result).splitlines())
    return {label.strip(): value.strip() for label, _, value in pairs}


def results_of(name):
    train, test = exact_rows("train"), exact_rows("test")
    if name == "binary":
        train, test = (d.assign(c1=np.where(d["c1"] == "k", "one", "rest")) for d in (train, test))
    fit = exact_case("gini" if name == "binary" else name)[0](train)
    return {"fit": fit, "prediction": fit.predict(test)}


@pytest.mark.parametrize("kind", ["fit", "prediction"])
@pytest.mark.parametrize("name", IN_R)
def test_summary_has_rs_lines_and_figures(name, kind):
    def comparable(lines):
        departs = DEPARTURES.get((name, kind), ())
        kept = [line for line in lines if not line.strip().startswith(OURS_ALONE + EMPTY_IN_R)]
        return [
            line.strip("0123456789. NA") if line.strip().startswith(departs) else line
            for line in kept
        ]

    assert comparable(str(results_of(name)[kind]).splitlines()) == comparable(IN_R[name][kind])


def test_auc_and_confusion_matrix_use_the_rows_with_a_prediction_and_the_error_rates_votes():
    fit = results_of("binary")["fit"]
    shares, shown = fit.predicted_oob["one"].dropna(), figures(fit)
    observed = fit.yvar[shares.index]
    gaps = np.subtract.outer(*(shares[observed == label].to_numpy() for label in ("one", "rest")))
    assert float(shown["(OOB) AUC"]) == pytest.approx((np.sign(gaps).mean() + 1) / 2, abs=1e-8)
    assert float(shown["(OOB) Misclassification rate"]) == pytest.approx(fit.error["all"], abs=1e-7)


def test_crps_of_new_rows_uses_their_own_outcomes():
    data = simulate().assign(status=1)
    test = grow("surv", data[:120]).predict(data[120:])
    grid = test.time_interest
    brier = (((data[["time"]][120:].to_numpy() > grid) - test.survival.to_numpy()) ** 2).mean(
        axis=0
    )
    assert_close(float(figures(test)["CRPS"]), np.diff(grid) @ (brier[1:] + brier[:-1]) / 2)


@pytest.mark.parametrize(
    ("family", "analysis", "nodesize", "mtry", "rule"),
    [
        ("surv", "RSF", 15, 4, "logrank"),
        ("surv-CR", "RSF", 15, 4, "logrankCR"),
        ("regr", "RF-R", 5, 5, "mse"),
        ("class", "RF-C", 1, 4, "gini"),
        ("regr+", "mRF-R", 5, 5, "mv"),
        ("class+", "mRF-C", 1, 4, "mv"),
        ("mix+", "mRF-RC", 3, 4, "mv"),
        ("unsupv", "RF-U", 3, 4, "unsupv"),
    ],
)
def test_summary_shows_rs_defaults(family, analysis, nodesize, mtry, rule):
    noise = {f"x{k}": np.arange(100) % (k + 2) for k in range(9)}
    fit = rf.rfsrc(" + ".join([FORMULAS[family], *noise]), simulate(100).assign(**noise))
    assert figures(fit).items() >= {
        ("Number of trees", "500"),
        ("Forest terminal node size", str(nodesize)),
        ("No. of variables tried at each split", str(mtry)),
        ("Total no. of variables", "14"),
        ("Resampling used to grow trees", "swor"),
        ("Resample size used to grow trees", "63"),
        ("Analysis", analysis),
        ("Family", family),
        ("Splitting rule", f"{rule} *random*"),
        ("Number of random split points", "10"),
    }
    assert ("Error measure" in figures(fit)) == (family != "unsupv")


def test_summary_says_what_became_of_incomplete_rows():
    data = with_holes(simulate(), 0.1, columns=["smooth", "y", "z"])
    complete = len(data.dropna(subset=["smooth", "y"]))
    omitted, imputed = grow("regr", data), grow("regr", data, na_action="na.impute")
    assert figures(omitted)["Sample size"] == str(complete)
    assert figures(omitted)["Rows omitted for missing values"] == str(200 - complete)
    assert figures(imputed)["Was data imputed"] == "yes"
    assert figures(imputed.predict(data, na_action="na.impute"))["Was test data imputed"] == "yes"


def test_html_form_has_the_same_lines_with_the_users_text_escaped():
    data = simulate()
    fit = grow("class", data.assign(label=data["label"].cat.rename_categories({"p": "<b>"})))
    for result in (fit, fit.predict(fit.xvar.assign(label=fit.yvar))):
        html = result._repr_html_()
        assert "&lt;b&gt;" in html
        assert "<b>" not in html
        assert figures(result)["Error measure"] in html


def test_times_that_end_at_zero_have_no_standardized_crps():
    data = simulate()
    last_event = data["time"][data["status"] == 1].max()
    assert "standardized CRPS: NA" in str(grow("surv", data.assign(time=data["time"] - last_event)))
