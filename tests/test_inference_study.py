"""The study of bias and coverage in benchmarks/inference runs, and counts rightly."""

import warnings
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest

from benchmarks.inference import designs, effects, forests, validation
from benchmarks.inference.__main__ import SECTIONS, measure, table
from benchmarks.inference.results import Experiment, result


@pytest.fixture(autouse=True)
def small(monkeypatch):
    for name, value in {"ROWS": 400, "TREES_FOR_VARIANCES": 80, "POPULATION": 50_000}.items():
        monkeypatch.setattr(effects, name, value)
    for name, value in {"ROWS": 200, "TREES_FOR_SUBSAMPLE": 5, "REPLICATES": 3}.items():
        monkeypatch.setattr(forests, name, value)
    monkeypatch.setattr(validation, "POPULATION", 5000)


def test_the_figures_are_those_of_a_normal_estimate_with_a_known_bias_and_width():
    def run(condition, seed):
        yield result("biased", NormalDist(1, 2).inv_cdf((seed + 0.5) / 200), 0, 3)

    figures = measure(Experiment(run, ("plain",), 0), "plain", 200).loc["biased"]
    assert figures["bias"] == pytest.approx(0.5, abs=0.005)
    assert figures["width"] == pytest.approx(1.5, abs=0.005)
    assert figures["coverage"] == pytest.approx(0.9924, abs=0.005)


def test_a_warning_is_counted_against_the_estimator_that_gave_it():
    def run(condition, seed):
        if seed == 0:
            warnings.warn("unstable", stacklevel=1)
        yield result("loud", seed, 0)
        yield result("quiet", seed, 0)

    assert measure(Experiment(run, ("plain",), 0), "plain", 4)["warned"].tolist() == [0.25, 0]


def test_the_weights_restore_the_population():
    x, sampling = designs.rows("weights", 100_000, np.random.default_rng(0))
    assert x[:, 1].mean() == pytest.approx(0.6, abs=0.005)
    assert np.average(x[:, 1], weights=sampling["sample_weights"]) == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize("section", SECTIONS)
@pytest.mark.slow
def test_each_estimator_has_figures(section):
    # The experiments take the conditions in turn, from the last.
    experiments = [
        replace(each, conditions=(each.conditions[-1 - at % len(each.conditions)],))
        for at, each in enumerate(SECTIONS[section])
    ]
    _, _, *lines = table(experiments, scale=0)
    assert len(lines) >= len(experiments)
    assert all(any(map(str.isdigit, line.split("|", 2)[2])) and "inf" not in line for line in lines)


@pytest.mark.slow
def test_the_intervals_for_a_causal_forests_average_effects_cover_them_under_clusters():
    figures = measure(effects.SUMMARIES[0], "clusters", 30).filter(like="average effect", axis=0)
    assert len(figures) == 4
    assert (figures["coverage"] > 0.95 - 3 * (0.95 * 0.05 / 30) ** 0.5).all()
