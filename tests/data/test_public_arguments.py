"""Every public argument that picks rows, gives a value for each row or is a time.

The walk over the signatures finds them by name, so a new one fails here until it has a call below.
"""

import importlib
import inspect
import pkgutil
import re
import tempfile
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import rfsrc as rf
import rfsrc.sklearn
from rfsrc import grf
from rfsrc.plots.figure import Plot

N = 160
KINDS = {
    "subset": re.compile(r"subset|rows"),
    "time": re.compile(r"(.*_|n)?times?|horizon|tau|landmark"),
    "by row": re.compile(
        r"(sample|debiasing)_weights|case_wt|clusters|id|samp|priorities|A|.*_hat"
    ),
}
NOT_OF_THEIR_KIND = {
    "shap_values.rows",
    "predict.times",
    "predict.landmark",
}  # a frame; Fit.predict


def public_callables():
    """The exported functions, and the public methods of every class that a user can be handed."""
    for module, prefix in ((rf, ""), (grf, "grf.")):
        for name in module.__all__:
            if inspect.isfunction(function := getattr(module, name)):
                yield prefix + name, function
    for found in pkgutil.walk_packages(rf.__path__, "rfsrc."):
        if "._" not in found.name:
            importlib.import_module(found.name)
    pending = [
        rf.Fit,
        rf.OptimalSurvivalTree,
        rf.CoxModel,
        rf.AutoModel,
        rf.ModelPrediction,
        grf.Forest.__base__,
    ]
    pending += [getattr(rfsrc.sklearn, name) for name in rfsrc.sklearn.__all__]
    while pending:
        owner = pending.pop()
        pending += [each for each in owner.__subclasses__() if each.__module__.startswith("rfsrc")]
        for name, method in inspect.getmembers(owner, inspect.isfunction):
            if name[0] != "_" and method.__module__.startswith("rfsrc"):
                yield "Fit.predict" if method is rf.Fit.predict else method.__qualname__, method


def arguments_of(kind):
    found = {
        f"{name}.{parameter}"
        for name, function in public_callables()
        for parameter in inspect.signature(function).parameters
        if KINDS[kind].fullmatch(parameter)
    }
    return found - NOT_OF_THEIR_KIND


class Study:
    """A cohort that was sorted, so that labels are not positions, and has times as durations."""

    def __init__(self):
        rng = np.random.default_rng(1)
        a, b, w = rng.normal(size=N), rng.normal(size=N), rng.integers(0, 2, N)
        days = np.ceil(rng.exponential(40 * np.exp(-a / 2)))
        frame = pd.DataFrame({"a": a, "b": b, "w": w, "days": days})
        frame = frame.assign(s=(rng.random(N) < 0.8) * 1, y=a + w * b + rng.normal(size=N))
        frame = frame.assign(t=pd.to_timedelta(days, "D"), t0=pd.Timedelta(0), z=w)
        self.d = d = frame.assign(cause=frame.s * rng.integers(1, 3, N)).sort_values("b")
        self.X = d[["a", "b"]]
        self.surv = self.forest("Surv(t, s) ~ a + b")
        self.entry = self.forest("Surv(t0, t, s) ~ a + b")
        self.quantiles = rf.quantreg("y ~ a + b", d, ntree=30, seed=1)
        self.tree = rf.optimal_survival_tree("Surv(t, s) ~ a + b", d, 1, seed=1)
        self.cox = rf.cox("Surv(t, s) ~ a + b", d, penalty=0)
        self.causal = self.generalized("causal_forest")
        self.curves = self.generalized("survival_forest")
        self.arms = self.generalized("causal_survival_forest")

    def forest(self, formula, **options):
        return rf.rfsrc(formula, self.d, **{"ntree": 30, "nodesize": 5, "seed": 1} | options)

    def auto(self, **options):
        return rf.rfsrc_auto("Surv(t, s) ~ a + b", self.d, ntree=10, seed=1, **options)

    def generalized(self, name, **options):
        function, d = getattr(grf, name), self.d
        known = {"X": self.X, "Y": d.t if "survival" in name else d.y, "W": d.w, "Z": d.z, "D": d.s}
        known |= {"horizon": 30, "W_hat": [0.5, 0.5] if "multi_arm" in name else 0.5}
        known |= {"Y": d.w} if "probability" in name else {}
        wanted = inspect.signature(function).parameters
        given = {key: value for key, value in known.items() if key in wanted}
        return function(**given | {"num_trees": 60, "min_node_size": 2, "seed": 1} | options)

    def incidence(self, times):
        y = np.rec.fromarrays([self.d.cause, self.d.t])
        model = rfsrc.sklearn.CompetingRiskForest(ntree=5, random_state=1).fit(self.X, y)
        return model.predict_cumulative_incidence(self.X, times)


