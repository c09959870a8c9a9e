"""The paper's synthetic data."""

import numpy as np
import pytest
from scipy import stats

import rfsrc as rf

simulate = rf.datasets.simulate_survival_tree
FORMULA = "Surv(time, status) ~ ."


@pytest.mark.parametrize(("copies", "n_features"), [(1, 39), (2, 78)])
def test_the_predictors_binarise_to_the_papers_number_of_features(copies, n_features):
    data = simulate(500, copies=copies, seed=1)
    assert data.shape == (500, 6 * copies + 2)
    assert len(rf.optimal_survival_tree(FORMULA, data, 0).features) == n_features


@pytest.mark.parametrize("censoring", [0, 0.1, 0.29, 0.5, 0.8])
def test_the_asked_share_is_censored_and_censoring_only_shortens_times(censoring):
    data, whole = simulate(100, censoring=censoring, seed=2), simulate(100, censoring=0, seed=2)
    assert (data["status"] == 0).sum() == round(100 * censoring)
    assert (np.sign(whole["time"] - data["time"]) == 1 - data["status"]).all()
    assert (data["time"] > 0).all()


def test_a_seed_fixes_the_data():
    assert simulate(50, seed=-3).equals(simulate(50, seed=-3))
    assert not simulate(50, seed=3).equals(simulate(50, seed=-3))


def test_a_leaf_draws_from_one_of_the_papers_four_families():
    weibull = [(0.8, 0.4), (0.9, 0.5), (0.9, 0.7), (0.9, 1.1), (0.9, 1.5), (1, 1.1), (1, 1.9)]
    lognormal = [(0.1, 1), (0.2, 0.75), (0.3, 0.3), (0.3, 0.5), (0.3, 0.8), (0.4, 0.32), (0.5, 0.3)]
    gamma = [(0.2, 0.75), (0.3, 1.3), (0.3, 2), (0.5, 1.5), (0.8, 1), (0.9, 1.3), (1.3, 0.9)]
    laws = [
        *(("expon", (0, 1 / rate)) for rate in (0.3, 0.4, 0.6, 0.8, 0.9, 1.15, 1.5, 1.8)),
        *(("weibull_min", (k, 0, scale)) for k, scale in [*weibull, (1.3, 0.5)]),
        *(("lognorm", (v**0.5, 0, np.exp(mu))) for mu, v in [*lognormal, (0.5, 0.7)]),
        *(("gamma", (k, 0, scale)) for k, scale in [*gamma, (1.5, 0.7)]),
    ]
    levels, families = np.linspace(0.05, 0.95, 19), set()
    for seed in range(30):
        time = simulate(20_000, censoring=0, depth=0, seed=seed)["time"].quantile(levels)
        gaps = [abs(getattr(stats, name).cdf(time, *args) - levels).max() for name, args in laws]
        assert min(gaps) < 2.5 / 20_000**0.5  # Kolmogorov's bound, at a level of 1e-5
        families.add(laws[np.argmin(gaps)][0])
    assert len(families) == 4


def test_an_optimal_tree_learns_the_hidden_one():
    data = simulate(6000, seed=1)
    train, test = data[:3000], data[3000:]
    found = rf.optimal_survival_tree(FORMULA, train).predict(test)
    assert rf.harrell_c(test["time"], test["status"], found.predicted) > 0.55
    assert rf.integrated_brier_score(test["time"], test["status"], found.survival) > 0


@pytest.mark.parametrize("options", [{"n": 0}, {"censoring": 1}, {"depth": -1}, {"copies": 0}])
def test_a_bad_argument_is_named(options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} must"):
        simulate(**{"n": 10} | options)
