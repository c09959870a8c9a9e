"""`cox` against R's coxph, a direct optimisation and a known truth."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from support import FORMULAS, simulate, with_holes
from threadpoolctl import threadpool_limits

import rfsrc as rf

IN_R = json.loads(Path(__file__).with_name("cox_in_r.json").read_text())
TIMES = [30, 100, 300]
OPTIONS = {
    "efron": {},
    "breslow": {"ties": "breslow"},
    "weights": {"sample_weights": "w"},
    "counts": {"sample_weights": "k"},
    "clusters": {"clusters": "centre"},
    "entry": {"clusters": "id"},
}


@pytest.mark.parametrize("case", OPTIONS)
def test_without_a_penalty_it_is_coxph(case):
    data, formula = (
        rf.datasets.load("veteran"),
        "Surv(time, status) ~ trt + factor(celltype) + karno + age",
    )
    data = data.assign(w=0.5 + data["age"] / 50, k=1 + data["prior"] // 10, centre=data.index % 20)
    if case == "entry":
        data, formula = (
            rf.datasets.load("heart"),
            "Surv(start, stop, event) ~ age + surgery + transplant",
        )
    model, expected = rf.cox(formula, data, penalty=0, **OPTIONS[case]), IN_R[case]
    table = model.hazard_ratios
    np.testing.assert_allclose(
        table[["coef", "std_err"]].T, [expected["coef"], expected["std_err"]], rtol=1e-6
    )
    np.testing.assert_allclose(table["lower"], np.exp(table["coef"] - 1.959964 * table["std_err"]))
    assert model.log_likelihood == pytest.approx(expected["loglik"], rel=1e-10)
    np.testing.assert_allclose(
        model.predict(data[:3], times=TIMES).survival, expected["survival"], rtol=1e-6
    )


def test_competing_risks_are_rs_multistate_model():
    data, expected = rf.datasets.load("mgus2").dropna(), IN_R["causes"]
    model = rf.cox("Surv(time, status) ~ age + sex + mspike", data, penalty=0, ties="breslow")
    np.testing.assert_allclose(
        model.hazard_ratios[["coef", "std_err"]].T,
        [expected["coef"], expected["std_err"]],
        rtol=1e-6,
    )
    prediction = model.predict(data[:3], times=TIMES)
    np.testing.assert_allclose(prediction.cif, expected["cif"], rtol=1e-6)
    np.testing.assert_array_equal(prediction.curves(cause=2), prediction.cif[:, :, 1])
    assert prediction.predicted.columns.tolist() == [1, 2]


def cohort(n, p, seed=0):
    rng = np.random.default_rng(seed)
    x = pd.DataFrame(
        rng.normal(size=(n, p)) + rng.normal(size=(n, 1)) * (np.arange(p) < 20)
    ).add_prefix("x")
    true, left = rng.exponential(np.exp(-x.iloc[:, :20].mean(axis=1))), rng.exponential(3, n)
    return x.assign(time=np.minimum(true, left), status=true <= left)


@pytest.mark.parametrize("p", [4, 45])
def test_a_given_penalty_is_that_of_the_standardised_columns(p):
    data = cohort(30, p)
    x, at_risk = data.iloc[:, :p], data["time"].to_numpy() >= data[["time"]].to_numpy()
    scaled = (x / x.std(ddof=0)).to_numpy()

    def loss(beta):
        eta = scaled @ beta
        return 7 / 2 * beta @ beta - (eta - np.log(at_risk @ np.exp(eta)))[data["status"]].sum()

    found = rf.cox("Surv(time, status) ~ .", data, penalty=7).hazard_ratios
    np.testing.assert_allclose(
        found["coef"] * x.std(ddof=0), minimize(loss, np.zeros(p)).x, atol=1e-5
    )
    assert found["lower"].isna().all()


def test_the_chosen_penalty_serves_more_columns_than_rows():
    train, test = cohort(120, 300), cohort(2000, 300, seed=1)
    formula, baseline = "Surv(time, status) ~ .", np.exp(test.iloc[:, :20].mean(axis=1))

    def error(**options):
        model = rf.cox(formula, train, **options)
        return ((model.predict(test, times=[1]).survival[1] - np.exp(-baseline)) ** 2).mean()

    assert error(seed=1) < 0.5 * min(error(penalty=1), error(penalty=1e5))
    with pytest.raises(ValueError, match="more rows than its 300 coefficients"):
        rf.cox(formula, train, penalty=0)


def test_a_seed_gives_one_model_on_any_threads_and_in_any_batch():
    data = cohort(300, 200)
    with threadpool_limits(1):
        alone = rf.cox("Surv(time, status) ~ .", data, seed=1).predict().predicted
    model = rf.cox("Surv(time, status) ~ .", data, seed=1)
    assert model.predict(data).predicted.equals(alone)
    assert model.predict(data[5:6]).predicted.equals(alone[5:6])


def test_columns_that_cannot_be_estimated():
    data = simulate().assign(twice=lambda d: 2 * d["smooth"], one=1.0)
    table = rf.cox(
        "Surv(time, status) ~ smooth + twice + one + tied", data, penalty=0
    ).hazard_ratios
    plain = rf.cox("Surv(time, status) ~ smooth + tied", data, penalty=0).hazard_ratios
    pd.testing.assert_frame_equal(table.dropna(), plain)
    with pytest.warns(UserWarning, match="spared=True may be infinite"):
        rf.cox(
            "Surv(time, status) ~ smooth + spared",
            data.assign(spared=(data["status"] == 0) & (data["tied"] < 9)),
            penalty=0,
        )


def test_levels_are_shown_against_the_first_whatever_the_penalty():
    slight, none = (
        rf.cox(FORMULAS["surv"], simulate(), penalty=each).hazard_ratios for each in (1e-6, 0)
    )
    assert none.index[3:].tolist() == ["group=b", "group=c", "group=d", "grade=mid", "grade=hi"]
    np.testing.assert_allclose(slight["coef"], none["coef"], atol=1e-6)


@pytest.mark.parametrize("family", ["surv", "surv-CR"])
def test_it_is_saved_inspected_and_drawn_like_any_model(family, tmp_path):
    data = with_holes(simulate(), 0.05, columns=["smooth", "group"])
    model = rf.cox(FORMULAS[family], data, na_action="na.impute", seed=1)
    rf.save(model, tmp_path / "model")
    for copy in (rf.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        assert repr(copy) == repr(model)
        np.testing.assert_array_equal(
            rf.predict(copy, data, na_action="na.impute").chf, model.predict().chf
        )
    assert (
        pd.DataFrame(rf.vimp(model, newdata=simulate(seed=1)).importance).iloc[:, 0].idxmax()
        == "smooth"
    )
    assert rf.get_partial_plot_data(rf.partial(model, "smooth"))["yhat"].is_monotonic_increasing
    assert rf.plot(model).frames["hazard_ratios"].equals(model.hazard_ratios)
    with pytest.raises(TypeError, match="Use vimp and partial"):
        rf.shap_values(model)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ smooth", {}, "needs a formula such as"),
        (FORMULAS["surv"], {"penalty": -1}, "0 or more"),
        (FORMULAS["surv"], {"penalty": 1, "folds": 5}, "penalty is given"),
        (FORMULAS["surv"], {"ties": "exact"}, "'efron', 'breslow'"),
    ],
)
def test_mistakes_are_explained(formula, options, message):
    with pytest.raises(ValueError, match=message):
        rf.cox(formula, simulate(), **options)
