"""What `validate` takes, which rows it scores, and what it refuses."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression, LogisticRegression
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv
from support import FORMULAS, grow, simulate, with_holes

import rfsrc as rf
from rfsrc import grf
from rfsrc.sklearn import CompetingRiskForest, RandomSurvivalForest

TRAIN, TEST = simulate(300), simulate(200, seed=1)
NUMBERS, TIMES = ["smooth", "tied"], [5, 12]
FORMULA, OUTCOME = "Surv(time, status) ~ smooth + tied", "Surv(time, status) ~ 1"
COX = rf.cox(FORMULA, TRAIN, penalty=0, ties="breslow", seed=1)


def estimates(result, measure, model=None):
    scores = result.scores[result.scores["measure"] == measure]
    return scores.loc[scores["model"] == (model or scores["model"]), "estimate"].to_numpy()


def test_one_model_in_every_form_gets_the_same_scores():
    theirs = CoxPHSurvivalAnalysis().fit(
        TRAIN[NUMBERS], Surv.from_dataframe("status", "time", TRAIN)
    )
    risks = 1 - COX.predict(TEST, times=[12, 1, 5]).survival
    models = {
        "ours": COX,
        "sksurv": theirs,
        "frame": risks.sort_index(),
        "array": risks[TIMES].to_numpy(),
    }
    result = rf.validate(models, TEST, times=TIMES)
    assert len(result.contrasts) == 6 * len(result.scores) // 4
    np.testing.assert_allclose(result.contrasts["estimate"], 0, atol=1e-5)
    alone = rf.validate(risks[TIMES], TEST, formula=OUTCOME)
    np.testing.assert_allclose(estimates(alone, "brier"), estimates(result, "brier", "ours"))
    assert "Each model less its reference" in repr(pickle.loads(pickle.dumps(result)))


@pytest.mark.filterwarnings("ignore:::lifelines")
def test_a_model_of_lifelines():
    lifelines = pytest.importorskip("lifelines", reason="it is a peer, and not needed to test")
    columns = [*NUMBERS, "time", "status"]
    theirs = lifelines.CoxPHFitter().fit(TRAIN[columns], "time", "status")
    ours = rf.cox(FORMULA, TRAIN, penalty=0)
    for measure in ("auc", "brier", "c_index"):
        found, expected = (
            estimates(rf.validate(m, TEST, times=TIMES), measure) for m in (theirs, ours)
        )
        np.testing.assert_allclose(found, expected, atol=2e-3)


def test_the_columns_of_a_frame_may_be_models():
    risks = pd.DataFrame({"a": TEST["smooth"].rank(pct=True), "b": TEST["tied"] / 25})
    for formula, times in ((OUTCOME, 5), ("flag ~ 1", None)):
        result = rf.validate(risks, TEST, formula=formula, times=times)
        assert result.contrasts[["model", "reference"]].iloc[0].tolist() == ["b", "a"]


def test_competing_risks_by_cause():
    fit = grow("surv-CR", TRAIN, use_uno="corrected")
    y = np.rec.fromarrays([TRAIN["event"], TRAIN["time"]])
    wrapped = CompetingRiskForest(ntree=20, random_state=1).fit(TRAIN[NUMBERS], y)
    for cause in (1, 2):
        result = rf.validate({"fit": fit, "wrapped": wrapped}, TEST, times=TIMES, cause=cause)
        expected = rf.get_auc_survival(fit.predict(TEST), TIMES, cause=cause, cens_data="scored")
        np.testing.assert_allclose(estimates(result, "auc", "fit"), expected["auc"])
        assert estimates(result, "auc", "wrapped").min() > 0.55


def test_classes_and_numbers():
    logistic = LogisticRegression().fit(TRAIN[NUMBERS], TRAIN["label"])
    forest = grf.probability_forest(TRAIN[NUMBERS], TRAIN["label"], num_trees=50, seed=1)
    fit = grow("class", TRAIN)
    result = rf.validate(
        {"forest": fit, "logistic": logistic, "grf": forest}, TEST, formula="label ~ 1"
    )
    assert result.scores["class"].unique().tolist() == ["p", "q", "r"]
    expected = rf.get_brier_error(TEST["label"], fit.predict(TEST).predicted, False, True) * 3
    np.testing.assert_allclose(estimates(result, "brier", "forest"), expected)
    fit, line = grow("regr", TRAIN), LinearRegression().fit(TRAIN[NUMBERS], TRAIN["y"])
    result = rf.validate({"forest": fit, "line": line}, TEST)
    assert estimates(result, "mse", "forest") == pytest.approx(fit.predict(TEST).error)
    assert estimates(result, "r_squared", "line") == pytest.approx(
        line.score(TEST[NUMBERS], TEST["y"])
    )


def test_without_data_a_forest_is_scored_out_of_bag():
    fit = grow("surv", TRAIN, ntree=50, sample_weights=1 + TRAIN["binary"])
    result = rf.validate(fit, times=TIMES)
    expected = rf.get_brier_survival(fit, times=TIMES, cens_data="scored").brier_score
    np.testing.assert_allclose(estimates(result, "brier"), expected["brier_score"])
    assert result.method == "out of bag"


def noise(n, p, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, p))).add_prefix("x")
    return data.assign(time=rng.exponential(size=n), status=rng.random(n) < 0.8)


def test_cross_validation_finds_nothing_in_noise():
    data, formula = noise(200, 30), "Surv(time, status) ~ ."
    few = {"ntree_try": 10, "nodesize_try": [5, 20], "max_iter": 2, "seed": 1}
    models = {
        "forest": rf.rfsrc(formula, data, 30, nodesize=3, seed=1),
        "cox": rf.cox(formula, data, penalty=0),
        "tuned": rf.tune(formula, data, **few),
        "grf": grf.survival_forest(
            data.iloc[:, :30], data["time"], data["status"], num_trees=30, seed=1
        ),
    }
    result = rf.validate(models, times=[0.5], folds=4, repeats=2)
    assert result.method == "4-fold cross-validation, repeated 2 times"
    np.testing.assert_allclose(estimates(result, "auc"), 0.5, atol=0.11)
    assert result.scores.equals(
        rf.validate(models, times=[0.5], folds=4, repeats=2, cores=1).scores
    )
    with pytest.warns(UserWarning, match="too good"):
        assert estimates(rf.validate(models["forest"], data, times=[0.5]), "auc") > 0.9


def test_tuning_is_repeated_in_each_fold(monkeypatch):
    from rfsrc.analysis.tuning import searches

    tuning = rf.tune(FORMULAS["regr"], TRAIN, ntree_try=5, nodesize_try=[5, 20], max_iter=1, seed=1)
    sizes, trials = [], searches.Trials
    monkeypatch.setattr(searches, "Trials", lambda *a: sizes.append(len(a[2])) or trials(*a))
    assert rf.validate(tuning.rf, folds=3).method.endswith("cross-validation")
    assert sizes == [200] * 3


def test_a_function_is_refitted_as_its_model_is():
    tree = rf.optimal_survival_tree(FORMULA, TRAIN, 2, tune=True, seed=1)
    models = {
        "model": COX,
        "function": lambda d: rf.cox(FORMULA, d, penalty=0, ties="breslow"),
        "tree": tree,
    }
    result = rf.validate(models, TRAIN, times=TIMES, folds=3)
    np.testing.assert_allclose(
        estimates(result, "brier", "function"), estimates(result, "brier", "model")
    )
    assert estimates(result, "auc", "tree").min() > 0.6


def test_copies_of_a_row_stay_in_one_fold():
    data = noise(60, 3).reset_index().loc[np.arange(60).repeat(4)].reset_index(drop=True)
    fit = rf.rfsrc("Surv(time, status) ~ . - index", data, 30, nodesize=2, seed=1)
    assert estimates(rf.validate(fit, times=[0.5]), "auc") > 0.9
    assert estimates(rf.validate(fit, times=[0.5], clusters=data["index"]), "auc") < 0.7


def test_all_models_are_scored_on_the_same_rows():
    holes, fit = with_holes(TEST, 0.1, columns=["group", "time"]), grow("surv", TRAIN)
    with pytest.warns(UserWarning, match="left out for all"):
        result = rf.validate({"forest": fit, "cox": COX}, holes, times=TIMES)
    complete = rf.validate({"forest": fit, "cox": COX}, holes.dropna(), times=TIMES)
    pd.testing.assert_frame_equal(result.scores, complete.scores)
    kept = rf.validate({"forest": fit, "cox": COX}, holes, times=TIMES, na_action="na.impute")
    assert kept.n == holes["time"].notna().sum() > result.n
    fewer = grow("surv", with_holes(TRAIN, 0.1, columns=["group"]).sort_values("y"))
    assert rf.validate({"cox": COX, "forest": fewer}, times=TIMES, folds=2).n == fewer.n


def test_survival_in_the_place_of_risk():
    survival = COX.predict(TEST, times=TIMES).survival
    with pytest.raises(ValueError, match="1 - survival"):
        rf.validate(survival, TEST, formula=OUTCOME)
    with pytest.warns(UserWarning, match="wrong way round"):
        rf.validate(survival[5], TEST, formula=OUTCOME, times=5)


@pytest.mark.parametrize(
    ("models", "data", "options", "message"),
    [
        (COX, TEST.query("time < 20"), {"times": [30]}, "last usable time is 19"),
        (COX, TEST, {"times": [0.5]}, "first usable time is 1"),
        (COX, TEST, {"cause": 2}, "status codes 1"),
        (COX, TEST[NUMBERS], {}, "lacks the outcome"),
        (COX, TEST.assign(start=0), {"formula": "Surv(start, time, status) ~ 1"}, "delayed entry"),
        (COX, TEST, {"formula": "y ~ 1"}, "does not suit"),
        (COX, TEST, {"thresholds": [20]}, "between 0 and 1"),
        (
            {"a": COX, "b": rf.cox("Surv(time / 7, status) ~ tied", TRAIN)},
            TEST,
            {},
            "different outcomes",
        ),
        (TEST["tied"], TEST, {}, "give formula"),
        (TEST["tied"], TEST, {"formula": OUTCOME}, "for when"),
        (TEST["tied"], TEST, {"formula": OUTCOME, "times": 5}, "from 0 to 1"),
        (
            TEST["tied"] / 25,
            TEST,
            {"formula": OUTCOME, "times": 5, "folds": 2},
            "cannot be refitted",
        ),
        (TEST["tied"] / 25, None, {}, "needs data"),
        (grow("regr+"), None, {}, "one outcome"),
        (grow("regr"), None, {"times": 3}, "for survival"),
    ],
)
def test_mistakes_are_explained(models, data, options, message):
    with pytest.raises(ValueError, match=message):
        rf.validate(models, data, **options)


def test_one_outcome_of_a_multivariate_forest_is_scored_as_its_predictions_are():
    fit, new = grow("mix+"), simulate(80, seed=1)
    predicted = fit.predict(new)
    for name, own in (
        ("z", predicted.regr_output["z"]),
        ("label", predicted.class_output["label"]),
    ):
        expected = rf.validate(own.predicted, new, formula=f"{name} ~ 1").scores
        pd.testing.assert_frame_equal(rf.validate(fit, new, m_target=name).scores, expected)
    assert rf.validate(fit, m_target="z", folds=2).scores["estimate"].notna().all()
    with pytest.raises(ValueError, match="m_target"):
        rf.validate(fit)


@pytest.mark.parametrize(("codes", "event"), [({0: 1, 1: 2}, "2"), ({0: "no", 1: "yes"}, "'yes'")])
def test_a_cohort_with_other_status_codes_needs_a_formula(codes, event):
    fit, new = grow("surv"), simulate(80, seed=1)
    recoded, formula = new.assign(status=new["status"].map(codes)), f"Surv(time, status == {event})"
    with pytest.raises(ValueError, match="status == "):
        rf.validate(fit, recoded)
    found = rf.validate(fit, recoded, formula=f"{formula} ~ 1")
    pd.testing.assert_frame_equal(found.scores, rf.validate(fit, new).scores)
    with pytest.raises(ValueError, match="cannot be refitted"):
        rf.validate(fit, recoded, formula=f"{formula} ~ 1", folds=2)


def test_our_own_estimator_and_a_named_column_are_scored_as_their_risks_are():
    data, new, columns = simulate(), simulate(80, seed=1), ["smooth", "tied"]
    y = Surv.from_arrays(data["status"] > 0, data["time"])
    model = RandomSurvivalForest(ntree=10, random_state=1).fit(data[columns], y)
    new["risk"] = [1 - curve(10) for curve in model.predict_survival_function(new[columns])]
    found = rf.validate({"a": model, "b": "risk"}, new, formula="Surv(time, status) ~ 1", times=10)
    assert found.contrasts.query("measure in ['auc', 'brier']")["estimate"].tolist() == [0, 0]
    with pytest.raises(TypeError, match="models come first"):
        rf.validate(new, model)
