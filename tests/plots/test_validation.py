"""A validation's figures hold what independent estimators give."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from scipy.stats import binomtest
from sklearn.metrics import roc_curve
from statsmodels.duration.survfunc import CumIncidenceRight, SurvfuncRight
from support import simulate

import rfsrc as rf
from rfsrc.plots.validation import KINDS
from rfsrc.validation.incidence import Incidence

DATA = simulate(300).assign(w=np.arange(300) % 3 + 1)
RISK = 1 / (1 + np.exp(0.3 - DATA["smooth"]))
THIRDS = pd.qcut(RISK, 3, ["Low", "Middle", "High"])
SURVIVAL, COMPETING, BINARY = "Surv(time, status) ~ 1", "Surv(time, event) ~ 1", "flag ~ 1"


def validated(formula, data=DATA, risks=RISK, **options):
    times = {"times": [10]} if "Surv" in formula else {}
    return rf.validate(risks, data, formula=formula, **times | options)


def test_risk_groups_are_kaplan_meier_curves_with_the_numbers_at_risk():
    frames = validated(SURVIVAL).plot("risk_groups", max_time=40).frames
    for group, rows in DATA.groupby(THIRDS, observed=True):
        drawn = frames["risk_groups"].set_index("group").loc[group].set_index("time")
        known = SurvfuncRight(rows["time"], rows["status"]).summary().loc[:40]
        survival, error = known["Surv prob"], known["Surv prob SE"]
        np.testing.assert_allclose(drawn.loc[known.index, "estimate"], survival, atol=1e-12)
        # Rothman's limits solve (estimate - limit)^2 = z^2 limit (1 - limit) / effective size.
        inside = known.index[survival > 0]
        sizes = (survival * (1 - survival) / error**2)[inside]
        for limit in (drawn.loc[inside, "lower"], drawn.loc[inside, "upper"]):
            z = (survival[inside] - limit).abs() / np.sqrt(limit * (1 - limit) / sizes)
            np.testing.assert_allclose(z, 1.959964, rtol=1e-6)
        counts = frames["at_risk"].set_index("group").loc[group]
        assert counts["n"].tolist() == [(rows["time"] >= each).sum() for each in counts["time"]]


@pytest.mark.filterwarnings("ignore::RuntimeWarning:statsmodels")  # its variance, at the last time
def test_competing_risks_are_aalen_johansen_estimates():
    result = validated(COMPETING, cause=2)
    curves = result.plot("risk_groups", max_time=1e6).frames["risk_groups"]
    points = result.plot("calibration", groups=3).frames["calibration"]
    for at, (group, rows) in enumerate(DATA.groupby(THIRDS, observed=True)):
        fitted = CumIncidenceRight(rows["time"].to_numpy(), rows["event"].to_numpy())
        known, drawn = pd.Series(fitted.cinc[1], fitted.times), curves[curves["group"] == group]
        np.testing.assert_allclose(drawn["estimate"], known.asof(drawn["time"].to_numpy()))
        assert points["estimate"][at] == pytest.approx(known.asof(10))
        assert points["predicted"][at] == pytest.approx(RISK[rows.index].mean())


def test_the_incidences_error_is_the_infinitesimal_jackknifes_also_by_cluster():
    rows, clusters = DATA[:60], np.arange(60) // 5
    time, event, weights = (rows[name].to_numpy(float) for name in ("time", "event", "w"))

    def at(weights):
        return Incidence.of(time, event > 0, event == 1, weights).at(12, clusters)

    nudged = [at(weights * (1 + 1e-6 * (clusters == each)))[0] for each in range(12)]
    slopes = (np.array(nudged) - at(weights)[0]) / 1e-6
    assert at(weights)[1] == pytest.approx(np.sqrt(slopes @ slopes * 12 / 11), rel=1e-4)


def test_classes_have_wilsons_limits_and_the_usual_curves():
    result, is_case = validated(BINARY), DATA["flag"] == "yes"
    points = result.plot("risk_groups", groups=[0.3, 0.6]).frames["risk_groups"]
    assert points["group"].tolist() == ["< 30%", "30 to 60%", "≥ 60%"]
    for at, own in is_case.groupby(np.digitize(RISK, [0.3, 0.6])):
        limits = binomtest(own.sum(), len(own)).proportion_ci(method="wilson")
        np.testing.assert_allclose(points.loc[at, ["lower", "upper"]].astype(float), limits)

    roc = result.plot("roc").frames["roc"]
    false, true, _ = roc_curve(is_case, RISK, drop_intermediate=False)
    np.testing.assert_allclose(
        [1 - roc["specificity"], roc["sensitivity"]], [false, true], 0, 1e-12
    )
    for row in result.plot("decision").frames["decision"].itertuples():
        gains = np.where(is_case, 1, -row.threshold / (1 - row.threshold))
        assert row.estimate == pytest.approx((gains * (row.threshold <= RISK)).mean())
        assert row.treat_all == pytest.approx(gains.mean())


@pytest.mark.parametrize("formula", [SURVIVAL, COMPETING])
def test_censored_curves_agree_with_the_scores_at_each_time(formula):
    risks = {"a": pd.DataFrame({5: RISK / 2, 10: RISK})}
    risks["b"] = risks["a"].round(1)
    result = validated(formula, risks=risks, times=[5, 10], sample_weights="w")
    scores = result.scores.set_index(["measure", "model", "time"]).sort_index()
    roc = result.plot("roc", models="b", time=10).frames
    true, false = roc["roc"]["sensitivity"], 1 - roc["roc"]["specificity"]
    area = (false.diff() * (true + true.shift()) / 2).sum()
    assert area == pytest.approx(roc["auc"]["estimate"].item())
    assert area == pytest.approx(scores.loc["auc"].loc[[("b", 10)], "estimate"].item())
    drawn = result.plot("decision", thresholds=[0.1, 0.2, 0.5]).frames["decision"]
    drawn = drawn.sort_values(["model", "time"], kind="stable")
    np.testing.assert_allclose(drawn["estimate"], scores.loc["net_benefit", "estimate"])


@pytest.mark.parametrize(
    ("formula", "kind"), [*((COMPETING, kind) for kind in KINDS), ("y ~ 1", "calibration")]
)
def test_a_weight_counts_as_so_many_copies(formula, kind):
    copies = np.repeat(np.arange(300), DATA["w"])
    options = {"groups": 4} if kind in ("calibration", "risk_groups") else {}
    options |= {"thresholds": [0.1, 0.3, 0.6]} if kind == "decision" else {}
    options |= {"max_time": 30} if kind == "risk_groups" else {}
    weighted = validated(formula, sample_weights="w")
    copied = validated(formula, DATA.iloc[copies].reset_index(), RISK.to_numpy()[copies])
    column = "sensitivity" if kind == "roc" else "estimate"
    first, second = (each.plot(kind, **options).frames[kind][column] for each in (weighted, copied))
    np.testing.assert_allclose(first, second, atol=1e-12)


def test_copies_in_a_cluster_do_not_narrow_the_limits():
    copies = np.repeat(np.arange(300), 4)
    results = [
        validated(SURVIVAL),
        validated(
            SURVIVAL, DATA.iloc[copies].reset_index(), RISK.to_numpy()[copies], clusters="id"
        ),
    ]
    plain, clustered = (each.plot(groups=3).frames["calibration"] for each in results)
    np.testing.assert_allclose(plain[["lower", "upper"]], clustered[["lower", "upper"]], atol=0.002)


def test_a_group_that_is_not_followed_to_the_time_has_no_point():
    is_lost = (THIRDS == "Low") & (DATA["time"] > 6)
    data = DATA.assign(time=DATA["time"].mask(is_lost, 7), status=DATA["status"].mask(is_lost, 0))
    points = validated(SURVIVAL, data).plot(groups=3).frames["calibration"]
    assert points["estimate"].isna().tolist() == [True, False, False]


@pytest.mark.parametrize("kind", KINDS)
def test_users_names_are_plain_text_inside_the_figure(kind):
    risks = {"_cost $a^{ or $b": RISK, "a model with a long name " * 4: RISK * 0 + 0.4}
    names = {"time_unit": ("$weeks$", 5), "cause_names": ["re$lap^{se$", "death"]}
    figure = validated(COMPETING, risks=risks).plot(kind, **names)
    figure.draw_without_rendering()
    named = [each for each in figure.findobj(Text) if each.get_visible() and each.get_text()]
    named = [each for each in named if "$" in each.get_text() or "…" in each.get_text()]
    assert r"2 \$weeks\$" in " ".join(" ".join(each.get_text() for each in named).split())
    for box in (each.get_window_extent() for each in named):
        assert figure.bbox.contains(box.x0, box.y0) and figure.bbox.contains(box.x1, box.y1)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        (SURVIVAL, {"kind": "ROC curve"}, "kind must be"),
        (SURVIVAL, {"time": 5}, "among those that were validated"),
        (SURVIVAL, {"target": 1}, "picks a class"),
        (SURVIVAL, {"models": "other"}, "other"),
        (SURVIVAL, {"groups": [10, 20]}, "between 0 and 1"),
        (SURVIVAL, {"kind": "roc", "groups": 3}, "groups is for"),
        (SURVIVAL, {"max_time": 3}, "max_time is for"),
        (COMPETING, {"cause_names": {3: "other"}}, "status codes"),
        (COMPETING, {"cause_names": "death"}, "a name for each"),
        (BINARY, {"time_unit": "days"}, "for survival"),
        ("y ~ 1", {"kind": "roc"}, "For regression"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(formula, options, message):
    with pytest.raises(ValueError, match=message):
        validated(formula).plot(**options)
