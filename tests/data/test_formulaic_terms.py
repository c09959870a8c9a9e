"""formulaic's objects and terms, against formulaic itself."""

import formulaic
import numpy as np
import pandas as pd
import pytest
from support import assert_same_trees, simulate

import rfsrc as rf

DATA = simulate().assign(**{"my col": lambda d: d["z"] / 100})
TRAIN, NEW = DATA[:150], DATA[150:].assign(smooth=lambda d: d["smooth"].clip(-1.5, 1.5))
TERMS = [
    "bs(smooth, df=4)",
    "bs(smooth, 5, degree=2, include_intercept=True)",
    "bs(smooth, knots=[-1, 0.5], lower_bound=-9, upper_bound=9)",
    "bs(np.exp(smooth), df=3, extrapolation='clip')",
    "cr(smooth, df=4)",
    "cr(smooth, df=3, constraints='center')",
    "cr(smooth, knots=(0, 1))",
    "cc(smooth, df=4, constraints='center')",
    "poly(smooth, 3)",
    "poly(smooth, degree=1)",
    "poly(tied, 2, raw=True)",
    "standardize(smooth)",
    "standardize(smooth, rescale=False)",
    "scale(smooth)",
    "scale(smooth, center=False)",
    "scale(smooth, ddof=0)",
    "scale(smooth, center=1, scale=2)",
    "center(smooth)",
    'Q("my col")',
    "bs(`my col`, df=3, extrapolation='extend')",
    "{smooth + tied}",
    "{smooth ** 2 - tied % 7 * 2 + tied // 4}",
    "{`my col` / 2}",
]


@pytest.mark.parametrize("term", TERMS)
def test_terms_are_formulaics_and_stay_so_in_a_file(term, tmp_path):
    fit = rf.rfsrc(f"y ~ {term}", TRAIN, 5, seed=1)
    expected = formulaic.model_matrix(f"{term} - 1", TRAIN)
    np.testing.assert_allclose(fit.xvar, expected, atol=1e-13)
    rf.save(fit, tmp_path / "model")
    prediction = rf.load(tmp_path / "model").predict(NEW)
    np.testing.assert_allclose(
        prediction.xvar, expected.model_spec.get_model_matrix(NEW), atol=1e-13
    )
    assert fit.predict(TRAIN[7:8]).xvar.equals(fit.xvar[7:8])


def test_levels_of_a_factor():
    fit = rf.rfsrc("y ~ C(group, levels=['d', 'c', 'b', 'a'])", DATA, 2)
    assert fit.xvar.iloc[:, 0].cat.categories.tolist() == list("dcba")


@pytest.mark.parametrize(
    ("written", "text"),
    [
        ("y ~ smooth + `my col` + {tied / 2} - 1", "y ~ smooth + `my col` + I(tied / 2)"),
        (
            "Surv(time, event == 1) ~ C(tied) + bs(z, df=4)",
            "Surv(time, event == 1) ~ C(tied) + bs(z, df=4)",
        ),
        ("y + z ~ smooth + {log(time) + tied}", "Multivar(y, z) ~ smooth + I(log(time) + tied)"),
        ("smooth + tied", "~ smooth + tied"),
    ],
)
def test_a_formula_object_says_what_its_text_does(written, text):
    assert_same_trees(*(rf.rfsrc(f, DATA, 3, seed=1) for f in (formulaic.Formula(written), text)))


def test_every_function_that_takes_a_formula_takes_an_object():
    formula = formulaic.Formula("y ~ smooth + tied")
    for function in (rf.rfsrc_fast, rf.rfsrc_anonymous, rf.quantreg):
        assert function(formula, DATA, ntree=5).xvar_names == ["smooth", "tied"]
    assert rf.impute(formula, DATA, ntree=2).equals(DATA)
    assert "smooth" in rf.var_select(formula, DATA, ntree=20, seed=1).topvars
    tree = rf.optimal_survival_tree(formulaic.Formula("Surv(time, status) ~ smooth"), DATA, 1)
    assert tree.formula == "Surv(time, status) ~ smooth"


def test_a_basis_is_one_variable_in_importance(tmp_path):
    term, options = "bs(smooth, df=4)", {"ntree": 30, "seed": 1}
    fit = rf.rfsrc(f"y ~ {term} + tied", DATA, importance=True, **options)
    assert fit.xvar_names == [*(f"{term}[{k}]" for k in range(1, 5)), "tied"]
    plain = rf.rfsrc("y ~ .", fit.xvar.assign(y=DATA["y"]), **options)
    joint = rf.vimp(plain, {term: fit.xvar_names[:4], "tied": "tied"}).importance
    assert fit.importance.equals(joint)
    assert rf.vimp(fit, term).importance.index.tolist() == [term]
    rf.save(fit, tmp_path / "model")
    assert rf.load(tmp_path / "model").importance.equals(joint)
    tables = (
        rf.holdout_vimp(fit.formula, DATA, 20, seed=1).importance,
        rf.extract_subsample(rf.subsample(fit, 2)).vmp,
        rf.shap_values(fit).importance,
    )
    assert all(table.index.equals(joint.index) for table in tables)
    assert rf.rfsrc(fit.formula, DATA, 2, xvar_wt={term: 2}).xvar_wt.tolist() == [2, 2, 2, 2, 1]


def test_missing_values_and_new_values_beyond_the_range():
    data = DATA.assign(smooth=DATA["smooth"].mask(DATA["tied"] < 3))
    for term in ("bs(smooth, df=4)", "cr(smooth, df=3, constraints='center')", "poly(smooth, 2)"):
        fit = rf.rfsrc(f"y ~ {term}", data, 5)
        expected = formulaic.model_matrix(f"{term} - 1", data.dropna())
        np.testing.assert_allclose(fit.xvar, expected, atol=1e-13)
        assert fit.predict(pd.DataFrame({"smooth": [-50, 50]})).predicted.notna().all()


def test_a_function_of_the_callers_own_keeps_its_name():
    def poly(x):
        return 2 * x

    assert rf.rfsrc("y ~ poly(tied)", DATA, 1).xvar.iloc[:, 0].equals(2.0 * DATA["tied"])


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ bs(smooth, dff=4)", "unexpected keyword argument 'dff'"),
        ("y ~ bs(smooth, df=tied)", "one column, and then constants"),
        ("y ~ bs(smooth, df=1e9)", "at most 100 columns"),
        ("y ~ cr(smooth)", "'df' or 'knots'"),
        ("y ~ poly(binary, 2)", "distinct values"),
        ("y ~ log(bs(smooth, df=4))", "several columns"),
        ("poly(y, 2) ~ smooth", "several columns"),
        ("y ~ bs(group, df=4)", "must hold numbers"),
        ("y ~ bs(y, df=4)", "both an outcome and a predictor"),
        ("y ~ Q(smooth)", "in quotes"),
        ("y ~ Q('smoth')", "Did you mean 'smooth'"),
        ("y ~ {smooth + tied", "unexpected"),
        (formulaic.Formula("y ~ smooth * tied"), "find interactions themselves"),
        (formulaic.Formula("y ~ smooth | tied"), "several parts"),
    ],
    ids=str,
)
def test_mistakes_are_explained(formula, message):
    with pytest.raises(ValueError, match=message):
        rf.rfsrc(formula, DATA, 1)
