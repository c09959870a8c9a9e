"""How new rows are matched to a schema."""

import io

import numpy as np
import pandas as pd
import pytest

from rfsrc.data import encode_new, encode_training

nan = np.nan
DATA = pd.DataFrame(
    {
        "y": ["yes", "no", "no", "yes"],
        "x": [0.5, 1.5, 2.5, 3.5],
        "group": pd.Categorical(["b", "c", "a", "b"], ["c", "b", "a"]),
        "code": pd.Categorical(["1", "2", "10", "1"]),
        "dose": pd.Categorical([5, 10, 5, 20], ordered=True),
        "flag": [True, False, True, True],
        "band": pd.cut([1, 5, 9, 2], [0, 3, 10]),
        "visit": pd.to_datetime(["2020-01-01", "2020-02-01", "2021-01-01", "2020-01-01"]),
        "wave": pd.Categorical(pd.to_datetime(["2020-01-01", "2021-01-01"] * 2)),
        "wait": pd.to_timedelta([1, 2, 30, 4], unit="h"),
    },
    index=list("pqrs"),
)
SCHEMA, TRAINING = encode_training("y ~ .", DATA, omit_missing=True)


def encode(data, omit_missing=True):
    return encode_new(SCHEMA, data, omit_missing=omit_missing)


@pytest.mark.parametrize(
    "data",
    [
        DATA.iloc[:, ::-1].assign(extra=np.inf),
        DATA.assign(group=pd.Categorical(DATA.group, ["a", "new", "b", "c"], ordered=True)),
        DATA.assign(code=[1.0, 2.0, 10.0, 1.0], dose=pd.Categorical(["5", "10.0", "5", "20"])),
        DATA.assign(flag=[1, 0, 1, 1], x=pd.Categorical(DATA.x)),
        DATA.assign(flag=["TRUE", "FALSE", "TRUE", "TRUE"], x=DATA.x.astype(str)),
        DATA.astype(object),
        pd.read_csv(io.StringIO(DATA.to_csv()), index_col=0),
        pd.read_csv(io.StringIO(DATA.to_csv()), index_col=0, dtype="category"),
    ],
)
def test_columns_and_levels_match_by_name_in_a_batch_or_alone(data):
    rows = encode(data)
    np.testing.assert_array_equal(rows.x, TRAINING.x)
    np.testing.assert_array_equal(rows.y, TRAINING.y)
    for at in range(len(data)):
        alone = encode(data.iloc[[at]])
        np.testing.assert_array_equal(alone.x, TRAINING.x[[at]])
        assert list(alone.index) == [DATA.index[at]]


def test_absent_predictor_is_named():
    with pytest.raises(ValueError, match=r"no column 'group'.*Did you mean 'Group'"):
        encode(DATA.rename(columns={"group": "Group"}))


def test_unseen_level_is_missing_with_a_warning_and_keeps_its_row():
    with pytest.warns(UserWarning, match="'group' has levels .*: 'new'"):
        rows = encode(DATA.assign(group=["new", "c", None, "b"]))
    assert (list(rows.index), rows.n_omitted) == (["p", "q", "s"], 1)
    np.testing.assert_array_equal(rows.x[:, 1], [nan, 0, 1])
    np.testing.assert_array_equal(rows.y, TRAINING.y[[0, 1, 3]])


@pytest.mark.parametrize("label", ["1.100", 1.1])
def test_label_that_could_be_either_of_two_codes_matches_neither(label):
    data = {"y": [1, 2], "icd": pd.Categorical(["1.1", "1.10"])}
    schema, _ = encode_training("y ~ .", data, omit_missing=True)
    with pytest.warns(UserWarning, match="'icd' has levels"):
        assert np.isnan(encode_new(schema, {"icd": [label]}, omit_missing=True).x).all()


def test_missing_predictors_can_be_kept():
    rows = encode(DATA.assign(x=None, group=nan, visit=nan), omit_missing=False)
    assert rows.n_omitted == 0
    assert np.flatnonzero(np.isnan(rows.x).all(axis=0)).tolist() == [0, 1, 6]


def test_absent_missing_or_unseen_outcome_drops_no_row():
    for data in (DATA.drop(columns="y"), DATA.assign(y=nan)):
        rows = encode(data)
        assert rows.y is None and len(rows.x) == 4
    with pytest.warns(UserWarning, match="'y' has levels .*'maybe'"):
        rows = encode(DATA.assign(y=["yes", None, "maybe", "no"]))
    np.testing.assert_array_equal(rows.y[:, 0], [1, nan, nan, 0])


def test_one_of_several_outcomes_may_be_absent():
    schema, _ = encode_training("cbind(y, x) ~ flag", DATA, omit_missing=True)
    rows = encode_new(schema, DATA[["x", "flag"]], omit_missing=True)
    np.testing.assert_array_equal(rows.y, np.c_[[nan] * 4, DATA.x])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (DATA.assign(x=["1", "2", "<3", "4"]), "'x' must hold numbers, but it holds '<3'"),
        (DATA.assign(x=DATA.visit), "'x' held numbers"),
        (DATA.assign(visit=20200101), "'visit' held dates"),
        (DATA.assign(visit="today"), "'visit' held dates"),
        (DATA.assign(x=np.inf), "'x' is infinite"),
        (DATA.assign(x=nan), "No rows are left.*'x'"),
        (DATA.iloc[:0], "no rows"),
        (pd.concat([DATA, DATA.x], axis=1), "more than one column named 'x'"),
    ],
)
def test_unusable_rows_are_refused(data, message):
    with pytest.raises(ValueError, match=message):
        encode(data)


def test_wide_data_is_encoded_alike_without_pandas_private_shortcut(monkeypatch):
    frame = pd.DataFrame(
        {
            "y": [1.0, 2.0, 3.0],
            "count": pd.array([4, None, 6]),
            "plain": [7, 8, 9],
            "group": pd.Categorical(["b", None, "a"], ["b", "a"]),
        }
    )
    expected = [[4, 7, 0], [np.nan, 8, np.nan], [6, 9, 1]]
    schema, rows = encode_training("y ~ .", frame, omit_missing=False)
    np.testing.assert_array_equal(rows.x, expected)
    monkeypatch.setattr(pd.DataFrame, "_iter_column_arrays", None, raising=False)
    np.testing.assert_array_equal(encode_new(schema, frame, omit_missing=False).x, expected)
