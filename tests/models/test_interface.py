"""Inspection and scoring serve every kind of model, and agree with its own `predict`."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from sksurv.metrics import brier_score
from sksurv.util import Surv
from support import PREDICTORS, RIGHT_SIDE, SUPERVISED, grow, simulate

import rfsrc as rf
from rfsrc import grf

DATA, NEW = simulate(400), simulate(150, seed=1)
X, TIMES = DATA[PREDICTORS], [5, 12]
SURVIVAL = "Surv(time, status)" + RIGHT_SIDE
FEW = {"num_trees": 40, "seed": 1}


def generalized(name, *columns, **options):
    forest = getattr(grf, name)(X, *(DATA[each] for each in columns), **FEW | options)
    return forest, lambda rows: forest.predict(rows).predictions


def curves_of(model):
    return model, lambda rows: model.predict(rows, times=TIMES).survival


def generalized_survival():
    forest, _ = generalized("survival_forest", "time", "status")
    return forest, lambda rows: forest.predict(rows, failure_times=TIMES).predictions


MODELS = {
    "forest": lambda: curves_of(grow("surv", DATA)),
    "optimal tree": lambda: curves_of(rf.optimal_survival_tree(SURVIVAL, DATA, 3, seed=1)),
    "survival_forest": generalized_survival,
    "regression_forest": lambda: generalized("regression_forest", "y"),
    "weighted": lambda: generalized("regression_forest", "y", sample_weights=1 + DATA["tied"]),
    "probability_forest": lambda: generalized("probability_forest", "label"),
    "causal_forest": lambda: generalized("causal_forest", "y", "status"),
    "lm_forest": lambda: generalized("lm_forest", ["y", "z"], ["status", "time"]),
    "quantile_forest": lambda: generalized("quantile_forest", "y"),
    "ll_regression_forest": lambda: generalized("ll_regression_forest", "y"),
}
WITHOUT_SHAP = ("survival_forest", "quantile_forest", "ll_regression_forest")


@pytest.fixture(scope="module", params=MODELS)
def case(request):
    return request.param, *MODELS[request.param]()


def test_partial_dependence_is_the_prediction_with_the_variables_set(case):
    _, model, predict = case
    curve = {"partial_type": "surv", "partial_time": TIMES} if model._family.causes else {}
    others = {"partial_xvar2": "group", "partial_values2": "c", "newdata": NEW}
    found = rf.partial(model, "smooth", [-1, 1], **others, **curve)._results
    for at, value in enumerate([-1, 1]):
        expected = predict(NEW.assign(smooth=value, group="c"))
        np.testing.assert_allclose(found[..., at].ravel(), np.ravel(expected), rtol=1e-12)


def test_variables_are_plotted(case):
    _, model, _ = case
    for partial in (False, True):
        figure = rf.plot_variable(model, ["smooth", "group"], partial=partial, newdata=NEW)
        assert [len(each) for each in figure.frames.values()] == ([25, 4] if partial else [150] * 2)


def test_shap_values_add_up_to_the_prediction(case):
    name, model, predict = case
    if name in WITHOUT_SHAP:
        with pytest.raises(TypeError, match=r"no exact SHAP values\. Use partial"):
            rf.shap_values(model, NEW)
        return
    shap = rf.shap_values(model, NEW, times=TIMES if model._family.causes else None)
    total = np.asarray(shap.values).sum(axis=1) + np.asarray(shap.base_values)
    np.testing.assert_allclose(total, predict(NEW), rtol=1e-8, atol=1e-10)


def test_an_optimal_trees_shap_values_are_shapleys():
    from rfsrc.optimal.nodes import Leaf

    tree, _ = MODELS["optimal tree"]()
    rows, p = tree.predict(NEW[:5])._rows.x, len(PREDICTORS)

    def worth(node, x, known):
        if isinstance(node, Leaf):
            return node.theta
        yes = (
            node.rule.holds(x[node.rule.variable])
            if node.rule.variable in known
            else node.yes.size / node.size
        )
        return yes * worth(node.yes, x, known) + (1 - yes) * worth(node.no, x, known)

    expected = np.zeros((5, p))
    for order in itertools.permutations(range(p)):
        for row, x in enumerate(rows):
            worths = [worth(tree._model.root, x, order[:k]) for k in range(p + 1)]
            expected[row, list(order)] += np.diff(worths) / math.factorial(p)
    assert {"group", "smooth"} <= set(" ".join(tree.leaves["rule"]).split())
    np.testing.assert_allclose(rf.shap_values(tree, NEW[:5]).values, expected, atol=1e-12)


def test_permuting_a_variable_of_a_linear_outcome_costs_twice_its_variance():
    rng = np.random.default_rng(1)
    x = pd.DataFrame(rng.normal(size=(2000, 3)), columns=list("abc"))
    data = x.assign(Y=2 * x.a + x.b)
    forest = grf.ll_regression_forest(x[:1000], data.Y[:1000], **FEW)
    for result in (rf.vimp(forest), rf.vimp(forest, newdata=data[1000:])):
        np.testing.assert_allclose(result.importance, [8, 2, 0], rtol=0.1, atol=0.01)
    assert rf.vimp(forest, ["a", "b"], joint=True).importance["joint"] == pytest.approx(10, rel=0.1)


def test_importance_of_an_optimal_tree_on_new_rows():
    tree, _ = MODELS["optimal tree"]()
    result = rf.vimp(tree, newdata=NEW)
    assert result.error == rf.get_cindex(NEW["time"], NEW["status"], tree.predict(NEW).predicted)
    assert result.importance.idxmax() == "smooth"
    assert result.importance.equals(rf.vimp(tree.predict(NEW)).importance)
    for faulty, message in [({}, "needs rows"), ({"newdata": NEW, "block_size": 5}, "only for")]:
        with pytest.raises(ValueError, match=message):
            rf.vimp(tree, **faulty)


def test_measures_of_accuracy_take_any_survival_model():
    untied = np.random.default_rng(0).random(400)
    data = DATA.assign(time=DATA["time"] + untied)
    tree = rf.optimal_survival_tree(SURVIVAL, data, 2).predict(data, times=TIMES)
    forest = grf.survival_forest(X, data["time"], data["status"], **FEW)
    y = Surv.from_dataframe("status", "time", data)
    curves = forest.predict(failure_times=TIMES).predictions
    for model, survival in ((tree, tree.survival), (forest, curves)):
        score = rf.get_brier_survival(model, times=TIMES).brier_score["brier_score"]
        np.testing.assert_allclose(score, brier_score(y, y, survival, TIMES)[1])
        assert rf.get_auc_survival(model, TIMES)["auc"].min() > 0.6
        assert rf.get_calibration(model, 5, 1)["predicted"][0] == pytest.approx(
            1 - survival[5].mean()
        )
        assert "brier" in rf.plot_survival(model).frames


def test_partial_dependence_sets_the_operand_of_a_basis():
    fit = rf.rfsrc("y ~ tied + bs(smooth, df=4)", DATA, 20, seed=1)
    for name in ("smooth", "bs(smooth, df=4)"):
        table = rf.get_partial_plot_data(rf.partial(fit, name, [-1, 1], oob=False))
        expected = [fit.predict(DATA.assign(smooth=value)).predicted.mean() for value in (-1, 1)]
        np.testing.assert_allclose(table["yhat"], expected)
    frames = rf.plot_variable(fit, partial=True).frames
    assert (
        frames["smooth"]["x"].iloc[[0, -1]].tolist() == DATA["smooth"].agg(["min", "max"]).tolist()
    )
    assert len(rf.plot_variable(fit).frames) == 5


@pytest.mark.parametrize("family", [*SUPERVISED, "unsupv"])
def test_dir_offers_what_the_family_has(family):
    fit = grow(family)
    hidden = set(object.__dir__(fit)) - set(dir(fit))
    for name in ("predicted", "class_", "survival", "cif", "chf", "regr_output", "class_output"):
        assert (name in hidden) == (getattr(fit, name) is None)
    assert ("rmst" in dir(fit.predict(NEW))) == family.startswith("surv")


def test_rs_arguments_that_are_not_needed_say_what_to_do():
    with pytest.raises(TypeError, match=r"'save_memory'. Leave it out: .* curves"):
        rf.rfsrc_fast(SURVIVAL, DATA, save_memory=True)
    with pytest.raises(TypeError, match=r"'show_plots'. .* show\(\)"):
        rf.plot_variable(grow("regr"), show_plots=False)
