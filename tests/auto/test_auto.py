"""`rfsrc_auto`, against known truths and direct computations."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.utils import estimator_checks
from support import FORMULAS, PREDICTORS, simulate, with_holes

import rfsrc as rf
from rfsrc.auto import stacking
from rfsrc.linear.glm import GlmLikelihood
from rfsrc.linear.ridge import maximise
from rfsrc.sklearn import AutoClassifier, AutoRegressor, AutoSurvival

DATA, NEW = simulate(300), simulate(3000, 1)
FAMILIES = ["surv", "surv-CR", "regr", "class"]


def fit(family, data=DATA, **options):
    return rf.rfsrc_auto(FORMULAS[family], data, **{"ntree": 60, "seed": 1} | options)


@pytest.mark.parametrize("is_logistic", [False, True])
def test_the_linear_part_is_scikit_learns_ridge(is_logistic):
    x, weights = DATA[["smooth", "tied", "binary"]].to_numpy(float), 1.0 + np.arange(300) % 3
    y = 1.0 * (DATA["y"] > 1) if is_logistic else DATA["y"]
    theirs = (LogisticRegression(C=1 / 20, tol=1e-10) if is_logistic else Ridge(20)).fit(
        x, y, weights
    )
    likelihood = GlmLikelihood(y.to_numpy(), weights, is_logistic)
    ours = maximise(likelihood, x, 20).coefficients
    np.testing.assert_allclose(ours, theirs.coef_.ravel(), atol=1e-5)
    assert likelihood.intercept(x @ ours) == pytest.approx(np.ravel(theirs.intercept_)[0], abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_the_weights_minimise_the_penalised_error(seed):
    rng = np.random.default_rng(seed)
    residuals = rng.normal(size=(80, 1)) * [1, 1, 1 + seed] + rng.normal(size=(80, 3)) * [0.3, 1, 1]
    equal = (residuals.mean(axis=1) ** 2).mean()
    best = minimize(
        lambda w: ((residuals @ w) ** 2).sum() / equal + 10 * ((w - 1 / 3) ** 2).sum(),
        np.full(3, 1 / 3),
        bounds=[(0, 1)] * 3,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    )
    np.testing.assert_allclose(stacking._weights(residuals.T @ residuals, 80), best.x, atol=1e-5)


@pytest.mark.parametrize(
    ("shape", "is_linear"), [(lambda a, b: a - b, True), (lambda a, b: 2 * np.sign(a * b), False)]
)
def test_the_weights_follow_the_truth(shape, is_linear):
    a, b, c, noise = np.random.default_rng(1).normal(size=(4, 1000))
    model = rf.rfsrc_auto(
        "y ~ .", {"a": a, "b": b, "c": c, "y": shape(a, b) + noise / 2}, ntree=60, seed=1
    )
    assert model.weights.sum() == pytest.approx(1)
    assert (
        model.weights["ridge linear"] > 0.5 if is_linear else model.weights["ridge linear"] < 0.05
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_it_beats_the_default_forest_on_new_rows(family):
    models = {"forest": rf.rfsrc(FORMULAS[family], DATA, seed=1), "auto": fit(family)}
    contrasts = rf.validate(models, NEW).contrasts.query("measure in ['brier', 'mse']")
    assert contrasts["estimate"].sum() < 0


def test_its_error_is_not_flattered_on_noise():
    """The best of several useless parts would seem to beat the variance."""
    ratios = []
    for seed in range(20):
        data = pd.DataFrame(np.random.default_rng(seed).normal(size=(50, 21))).add_prefix("x")
        model = rf.rfsrc_auto("x0 ~ .", data, ntree=60, seed=seed)
        assert model.error == pytest.approx(((model.predicted_oob - data["x0"]) ** 2).mean())
        ratios.append(model.error / data["x0"].var())
    assert 1 < np.mean(ratios) < 1.15


def test_a_rows_own_outcome_does_not_reach_its_forests_or_coefficients():
    moved = DATA.assign(y=DATA["y"] + 50 * (np.arange(300) == 0))
    assert abs(fit("regr", moved).predicted_oob.iloc[0] - DATA["y"].iloc[0]) < 2


def test_copies_in_a_cluster_do_not_flatter_it():
    copies = DATA[:100].assign(person=range(100)).iloc[np.arange(100).repeat(3)]
    honest, flattered = fit("regr", copies, clusters="person"), fit("regr", copies)
    assert flattered.error < 0.2 < honest.error


def test_rows_without_weight_do_not_count():
    spoilt = DATA.assign(y=DATA["y"] + 100 * (np.arange(300) % 2), weight=1 - np.arange(300) % 2)
    predicted = fit("regr", spoilt, sample_weights="weight").predict(NEW).predicted
    assert ((predicted - NEW["y"]) ** 2).mean() < 0.45


@pytest.mark.parametrize("family", FAMILIES)
def test_threads_files_and_the_order_of_new_rows_change_nothing(family, tmp_path):
    data = with_holes(DATA, 0.1, columns=["smooth", "group"])
    model = fit(family, data, cores=1)
    rf.save(model, tmp_path / "model")
    expected = model.predict(data).predicted
    assert model.n == len(expected) == 300 and expected.notna().all(axis=None)
    for other in (fit(family, data, cores=2), rf.load(tmp_path / "model")):
        assert other.predict(data[::-1]).predicted[::-1].equals(expected)
        assert repr(other) == repr(model)


def test_curves_are_curves():
    survival, cif = fit("surv").predict(NEW[:50]).survival, fit("surv-CR").predict(NEW[:50]).cif
    assert (np.diff(survival, axis=1) <= 1e-12).all() and survival.min(axis=None) >= 0
    assert (np.diff(cif, axis=1) >= -1e-12).all() and cif.sum(axis=2).max() <= 1 + 1e-12


@pytest.mark.parametrize("family", ["surv", "surv-CR"])
@pytest.mark.parametrize("is_cox", [False, True])
def test_a_program_for_a_forests_prediction_works(family, is_cox):
    model = rf.cox(FORMULAS[family], DATA, penalty=1) if is_cox else fit(family, ntree=10)
    times, new = np.unique(DATA["time"][DATA["status"] > 0]), NEW[:9][::-1]
    ours, forests = (
        each.predict(new, times=[1, 2]) for each in (model, rf.rfsrc(FORMULAS[family], DATA, 1))
    )
    for name in ("family", "formula", "xvar_names", "yvar_names"):
        assert getattr(ours, name) == getattr(forests, name)
    assert ours.xvar.equals(forests.xvar) and ours.yvar.equals(forests.yvar)
    np.testing.assert_array_equal(ours.curves(rows=slice(2, 4)), np.asarray(ours.curves())[2:4])

    curves = np.asarray(ours.curves(times=times))
    survival = curves if family == "surv" else 1 - curves.sum(axis=2)
    areas = times[0] + survival[:, :-1] @ np.diff(np.minimum(times, 8))
    medians = [min(times[each <= 0.5], default=np.nan) for each in survival]
    pd.testing.assert_series_equal(ours.rmst(8), pd.Series(areas, new.index, name="rmst"))
    np.testing.assert_array_equal(ours.median_survival(), medians)
    with pytest.raises(ValueError, match="training rows"):
        ours.rmst(8, oob=True)


def test_a_prediction_can_be_plotted():
    assert list(rf.plot(fit("regr", ntree=10).predict(NEW[:30]), "smooth").frames) == ["smooth"]


def test_a_small_cohorts_forests_split_and_one_that_cannot_says_so():
    assert not fit("surv", DATA[:40], ntree=10).parts["settings"].str.contains("no tree").any()
    constant = rf.rfsrc_auto("y ~ binary", DATA[DATA["binary"] == 1], ntree=10, seed=1)
    assert "no tree split" in constant.parts.loc["forest", "settings"]


def test_inspection_and_refits():
    model = fit("surv", ntree=30)
    assert rf.vimp(model, perf_type="brier").importance.idxmax() == "smooth"
    assert (np.diff(rf.partial(model, "smooth", [-1, 0, 1]).surv_output.mean(axis=0)) > 0).all()
    held, refitted = (rf.validate(model, times=8, folds=each).scores for each in (None, 3))
    assert held["estimate"][0] == pytest.approx(refitted["estimate"][0], abs=0.03)
    with pytest.raises(TypeError, match="vimp and partial"):
        rf.shap_values(model, DATA)


@pytest.mark.parametrize(
    ("estimator", "family", "y", "method"),
    [
        (AutoRegressor, "regr", DATA["y"], "predict"),
        (AutoClassifier, "class", DATA["label"].to_numpy(), "predict_proba"),
        (AutoSurvival, "surv", DATA[["status", "time"]].to_records(index=False), "predict"),
    ],
)
def test_an_estimator_is_the_function(estimator, family, y, method):
    fitted = clone(estimator(ntree=20, random_state=1)).fit(DATA[PREDICTORS], y)
    found = getattr(fitted, method)(NEW[PREDICTORS][:50])
    np.testing.assert_array_equal(found, fit(family, ntree=20).predict(NEW[:50]).predicted)


@pytest.mark.parametrize(
    ("formula", "n", "message"),
    [
        ("Multivar(y, z) ~ smooth", 50, "one outcome"),
        ("Surv(0 * time, time, status) ~ smooth", 50, "delayed entry"),
        ("y ~ smooth", 5, "at least 10"),
    ],
)
def test_what_it_cannot_fit_is_named(formula, n, message):
    with pytest.raises(ValueError, match=message):
        rf.rfsrc_auto(formula, DATA[:n])


@pytest.mark.parametrize("estimator", [AutoRegressor(), AutoClassifier()], ids=repr)
def test_too_few_rows_are_refused_as_scikit_learn_expects(estimator):
    estimator_checks.check_fit2d_1sample(repr(estimator), estimator)
