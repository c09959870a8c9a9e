"""Tiny, constant, missing, tied and extreme data get a result or a refusal from every function."""

import pytest
from hardening.calls import CALLS, TAKE_NO_DATA, public_functions
from hardening.studies import FORMULAS, Study, odd_study, simulate
from hardening.verdicts import EFFORT, Faults

LIKELIEST = ["regr", "surv", "binary", "surv-CR", "entry"]


def test_every_public_function_has_a_call():
    assert {name.partition(":")[0] for name in CALLS} | TAKE_NO_DATA == set(public_functions())


@pytest.fixture(scope="module")
def ordinary():
    return [Study(family, simulate()) for family in LIKELIEST]


@pytest.mark.parametrize("name", CALLS)
def test_each_call_gives_a_result_on_some_ordinary_data(ordinary, name):
    """Otherwise a call that is always refused would pass the next test."""
    faults = Faults()
    assert any(faults.attempt(study, CALLS[name], study) is not None for study in ordinary)
    faults.require_none()


@pytest.mark.parametrize("seed", range(len(FORMULAS) * EFFORT))
@pytest.mark.slow
def test_odd_data_get_a_result_or_a_refusal_that_is_our_own(seed):
    study, faults = odd_study(seed), Faults()
    for name, call in CALLS.items():
        faults.attempt(f"{name} on {study}", call, study)
    faults.require_none()