@pytest.fixture(scope="module")
def study():
    return Study()


def first_frame(figure):
    return next(iter(figure.frames.values()))


def reported_auc(study, times):
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(Plot, "savefig"):  # it is slow
        page = rf.report(study.surv, f"{folder}/report.html", times=times, nvar=0).read_text(
            "utf-8"
        )
    return re.findall("AUC at 20 days</th><td>([^<]+)", page)[0]


def exported_risks(study, times):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*leaves hold a single patient")
        page = rf.export(study.surv, f"{folder}/risk.html", times=times).read_text("utf-8")
    return " ".join(re.findall('"column":"(risk[^"]+)', page))


SUBSETS = {
    "ModelPrediction.curves.rows": lambda s, v: s.cox.predict(s.X).curves(rows=v),
    "Curves.curves.rows": lambda s, v: s.surv.curves(rows=v),
    "get_auc_survival.subset": lambda s, v: rf.get_auc_survival(s.surv, [20], subset=v),
    "get_brier_survival.subset": lambda s, v: rf.get_brier_survival(s.surv, v).brier_matx,
    "get_calibration.subset": lambda s, v: rf.get_calibration(s.surv, 20, 2, subset=v),
    "get_quantile_crps.subset": lambda s, v: rf.get_quantile_crps(s.quantiles, subset=v),
    "plot_quantreg.subset": lambda s, v: first_frame(rf.plot_quantreg(s.quantiles, subset=v)),
    "plot_survival.subset": lambda s, v: rf.plot_survival(s.surv, v).frames["brier"],
    "plot_variable.subset": lambda s, v: rf.plot_variable(s.surv, "a", subset=v).frames["a"],
    "grf.get_arm_scores.subset": lambda s, v: grf.get_arm_scores(s.causal, subset=v),
    "grf.average_outcomes.subset": lambda s, v: grf.average_outcomes(s.causal, subset=v).estimate,
    "grf.average_survival.subset": lambda s, v: grf.average_survival(s.arms, 20, subset=v).estimate,
    "grf.effects_by_group.subset": lambda s, v: (
        grf.effects_by_group(s.causal, s.d.days % 2, subset=v).estimate
    ),
    "grf.get_scores.subset": lambda s, v: grf.get_scores(s.causal, subset=v),
    "grf.average_treatment_effect.subset": lambda s, v: (
        grf.average_treatment_effect(s.causal, subset=v).estimate
    ),
    "grf.best_linear_projection.subset": lambda s, v: (
        grf.best_linear_projection(s.causal, s.X, subset=v).estimate
    ),
    "grf.rank_average_treatment_effect.subset": lambda s, v: (
        grf.rank_average_treatment_effect(s.causal, s.d.b, subset=v, R=2).estimate
    ),
}
SPELLINGS = {
    "0 and 1": lambda mask: mask * 1,
    "0.0 and 1.0 in an array": lambda mask: mask.to_numpy(float),
    "a mask in another order": lambda mask: mask.sort_index(),
    "0 and 1 in another order": lambda mask: mask.sort_index() * 1,
    "labels": lambda mask: mask.index[mask],
    "a masked array": lambda mask: np.ma.array(np.ones(N, bool), mask=~mask),
}


def test_every_subset_argument_has_a_call():
    assert arguments_of("subset") == set(SUBSETS)


@pytest.mark.parametrize("argument", SUBSETS)
def test_every_spelling_of_a_subset_picks_the_same_rows(study, argument):
    mask, call = study.d.a > 0, SUBSETS[argument]
    expected = call(study, np.flatnonzero(mask))
    assert not np.array_equal(expected, call(study, np.flatnonzero(~mask)))
    for name, spell in SPELLINGS.items():
        np.testing.assert_array_equal(call(study, spell(mask)), expected, err_msg=name)


def _partial(s, v):
    return rf.partial(s.surv, "a", [0], partial_type="surv", partial_time=v).surv_output


