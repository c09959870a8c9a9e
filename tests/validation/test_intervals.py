"""`predict_interval`, against known standard errors. benchmarks/ has the study of its coverage."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from support import FORMULAS, simulate

import rfsrc as rf

DATA = simulate(300)


def grow(family, data=DATA, **options):
    return rf.rfsrc(FORMULAS[family], data, **{"ntree": 50, "seed": 1} | options)


@pytest.mark.parametrize("copies", [1, 4])
def test_a_forest_that_never_splits_has_the_error_of_a_mean(copies):
    """Copies of a row, as one cluster, add nothing. A forest's error is widened by a tenth."""
    data = DATA.assign(person=range(300)).iloc[np.arange(300).repeat(copies)]
    fit = grow("regr", data, ntree=500, nodedepth=0, clusters="person")
    found = rf.predict_interval(fit, DATA[:1], B=300)
    assert found.std_err.item() == pytest.approx(1.1 * DATA["y"].sem(), rel=0.12)
    assert (found.upper - found.lower).item() == pytest.approx(
        3.92 * 1.1 * DATA["y"].sem(), rel=0.12
    )


def test_the_error_is_that_of_forests_on_new_samples():
    new = simulate(10, 99)
    repeated = [
        grow("surv", simulate(300, s), seed=s).predict(new, times=[8]).survival for s in range(40)
    ]
    found = rf.predict_interval(grow("surv"), new, times=[8], B=30)
    assert 0.85 < found.std_err.to_numpy().mean() / np.std(repeated, axis=0, ddof=1).mean() < 1.3


@pytest.mark.parametrize(
    ("family", "options", "predicted"),
    [
        ("surv", {"times": [20, 5]}, lambda p: p.curves(times=[20, 5])),
        ("surv-CR", {"times": [9], "cause": 2}, lambda p: p.curves(times=[9], cause=2)),
        ("class", {}, lambda p: p.predicted),
        ("class", {"target": "q"}, lambda p: p.predicted[["q"]]),
        ("regr", {}, lambda p: p.predicted),
        ("mix+", {"m_target": "z"}, lambda p: p.regr_output["z"].predicted),
    ],
)
def test_the_estimate_is_the_prediction_and_a_band_is_wider(family, options, predicted):
    fit, new = grow(family, DATA[:150]), DATA[-3:]
    found, band = (
        rf.predict_interval(fit, new, B=10, simultaneous=s, **options) for s in (False, True)
    )
    np.testing.assert_allclose(found.estimate, predicted(fit.predict(new)))
    assert found.estimate.index.equals(new.index)
    ordered = [band.lower, found.lower, found.estimate, found.upper, band.upper]
    assert (np.diff(ordered, axis=0) >= -1e-12).all()
    assert family in ("regr", "mix+") or (np.min(ordered) >= 0 and np.max(ordered) <= 1)
    assert len(found.to_frame()) == found.estimate.size


def test_a_partial_effect_is_that_of_partial():
    fit = grow("regr")
    found = rf.predict_interval(fit, partial_xvar="smooth", partial_values=[-1, 1], B=10)
    np.testing.assert_allclose(
        found.estimate, rf.partial(fit, "smooth", [-1, 1]).regr_output["y"].mean(axis=0)
    )
    assert found.upper[-1] < found.lower[1]


def test_threads_and_executors_change_nothing():
    fit = grow("surv", DATA[:100])
    with ThreadPoolExecutor(2) as pool:
        one, other = (
            rf.predict_interval(fit, DATA[:2], B=10, **how)
            for how in ({"cores": 1}, {"executor": pool})
        )
    pd.testing.assert_frame_equal(one.to_frame(), other.to_frame(), check_exact=True)


def test_what_cannot_be_done_is_named():
    with pytest.raises(ValueError, match="training rows"):
        rf.predict_interval(rf.rfsrc_anonymous(FORMULAS["regr"], DATA, 5), DATA)
    with pytest.raises(ValueError, match="times is for survival"):
        rf.predict_interval(grow("regr"), DATA, times=[1])
    with pytest.raises(ValueError, match="needs newdata"):
        rf.predict_interval(grow("regr"))
