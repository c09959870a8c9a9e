import pytest
from data import formula_fuzzer

from rfsrc.data import encode_training
from rfsrc.data.splitting import LONGEST_FORMULA


def encode(text):
    frame, scope = formula_fuzzer.FRAME, formula_fuzzer.SCOPE
    return encode_training(text, frame, omit_missing=False, scope=scope)


def test_a_random_formula_gives_a_result_that_can_be_stored_or_a_clear_error():
    accepted, faults = formula_fuzzer.run(seed=0, count=800)
    assert faults == {}
    assert accepted > 40


REFUSED = {
    "limit is 5,000,000": "y ~ x".ljust(LONGEST_FORMULA + 1),
    "over 100,000 characters": "y ~ x + pmin(x" + ", (x + 1)" * 20_000 + ")",
    "over 10 times": "y ~ x" + " + ." * 11,
    "list over 1,000,000 values": "y ~ x" + " + I(x %in% 1:99999)" * 11,
    "too large for a float": "y ~ I(x * huge)",
    "not decoded": "y ~ I(text == '\udce9')",
    "whole number": "Unsupervised(1e308) ~ x",
    # These two would take very long if reading them were quadratic.
    "never closed": "y ~ " + "\\'" * 500_000,
    "no column": "I(x + " + "1" * 200_000 + "a) ~ x",
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_formula_past_a_limit_is_refused_briefly(message):
    with pytest.raises(ValueError, match=message) as refusal:
        encode(REFUSED[message])
    assert len(str(refusal.value)) < 500


def test_a_formula_at_the_length_limit_is_read():
    assert encode("y ~ x".ljust(LONGEST_FORMULA))[1].x.shape == (6, 1)
