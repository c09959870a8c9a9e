"""R's numbers: exactly where a forest has no randomness, and otherwise across seeds."""

import numpy as np
import pytest
from support import ACROSS_SEEDS, REFERENCE, assert_close, assert_within, exact_case, exact_rows

import rfsrc as rf

CASES = sorted(path.stem for path in (REFERENCE / "exact").glob("*.json"))
SEEDS = range(1, 11)


def test_all_thirteen_cases_are_there():
    assert len(CASES) == 13


@pytest.mark.parametrize("name", CASES)
def test_a_forest_without_randomness_gives_the_reference_values(name):
    grow, expected = exact_case(name)
    fit = grow(var_used="all.trees", proximity="all", forest_wt="oob")
    test = fit.predict(exact_rows("test"))
    ours = {
        "leaf_count": lambda: fit.leaf_count,
        "var_used": lambda: fit.var_used,
        "predicted": lambda: fit.predicted,
        "predicted_oob": lambda: fit.predicted_oob,
        "err_rate_last": lambda: fit.error,
        "err_rate_last_uno": lambda: grow(use_uno=True).error,
        "time_interest": lambda: fit.time_interest,
        "ntime20_time_interest": lambda: grow(ntime=20).time_interest,
        "ntime20_predicted_oob": lambda: grow(ntime=20).predicted_oob,
        "proximity_all_first3": lambda: fit.proximity[:3],
        "forest_wt_oob_first3": lambda: fit.forest_wt[:3],
        "test_predicted": lambda: test.predicted,
        "test_err_rate_last": lambda: test.error,
        "test_survival_first3": lambda: test.survival[:3],
        "test_chf_first3": lambda: test.chf[:3],
        "test_cif_first3": lambda: test.cif[:3],
    }
    assert fit.family == expected.pop("family", fit.family)
    for key, value in expected.items():
        if not key.startswith("max_subtree"):  # tests/analysis has these
            assert_close(ours[key](), value)


@pytest.fixture(scope="module", params=ACROSS_SEEDS)
def default_fits(request, load):
    case = ACROSS_SEEDS[request.param]
    data = load(case["data"])
    return case, [
        rf.rfsrc(case["formula"], data, na_action=case["na_action"], seed=s) for s in SEEDS
    ]


@pytest.mark.slow
def test_error_and_tree_size_agree_with_r_across_seeds(default_fits):
    case, fits = default_fits
    n_sd = 4 if case["na_action"] == "na.impute" else 2
    assert (fits[0].n, fits[0].xvar_names) == (case["n"], case["xvar_names"])
    assert_within([fit.error for fit in fits], case["err_rate_last"], n_sd)
    assert_within([fit.leaf_count.mean() for fit in fits], case["mean_leaf_count"], n_sd)


@pytest.mark.slow
def test_importance_agrees_with_r_across_seeds(default_fits):
    case, fits = default_fits
    keys = [key for key in case if key.startswith("vimp")]
    assert len(keys) == (0 if case["na_action"] == "na.impute" else 4)
    for key in keys:
        _, kind, block = key.split("_")
        tables = [
            rf.vimp(fit, importance=kind, block_size=int(block[5:])).importance for fit in fits
        ]
        assert_within([np.reshape(t, (len(t), -1))[:, 0] for t in map(np.array, tables)], case[key])
