"""How training columns of each type are encoded, and decoded again."""

import datetime
import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from rfsrc.data import as_frame, decode, encode_training

nan = np.nan


def encode(data, formula="y ~ .", omit_missing=False):
    return encode_training(formula, data, omit_missing=omit_missing)


def encode_column(values):
    schema, rows = encode({"y": np.arange(len(values)), "x": values})
    return schema.predictors[0], rows.x[:, 0]


@pytest.mark.parametrize(
    "dtype",
    ["float32", "Int8", "UInt64", "Float64", "int32[pyarrow]", "double[pyarrow]", "Sparse", object],
)
def test_numbers_of_any_dtype_are_numeric(dtype):
    variable, values = encode_column(pd.Series([3, None, 1], dtype="float64").astype(dtype))
    assert (variable.kind, variable.levels) == ("numeric", ())
    np.testing.assert_array_equal(values, [3, nan, 1])


def test_object_column_of_mixed_number_types_is_numeric():
    variable, values = encode_column(pd.Series([Decimal("1.5"), pd.NA, 2, np.float32(3), None]))
    assert variable.kind == "numeric"
    np.testing.assert_array_equal(values, [1.5, nan, 2, 3, nan])


@pytest.mark.parametrize(
    "dtype",
    [
        *(object, "string", "string[pyarrow]", "category", pd.ArrowDtype(pa.string())),
        pd.ArrowDtype(pa.dictionary(pa.int8(), pa.string())),
    ],
)
def test_text_of_any_dtype_is_one_factor(dtype):
    variable, values = encode_column(pd.Series(["a", "c", None, "a"], dtype=dtype))
    assert (variable.kind, variable.levels) == ("factor", ("a", "c"))
    np.testing.assert_array_equal(values, [0, 1, nan, 0])


@pytest.mark.parametrize("dtype", ["boolean", "bool[pyarrow]", object])
def test_bools_have_two_levels_even_if_one_is_absent(dtype):
    variable, values = encode_column(pd.Series([True, None, True], dtype=dtype))
    assert (variable.kind, variable.levels) == ("factor", (False, True))
    np.testing.assert_array_equal(values, [1, nan, 1])


def test_levels_are_those_of_the_kept_rows_but_order_and_classes_keep_their_places():
    labels, declared = ["a", "z", "m", "z"], ["z", "unused", "m", "a"]
    data = {
        "y": pd.Categorical(labels, declared),
        "factor": pd.Categorical(labels, declared),
        "text": labels,
        "ordered": pd.Categorical(labels, declared, ordered=True),
        "gap": [1, 2, nan, 4],
    }
    schema, rows = encode(data, omit_missing=True)
    assert [(each.kind, each.levels) for each in (*schema.outcomes, *schema.predictors)] == [
        ("factor", tuple(declared)),
        ("factor", ("z", "a")),
        ("factor", ("a", "z")),
        ("ordered", tuple(declared)),
        ("numeric", ()),
    ]
    np.testing.assert_array_equal(rows.x, [[1, 0, 3, 1], [0, 1, 0, 2], [0, 1, 0, 4]])
    np.testing.assert_array_equal(rows.y, [[3], [0], [0]])


def test_one_level_or_five_thousand_or_a_constant_column_work():
    many = [f"id{i:04}" for i in reversed(range(5000))]
    schema, rows = encode({"y": range(5000), "one": "a", "many": many, "constant": 7.0})
    assert [len(each.levels) for each in schema.predictors] == [1, 5000, 0]
    np.testing.assert_array_equal(rows.x, [[0, 4999 - i, 7] for i in range(5000)])


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        (["1.2", "3", "<0.1", "7"], "'<0.1'"),
        (["1,5", "2,25", "3,0"], "'1,5'"),
        ([1.5, 2.0, 3.0, 4.0, "n/a"], "'n/a'"),
        (["1.5", "2", "3"], "'1.5'"),
    ],
)
def test_text_that_is_almost_all_numbers_gets_a_warning(values, shown):
    with pytest.warns(UserWarning, match=f"'x' .*{shown}") as caught:
        assert encode_column(values)[0].kind == "factor"
    assert caught[0].filename == __file__
    encode({"y": range(len(values)), "x": values}, "y ~ factor(x)")


def test_dates_are_days_whatever_their_resolution_or_zone():
    stamps = pd.Series(pd.to_datetime(["1970-01-02 06:00:00", None, "2021-07-04 12:34:57"]))
    in_tokyo = stamps.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    _, expected = encode_column(stamps)
    np.testing.assert_allclose(expected, [1.25, nan, 18812 + 45297 / 86400], rtol=1e-15)
    for column in (
        *(stamps.dt.as_unit(unit) for unit in ("s", "ms", "us", "ns")),
        *(in_tokyo, in_tokyo.astype(object), stamps.astype("timestamp[ms][pyarrow]")),
        *(stamps - pd.Timestamp(0), stamps.dt.to_period("s")),
    ):
        np.testing.assert_array_equal(encode_column(column)[1], expected)
    for dtype in (object, "date32[pyarrow]"):
        days = pd.Series([datetime.date(1970, 1, 3), None], dtype=dtype)
        np.testing.assert_array_equal(encode_column(days)[1], [2, nan])