ONE_TIME = {
    "SurvivalTimes.rmst.tau": lambda s, v: s.surv.rmst(v),
    "Fit.predict.landmark": lambda s, v: s.surv.predict(s.X, landmark=v).chf,
    "get_calibration.time": lambda s, v: rf.get_calibration(s.surv, v, 2),
    "plot_tree.time": lambda s, v: first_frame(rf.plot_tree(s.surv, 0, time=v, surv_type="surv"))[
        "yhat"
    ],
    "plot_variable.time": lambda s, v: rf.plot_variable(
        s.surv, "a", time=v, surv_type="surv"
    ).frames["a"],
    "predict_path.landmark": lambda s, v: rf.predict_path(s.entry, s.d[:1], landmark=v).chf,
    "grf.causal_survival_forest.horizon": lambda s, v: (
        s.generalized("causal_survival_forest", horizon=v).predictions
    ),
}
TIMES = {
    "Curves.curves.times": lambda s, v: s.surv.curves(times=v),
    "grf.average_survival.times": lambda s, v: grf.average_survival(s.arms, v).estimate,
    "grf.expected_survival.times": lambda s, v: grf.expected_survival(s.arms, times=v).predictions,
    "Fit.predict.times": lambda s, v: s.surv.predict(s.X, times=v).survival,
    "OptimalSurvivalTree.predict.times": lambda s, v: s.tree.predict(s.X, times=v).survival,
    "CompetingRiskForest.predict_cumulative_incidence.times": Study.incidence,
    "SurvivalForest.predict.failure_times": lambda s, v: (
        s.curves.predict(failure_times=v).predictions
    ),
    "get_auc_survival.times": lambda s, v: rf.get_auc_survival(s.surv, v),
    "get_brier_survival.times": lambda s, v: rf.get_brier_survival(s.surv, times=v).brier_score,
    "partial.partial_time": _partial,
    "AutoModel.predict.times": lambda s, v: s.auto().predict(s.X, times=v).survival,
    "CoxModel.predict.times": lambda s, v: s.cox.predict(s.X, times=v).survival,
    "ModelPrediction.curves.times": lambda s, v: s.cox.predict(s.X).curves(times=v),
    "predict_interval.times": lambda s, v: rf.predict_interval(s.cox, s.X, times=v, B=10).lower,
    "predict_path.times": lambda s, v: rf.predict_path(s.entry, s.d[:1], times=v).survival,
    "rfsrc.ntime": lambda s, v: s.forest("Surv(t, s) ~ a", ntime=v).time_interest,
    "shap_values.times": lambda s, v: rf.shap_values(s.surv, s.X[:3], times=v).values,
}
GRIDS = {  # these describe the data, so they have no follow-up to exceed, or refuse to
    "report.times": reported_auc,
    "export.times": exported_risks,
    "validate.times": lambda s, v: rf.validate(s.surv, times=v).scores["estimate"],
    "integrated_brier_score.times": lambda s, v: rf.integrated_brier_score(
        s.d.days, s.d.s, s.surv.curves(times=[1, 20]).to_numpy(), times=v
    ),
    "grf.survival_forest.failure_times": lambda s, v: (
        s.generalized("survival_forest", failure_times=v).predictions
    ),
    "grf.causal_survival_forest.failure_times": lambda s, v: (
        s.generalized("causal_survival_forest", failure_times=v).predictions
    ),
}
OUTCOMES = {
    "get_cindex.time": lambda s, v: rf.get_cindex(v, s.d.s, s.d.a),
    "harrell_c.time": lambda s, v: rf.harrell_c(v, s.d.s, s.d.a),
    "integrated_brier_score.time": lambda s, v: rf.integrated_brier_score(
        v, s.d.s, s.surv.survival
    ),
}


def test_every_time_argument_has_a_call():
    calls = ONE_TIME | TIMES | GRIDS | OUTCOMES
    assert arguments_of("time") == {*calls, "SurvivalForest.predict.prediction_times"}  # a word


