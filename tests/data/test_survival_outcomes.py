"""How Surv(time, status) is read and checked."""

import numpy as np
import pandas as pd
import pytest

from rfsrc.data import decode, encode_new, encode_training


def encode(status, formula="Surv(time, status) ~ .", time=(5, 8, 13, 21), omit_missing=True):
    data = {"time": time, "status": status, "x": range(len(time))}
    return encode_training(formula, data, omit_missing=omit_missing)


@pytest.mark.parametrize(
    "status",
    [
        [1, 0, 1, 0],
        [True, False, True, False],
        pd.array([True, False, True, False], "boolean"),
        pd.Categorical([1, 0, 1, 0], [1, 0]),
        pd.Categorical(["1", "0", "1", "0"]),
    ],
)
def test_status_may_be_numbers_bools_or_categories(status):
    schema, rows = encode(status)
    assert (schema.response, schema.causes) == ("survival", (1,))
    assert [each.kind for each in schema.outcomes] == ["numeric", "numeric"]
    np.testing.assert_array_equal(rows.y, [[5, 1], [8, 0], [13, 1], [21, 0]])


@pytest.mark.parametrize(
    "left",
    [
        "Surv(time/2, status == 2)",
        "Surv(time/2, event=status==2)",
        "Surv(event = status %in% c(2, 3), time = time/2)",
    ],
)
def test_time_and_status_may_be_expressions(left):
    schema, rows = encode([2, 1, 1, 2], f"{left} ~ .", time=(-2, 0, 4, 6))
    assert [each.name for each in schema.predictors] == ["x"]
    np.testing.assert_array_equal(rows.y, [[-1, 1], [0, 0], [2, 0], [3, 1]])


def test_status_coded_one_and_two_is_competing_risks_with_a_warning():
    with pytest.warns(UserWarning, match=r"Surv\(time, status == 2\)"):
        schema, _ = encode([1, 2, 2, 1])
    assert schema.causes == (1, 2)


def test_causes_keep_their_codes():
    schema, rows = encode([5, 0, 2, np.nan], omit_missing=False)
    assert schema.causes == (2, 5)
    np.testing.assert_array_equal(rows.y[:, 1], [2, 0, 1, np.nan])
    decoded = decode(schema.outcomes, rows.y, rows.index, schema.causes)
    np.testing.assert_array_equal(decoded.status, [5, 0, 2, np.nan])


def test_causes_are_those_of_the_kept_rows():
    assert encode([5, 0, 2, 2], time=(np.nan, 1.5, 2, 3))[0].causes == (2,)


@pytest.mark.parametrize(
    ("status", "left", "message"),
    [
        ([0, 0, 0, 0], "Surv(time, status)", "no events"),
        ([0, 1, -1, 0], "Surv(time, status)", "'status' holds the negative value -1"),
        ([0, 1, 0.5, 0], "Surv(time, status)", "'status' holds the fractional value 0.5"),
        (["dead", "alive"] * 2, "Surv(time, status)", "status == 'dead'"),
        ([0, 1, 1, 0], "Surv(status, time)", r"swapped.*Write Surv\(time, status\)"),
        ([0, 1, 2, 0], "Surv(status, time)", "swapped"),
        ([1, 2, 2, 1], "Surv(status, time/10)", "swapped"),
        ([True, False] * 2, "Surv(status, time)", "swapped"),
        ([0, 1, 1, 0], "Surv(time)", r"is Surv\(time, status\), or"),
        ([0, 1, 1, 0], "Surv(time, status, type='left')", "no argument 'type'"),
    ],
)
def test_bad_outcome_is_refused_with_the_cause(status, left, message):
    with pytest.raises(ValueError, match=message):
        encode(status, f"{left} ~ .")


def test_few_discrete_times_with_more_causes_are_not_taken_for_a_swap():
    assert encode([0, 1, 2, 3], time=(1, 2, 1, 2))[0].causes == (1, 2, 3)


@pytest.mark.parametrize("status", [[0, 0], [1, 2]])
def test_new_rows_need_no_events_and_no_censoring(status):
    schema, _ = encode([0, 1, 2, 1])
    rows = encode_new(schema, {"time": [1, 1], "status": status, "x": [1, 2]}, omit_missing=True)
    np.testing.assert_array_equal(rows.y[:, 1], status)


def test_new_rows_with_an_unseen_cause_or_a_bad_status():
    schema, _ = encode([0, 2, 5, 2])
    new = {"time": [1, 2, 3], "x": [1, 2, 3]}
    assert encode_new(schema, new, omit_missing=True).y is None
    with pytest.warns(UserWarning, match="'status' has causes .*: 3, 9"):
        rows = encode_new(schema, new | {"status": [5, 3, 9]}, omit_missing=True)
    np.testing.assert_array_equal(rows.y[:, 1], [2, np.nan, np.nan])
    with pytest.raises(ValueError, match="negative"):
        encode_new(schema, new | {"status": [0, -1, 2]}, omit_missing=True)