def test_polars_frame_is_encoded_as_the_same_pandas_frame():
    stamps = pd.Series(pd.to_datetime(["2020-01-01", None, "2021-06-01"]).as_unit("us"))
    data = pd.DataFrame(
        {
            "y": [1.5, 2.5, 3.5],
            "count": pd.array([1, None, 3], "Int64"),
            "text": ["b", None, "a"],
            "category": pd.Categorical(["b", "a", None]),
            "grade": pd.Categorical(["hi", None, "lo"], ["lo", "mid", "hi"], ordered=True),
            "flag": pd.array([True, None, False], "boolean"),
            "when": stamps.dt.tz_localize("Europe/Paris"),
        }
    )
    polars = (
        pl.from_pandas(data)
        .cast({"grade": pl.String})
        .cast({"grade": pl.Enum(["lo", "mid", "hi"])})
    )
    expected_schema, expected = encode(data)
    schema, rows = encode(polars)
    assert schema == expected_schema
    np.testing.assert_array_equal(rows.x, expected.x)


@pytest.mark.parametrize("data", [np.zeros((2, 2)), [[1, 2]], pd.Series([1]), None, 7])
def test_other_containers_are_refused(data):
    with pytest.raises(TypeError, match=f"or a file's path; got {type(data).__name__}"):
        as_frame(data)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"y": [1, 2], "x": [1, -np.inf]}, "'x' is infinite"),
        ({"y": [np.inf, 2], "x": [1, 2]}, "'y' is infinite"),
        (pd.DataFrame([[1, 2, 3]], columns=["y", "x", "x"]), "more than one column named 'x'"),
        ({"y": [1], 1: [2], "1": [3]}, "more than one column named '1'"),
        ({"y": [1, 2], "x": [1j, 2]}, "'x' holds complex numbers"),
        ({"y": [1, 2], "x": [[1], [2]]}, "'x' holds a list"),
        ({"y": [nan, nan], "x": [1, 2]}, "outcome 'y' is missing in every row"),
        ({"y": [], "x": []}, "no rows"),
        ({"y": 1, "x": 2}, "columns of one length"),
    ],
)
def test_unusable_column_is_refused_by_name(data, message):
    with pytest.raises((ValueError, TypeError), match=message):
        encode(data)


@pytest.mark.parametrize("shift_and_scale", [(1e9, 1e-3), (0, 1e-9)])
def test_outcomes_keep_every_bit(shift_and_scale):
    y = np.random.default_rng(0).normal(*shift_and_scale, size=20)
    np.testing.assert_array_equal(encode({"y": y, "x": range(20)})[1].y[:, 0], y)


def test_omitted_rows_are_counted_and_columns_outside_the_formula_drop_nothing():
    data = pd.DataFrame({"y": [1, nan, 3, 4], "x": [5, 6, nan, 8], "z": nan}, index=list("abcd"))
    _, rows = encode(data, "y ~ . - z", omit_missing=True)
    assert (rows.n_omitted, list(rows.index)) == (2, ["a", "d"])
    assert rows.kept.tolist() == [True, False, False, True]
    np.testing.assert_array_equal(np.c_[rows.y, rows.x], [[1, 5], [4, 8]])
    _, rows = encode(data, omit_missing=False)
    np.testing.assert_array_equal(np.c_[rows.y, rows.x], data)
    with pytest.raises(ValueError, match=r"every row: 'z'\. Use na_action=\"na.impute\""):
        encode(data, omit_missing=True)


def test_omitting_over_half_of_the_rows_gets_a_warning():
    with pytest.warns(UserWarning, match="drops 2 of 3 rows.*'x' lacks the most"):
        encode({"y": [1, 2, 3], "x": [nan, nan, 1]}, omit_missing=True)


@pytest.mark.parametrize("shape", [(5, 2), (700, 900), (300_000, 3)])
@pytest.mark.parametrize("omit_missing", [False, True])
def test_matrix_is_a_fortran_copy_without_negative_zeros(shape, omit_missing):
    values = np.random.default_rng(0).normal(size=shape)
    values[0, 1], values[1::3, -1] = -0.0, nan
    data = pd.DataFrame(values.copy(), copy=False)
    _, rows = encode(data, "0 ~ .", omit_missing)
    np.testing.assert_array_equal(np.c_[rows.y, rows.x], data.dropna() if omit_missing else data)
    assert not np.signbit(rows.x[0, 0])
    for matrix in (rows.x, rows.y):
        assert matrix.flags.f_contiguous and matrix.dtype == np.float64
        matrix[:] = 0
    assert data.to_numpy().tobytes() == values.tobytes()


def test_encoding_makes_no_second_full_size_array():
    values = np.random.default_rng(0).normal(size=(100_000, 40))
    values[::10, 5] = nan
    data = pd.DataFrame(values)
    tracemalloc.start()
    encode(data, "0 ~ .", omit_missing=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.4 * values.nbytes


def test_decoding_restores_the_columns():
    stamps = pd.Series(
        pd.to_datetime(["2020-01-01 10:00:00.123456", None, "1931-06-01 00:00:00.0"])
    )
    data = pd.DataFrame(
        {
            "grade": pd.Categorical(["hi", None, "lo"], ["lo", "mid", "hi"], ordered=True),
            "x": [1.5, nan, 3],
            "code": pd.Categorical([10, 2, None]),
            "when": stamps.dt.as_unit("ns").dt.tz_localize("America/New_York"),
            "z": [0.0, 1, 2],
            "day": stamps.dt.as_unit("s"),
            "wait": pd.to_timedelta(["-36h", "1s", None]),
        }
    ).set_axis([7, 7, 3])
    schema, rows = encode(data, None)
    decoded = decode(schema.predictors, rows.x, rows.index)
    rows.x[:] = 0
    pd.testing.assert_frame_equal(decoded, data, check_exact=True)
