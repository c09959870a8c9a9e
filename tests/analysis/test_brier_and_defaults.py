"""The Brier score as a survival forest's error, and tuning against the defaults."""

import pickle

import numpy as np
import pandas as pd
import pytest
from support import FORMULAS, simulate

import rfsrc as rf

DATA = simulate(300)


@pytest.mark.parametrize("family", ["surv", "surv-CR"])
def test_the_error_is_the_mean_of_validates_brier_scores(family):
    fit = rf.rfsrc(FORMULAS[family], DATA, 40, perf_type="brier", importance=True, seed=1)
    times = fit.time_interest[-1] * (np.arange(20) + 0.5) / 20
    curves = fit.predict(times=times)
    risks = np.atleast_3d(1 - curves.survival_oob if family == "surv" else curves.cif_oob)
    outcome = FORMULAS[family].split("~")[0] + "~ 1"
    for at, error in enumerate(np.ravel(fit.error)):
        with np.errstate(all="ignore"), pytest.warns(UserWarning, match="Only . rows"):
            scores = rf.validate(
                risks[:, :, at], DATA, formula=outcome, times=times, cause=at + 1
            ).scores
        assert error == pytest.approx(scores.query("measure == 'brier'")["estimate"].mean())
    assert pd.DataFrame(fit.importance).iloc[:, 0].idxmax() == "smooth"
    assert "integrated Brier score" in str(fit)
    plain = rf.rfsrc(FORMULAS[family], DATA, 40, seed=1)
    assert rf.vimp(plain, perf_type="brier").importance.equals(fit.importance)
    assert plain.predicted_oob.equals(fit.predicted_oob)


def test_the_standard_error_is_that_of_a_mean_of_squares():
    y = np.random.default_rng(1).normal(size=1000)
    options = {"nodesize_try": [300], "sampsize": 600, "do_best": False, "seed": 1}
    found = rf.tune("y ~ x", {"y": y, "x": np.arange(1000) % 2}, **options).results
    assert found["std_err"].item() == pytest.approx(np.sqrt(2 / 1000), rel=0.35)


@pytest.mark.parametrize("seed", range(3))
def test_the_defaults_are_kept_unless_clearly_beaten(seed):
    options = {"nodesize_try": [1, 5, 20], "ntree_try": 20, "keep_defaults": True, "seed": seed}
    tuning = rf.tune(FORMULAS["surv"], DATA[:150], **options)
    assert tuning.optimal == {"nodesize": 15, "mtry": 3} and tuning.defaults_as_good
    assert "as good: keep them" in repr(pickle.loads(pickle.dumps(tuning)))
    assert tuning.rf.nsplit == 10 and "Brier" in str(tuning.rf)

    sparse = pd.DataFrame(np.random.default_rng(seed).normal(size=(150, 20))).add_prefix("x")
    tuning = rf.tune("y ~ .", sparse.assign(y=sparse["x0"]), **options)
    assert tuning.optimal["mtry"] > 7 and tuning.defaults_as_good is False
