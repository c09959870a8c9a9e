"""The lines of calls.py for rfsrc.grf. `binary` is the treatment."""

import functools

from support import PREDICTORS

from rfsrc import grf

_ROLES = {"sample_weights": "weight", "clusters": "site"}
_UNWEIGHTED = ("ll_regression_forest", "quantile_forest")


def grow(s, name, *columns, **options):
    """`columns` name the arguments after X. The study's roles go along where they are taken."""
    given = (s.data[each] if isinstance(each, str | list) else each for each in columns)
    for role, column in _ROLES.items():
        if role in s.options and not (role == "sample_weights" and name in _UNWEIGHTED):
            options[role] = s.data[column]
    options = {"num_trees": 20, "min_node_size": 1, "seed": 1} | options
    return getattr(grf, name)(s.data[[*PREDICTORS[:2], "group"]], *given, **options)


def causal(s):
    if "causal" not in vars(s):
        s.causal = grow(s, "causal_forest", "y", "binary")
    return s.causal


def predictions(name, *columns, asking=(), **options):
    def call(s):
        forest = grow(s, name, *columns, **options)
        forest.predict(s.data, **dict(asking))
        return forest.predict()

    return {f"grf.{name}": call}


with_variance = functools.partial(predictions, asking={"estimate_variance": True})


def on_causal(*names):
    return {f"grf.{name}": lambda s, name=name: getattr(grf, name)(causal(s)) for name in names}


def causal_survival(s):
    return grow(s, "causal_survival_forest", "time", "binary", "status", horizon=5)


def policy(s):
    tree = grf.policy_tree(causal(s), costs=0.1)
    return repr(tree), tree.predict(s.data), tree.value(causal(s))


GRF_CALLS = {
    **with_variance("regression_forest", "y"),
    **with_variance("ll_regression_forest", "y", enable_ll_split=True, ll_split_variables=[0]),
    **with_variance("probability_forest", "label"),
    **with_variance("instrumental_forest", "y", "smooth", "binary"),
    **with_variance("multi_arm_causal_forest", "y", "grade"),
    **with_variance("lm_forest", "y", ["smooth", "binary"]),
    **with_variance("causal_survival_forest", "time", "binary", "status", horizon=5),
    **predictions("multi_regression_forest", ["y", "z"]),
    **predictions("quantile_forest", "y"),
    **predictions("survival_forest", "time", "status"),
    **on_causal("average_treatment_effect", "best_linear_projection", "test_calibration"),
    **on_causal("get_forest_weights", "get_scores", "split_frequencies", "variable_importance"),
    "grf.causal_forest": lambda s: causal(s).predict(s.data, estimate_variance=True),
    "grf.causal_forest: local lines": lambda s: causal(s).predict(
        linear_correction_variables=[0], estimate_variance=True
    ),
    **on_causal("average_outcomes", "expected_outcomes", "get_arm_scores"),
    **predictions("boosted_regression_forest", "y", boost_steps=2, num_trees=50),
    "grf.average_treatment_effect: TMLE": lambda s: grf.average_treatment_effect(
        causal(s), method="TMLE"
    ),
    "grf.causal_forest: errors": lambda s: causal(s).debiased_error,
    "grf.regression_forest: tuned": lambda s: grow(
        s, "regression_forest", "y", tune_parameters="all", tune_num_trees=6, tune_num_reps=12
    ),
    "grf.average_survival": lambda s: grf.average_survival(causal_survival(s)),
    "grf.expected_survival": lambda s: grf.expected_survival(causal_survival(s), s.data),
    "grf.effects_by_group": lambda s: grf.effects_by_group(causal(s), s.data.smooth > 0),
    "grf.policy_tree": policy,
    "grf.qini_curve": lambda s: grf.qini_curve(causal(s), s.data.smooth, R=4),
    "grf.rank_average_treatment_effect_fit": lambda s: grf.rank_average_treatment_effect_fit(
        s.data.y, s.data.smooth, R=4, seed=1
    ),
    "grf.generate_causal_data": lambda s: grf.generate_causal_data(len(s.data), 3, seed=1),
    "grf.generate_causal_survival_data": lambda s: grf.generate_causal_survival_data(
        X=s.data[["smooth"]].rank(pct=True), seed=1
    ),
    "grf.get_leaf_node": lambda s: grf.get_leaf_node(grf.get_tree(causal(s), 0), s.data),
    "grf.get_tree": lambda s: grf.get_tree(causal(s), 0),
    "grf.merge_forests": lambda s: grf.merge_forests(
        [grow(s, "regression_forest", "y", seed=seed) for seed in (1, 2)]
    ),
    "grf.rank_average_treatment_effect": lambda s: grf.rank_average_treatment_effect(
        causal(s), s.data.smooth, R=4, seed=1
    ),
}
