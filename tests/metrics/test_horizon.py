"""The observed risk at one time, where it is 0 or 1 and where it is nearly so."""

import math

import numpy as np
import pytest

from rfsrc.metrics.horizon import observed_incidence

TIME = np.array([1.0, 2, 3, 4])


@pytest.mark.parametrize(
    ("status", "horizon", "risk"),
    [
        ([0, 0, 0, 0], 3, 0),
        ([1, 1, 1, 1], 0.5, 0),
        ([2, 2, 0, 1], 3, 0),
        ([1, 1, 1, 1], 4, 1),
        ([1, 0, 0, 1], 9, 1),
    ],
)
def test_a_risk_of_0_or_1_has_no_standard_error(status, horizon, risk):
    observed, std_err = observed_incidence(TIME, np.array(status), 1, horizon)
    assert observed == pytest.approx(risk)
    assert math.isnan(std_err)


@pytest.mark.parametrize(
    ("status", "horizon", "risk"),
    [([1, 1, 1, 1], 1, 0.25), ([1, 1, 1, 1], 3, 0.75), ([1, 2, 1, 1], 4, 0.75)],
)
def test_any_other_risk_has_the_binomial_error_if_no_row_is_censored(status, horizon, risk):
    expected = risk, math.sqrt(risk * (1 - risk) / len(TIME))
    assert observed_incidence(TIME, np.array(status), 1, horizon) == pytest.approx(expected)