@pytest.mark.parametrize("argument", ONE_TIME | TIMES | GRIDS | OUTCOMES)
def test_durations_are_days(study, argument):
    call = (ONE_TIME | TIMES | GRIDS | OUTCOMES)[argument]
    days = 20 if argument in ONE_TIME else study.d.days if argument in OUTCOMES else [1, 20]
    durations, expected = pd.to_timedelta(days, "D"), call(study, days)
    in_hours = (np.asarray(days) * 24).astype(int).astype("timedelta64[h]")[()]
    for spelling in (durations, in_hours):
        np.testing.assert_array_equal(call(study, spelling), expected)


@pytest.mark.filterwarnings("ignore:The censoring weights")
@pytest.mark.parametrize(
    "argument", sorted({*ONE_TIME, *TIMES} - {"grf.causal_survival_forest.horizon"})
)
def test_a_time_after_follow_up_gets_a_warning_with_its_end(study, argument):
    with pytest.warns(UserWarning, match=f"ends at {study.d.days.max():g},"):
        (ONE_TIME | TIMES)[argument](study, 18250 if argument in ONE_TIME else [20, 18250])


@pytest.mark.parametrize("argument", ONE_TIME | TIMES | GRIDS)
def test_a_date_is_no_length_of_time(study, argument):
    date = pd.Timestamp("2020-01-01")
    with pytest.raises(TypeError, match="not a date"):
        (ONE_TIME | TIMES | GRIDS)[argument](study, date if argument in ONE_TIME else [date])


def by_row(study, argument):
    """A call that takes the argument's value, and a value that is fit for it."""
    function, name = argument.rsplit(".", 1)
    d, function = study.d, function.removeprefix("grf.")
    groups = pd.Series(np.arange(N) % 40, d.index)
    value = {"clusters": groups, "id": pd.Series(np.arange(N), d.index)}.get(name, 1 / (2 + d.a**2))
    if name == "samp":
        value = pd.DataFrame({0: (d.a > 0) * 1, 1: (d.a < 0.5) * 1})
    if name == "W_hat" and "multi_arm" in function:
        value = pd.DataFrame({0: value, 1: 1 - value})
    scored = {"rewards": d.y, "priorities": d.b, "R": 2, "seed": 1}
    calls = {
        "policy_tree": lambda v: grf.policy_tree(study.X, **{"rewards": d.y, name: v}).predict(d),
        "qini_curve": lambda v: grf.qini_curve(**scored | {name: v}).std_err,
        "rank_average_treatment_effect_fit": lambda v: (
            grf.rank_average_treatment_effect_fit(
                d.y, **{"priorities": d.b, "R": 2, "seed": 1, name: v}
            ).std_err
        ),
        "effects_by_group": lambda v: (
            grf.effects_by_group(study.causal, d.a > 0, **{name: v}).estimate
        ),
        "rfsrc": lambda v: (
            study.forest(
                "Surv(t0, t, s) ~ a + b",
                **{name: v} | ({"bootstrap": "by.user", "ntree": 2} if name == "samp" else {}),
            ).predicted
        ),
        "add_trees": lambda v: (
            rf.add_trees(
                study.forest("y ~ a + b", bootstrap="by.user", ntree=2, samp=value), 2, samp=v
            ).predicted
        ),
        "predict_path": lambda v: rf.predict_path(study.entry, d, v).subjects,
        "rfsrc_auto": lambda v: study.auto(**{name: v}).predicted_oob,
        "cox": lambda v: rf.cox("Surv(t, s) ~ a + b", d, penalty=0, **{name: v}).hazard_ratios,
        "validate": lambda v: rf.validate(d.a, d, formula="y ~ 1", **{name: v}).scores["std_err"],
        "get_scores": lambda v: grf.get_scores(study.causal, **{name: v}),
    }
    if function in calls:
        return calls[function], value
    if function.endswith("forest"):
        return (
            lambda v: study.generalized(function, **{name: v}).predict(study.X).predictions,
            value,
        )
    others = {"priorities": d.b, "R": 2} if function.startswith("rank") else {}
    return lambda v: getattr(grf, function)(study.causal, **others | {name: v}).estimate, value


@pytest.mark.filterwarnings("ignore:The propensities")
@pytest.mark.parametrize(
    "argument", sorted(each for each in arguments_of("by row") if ".fit." not in each)
)
def test_values_for_each_row_are_matched_by_label(study, argument):
    """The scikit-learn estimators' `fit` is left out: it matches by position, as they all do."""
    call, value = by_row(study, argument)
    np.testing.assert_array_equal(call(value.sort_index(ascending=False)), call(value.to_numpy()))
