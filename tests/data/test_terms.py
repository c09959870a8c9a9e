"""What the calls in a formula compute."""

import json
import math

import numpy as np
import pandas as pd
import pytest

from rfsrc.data import Schema, caller_scope, decode, encode_new, encode_training

NA = None
DATA = pd.DataFrame(
    {
        "outcome": [0.0, 1, 0, 1],
        "y": [1.0, 2, 3, 4],
        "x": [-3, 0.5, 4, np.nan],
        "p": [1, 8, 100, 4],
        "g": ["a", "b)", "c", None],
        "o": pd.Categorical(["lo", "hi", "mid", None], ["lo", "mid", "hi"], ordered=True),
        "d": pd.to_datetime(["2020-01-01", "2020-03-01", "2019-12-31", None]),
    }
)
# As R 4.2 gives them, except that %in% keeps NA and min() skips it; C() and np.* are Python's.
TERMS = {
    "I(x^2)": [9, 0.25, 16, NA],
    "I(-x^2)": [-9, -0.25, -16, NA],
    "I(x**2 + 1e-1)": [9.1, 0.35, 16.1, NA],
    "I(p^-1)": [1, 0.125, 0.01, 0.25],
    "I(y^2^0 - 2 - 1)": [-2, -1, 0, 1],
    "I(2 * x %% 2)": [2, 1, 0, NA],
    "I(-p %/% 3L)": [-1, -3, -34, -2],
    "I(x > 0)": [False, True, True, NA],
    "I(x < -1)": [True, False, False, NA],
    "I(!x > 0)": [True, False, False, NA],
    "I(x > 0 & p > 10 | y == 1)": [True, False, True, False],
    "I(x > 0 | FALSE)": [False, True, True, NA],
    "I((x > 0) + (p > 5))": [0, 2, 2, NA],
    "I(g == 'a')": [True, False, False, NA],
    'I(g != "b)")': [True, False, True, NA],
    "I(g %in% c('a', 'b)'))": [True, True, False, NA],
    "I(g %in% c('c', NA))": [False, False, True, True],
    "I(x %in% -3:3)": [True, False, False, NA],
    "I(o >= 'mid')": [False, True, True, NA],
    "I(d > '2020-01-15')": [False, True, False, NA],
    "I(d - min(d))": [1, 61, 0, NA],
    "ifelse(x > 0, log(x, 2), 0)": [0, -1, 2, NA],
    "ifelse(x > 0, 'up', 'down')": ["down", "up", "up", NA],
    "ifelse(p > 50, NA, p)": [1, 8, NA, 4],
    "pmin(x, 1, y)": [-3, 0.5, 1, NA],
    "pmax(x, 0)": [0, 0.5, 4, NA],
    "log(p, base = 10)": [0, 0.903089987, 2, 0.602059991],
    "log2(p)": [0, 3, 6.64385619, 2],
    "exp(log1p(p))": [2, 9, 101, 5],
    "sqrt(abs(x))": [1.732050808, 0.707106781, 2, NA],
    "round(x)": [-3, 0, 4, NA],
    "round(p, -1)": [0, 10, 100, 0],
    "I(floor(x) + ceiling(x))": [-6, 1, 8, NA],
    "I(cos(pi * y) + sin(pi / 2))": [0, 2, 0, 2],
    "is.na(x)": [False, False, False, True],
    "factor(p)": [1, 8, 100, 4],
    "C(x)": [-3, 0.5, 4, NA],
    "factor(p, levels = c(1, 8), labels = c('one', 'eight'))": ["one", "eight", NA, NA],
    "as.numeric(o)": [1, 3, 2, NA],
    "as.numeric(as.factor(p))": [1, 3, 4, 2],
    "as.integer(x)": [-3, 0, 4, NA],
    "cut(x, c(-Inf, 0.5, Inf), c('a', 'b'))": ["a", "a", "b", NA],
    "cut(p, c(1, 8, 100), c('a', 'b'), include.lowest=TRUE, right=FALSE)": ["a", "b", "b", "a"],
    "scale(y)": [-1.161895004, -0.387298335, 0.387298335, 1.161895004],
    "I(x > median(x, na.rm = TRUE))": [False, False, True, NA],
    "np.where(x > 0, np.log10(p), np.maximum(x, -1))": [-1, 0.903089987, 2, NA],
}


def encode(term, data=DATA, **scope):
    return encode_training(f"outcome ~ {term}", data, omit_missing=False, scope=scope)


@pytest.mark.parametrize(("term", "expected"), TERMS.items())
def test_term_has_its_meaning_in_r(term, expected):
    schema, rows = encode(term)
    column = decode(schema.predictors, rows.x, rows.index)[term].astype(object)
    assert column.where(column.notna(), NA).tolist() == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("term", TERMS)
def test_saved_term_gives_a_row_the_same_value_alone(term):
    schema, rows = encode(term)
    loaded = Schema.from_json(json.loads(json.dumps(schema.to_json(), allow_nan=False)))
    assert loaded == schema
    for at in range(len(DATA)):
        row = pd.DataFrame(DATA.iloc[[at]].to_dict("list"))  # no categories, no dtypes
        np.testing.assert_array_equal(encode_new(loaded, row, omit_missing=False).x[0], rows.x[at])


def test_factor_and_ordered_set_the_kind():
    schema, _ = encode("factor(p) + ordered(p) + ordered(g, c('c', 'a')) + I(x > 0)")
    assert [(each.kind, each.levels) for each in schema.predictors] == [
        ("factor", (1, 4, 8, 100)),
        ("ordered", (1, 4, 8, 100)),
        ("ordered", ("c", "a")),
        ("factor", (False, True)),
    ]


def test_constants_of_the_caller_are_frozen_by_value():
    cutoff, wanted = np.float64(5), ["a"]  # noqa: F841
    formula = "y ~ I(p > cutoff) + I(g %in% wanted)"
    schema, rows = encode_training(formula, DATA, omit_missing=True, scope=caller_scope())
    wanted.append("c")
    np.testing.assert_array_equal(rows.x, [[0, 1], [1, 0], [1, 0]])
    np.testing.assert_array_equal(encode_new(schema, DATA, omit_missing=True).x, rows.x)


def test_function_of_the_caller_works_and_cannot_change_the_data():
    def shift(column, by):
        column.iloc[:] = column + by
        return column

    data = DATA.copy()
    schema, rows = encode("shift(p, by = 2) + np.cbrt(p)", data, shift=shift, np=np)
    np.testing.assert_allclose(rows.x.T, [[3, 10, 102, 6], DATA.p ** (1 / 3)])
    pd.testing.assert_frame_equal(data, DATA)
    with pytest.raises(ValueError, match=r"shift\(\) is not in the fixed set"):
        schema.to_json()


def test_summary_by_a_function_of_the_caller_is_frozen():
    schema, _ = encode("I(p - np.mean(p))", np=np)
    assert encode_new(schema, {"p": [30]}, omit_missing=True).x.item() == 30 - 28.25


@pytest.mark.parametrize(
    "function",
    [np.cumsum, pd.Series.rank, lambda x: x - x.mean(), lambda x: x.clip(upper=x.quantile(0.99))],
)
def test_function_that_depends_on_the_batch_is_refused(function):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 2)), columns=["outcome", "x"])
    with pytest.raises(ValueError, match="depend on the batch"):
        encode("f(x)", data, f=function)


def test_undefined_values_are_missing_with_a_warning():
    with pytest.warns(UserWarning, match=r"'log\(x\)' is undefined in 1 of 4 rows"):
        _, rows = encode("log(x)")
    assert np.isnan(rows.x[:, 0]).tolist() == [True, False, False, True]


def test_unseen_level_under_as_numeric_keeps_its_row():
    schema, _ = encode("as.numeric(o)")
    with pytest.warns(UserWarning, match="'o' has levels .*'top'"):
        rows = encode_new(schema, {"o": ["top", "hi"]}, omit_missing=True)
    np.testing.assert_array_equal(rows.x[:, 0], [np.nan, 3])


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("sqr(p)", "neither built in .* Did you mean 'sqrt'"),
        ("log(p, 2, 3)", r"log\(x, base\) is called wrongly"),
        ("log(p, bass = 2)", "called wrongly"),
        ("log(g)", "'g' must hold numbers, but it holds 'a'"),
        ("log(p - 1)", r"'log\(p - 1\)' is infinite"),
        ("I(0 < x < 1)", "do not chain"),
        ("I(x + c(1, 2))", "not a list"),
        ("I(x %in% p)", "must be a constant"),
        ("I(o > 'top')", "'top' is not one of the levels"),
        ("I(x[0])", "unexpected"),
        ("cut(x, 3)", "must list different cut points"),
        ("round(x, 1e9)", "digits must be"),
        ("max(x, p)", r"pmax\(\) works row by row"),
        ("pair(x)", "one value a row"),
        ("broken(x)", "raised AttributeError"),
    ],
)
def test_bad_term_is_refused_with_the_reason(term, message):
    with pytest.raises(ValueError, match=message):
        encode(term, pair=lambda x: np.c_[x, x], broken=lambda x: x.nothing)


@pytest.mark.parametrize(
    ("term", "scalar"),
    [
        ("log(x)", math.log),
        ("np.log1p(x)", math.log1p),
        ("log10(x)", math.log10),
        ("log(x, 10)", math.log10),
        ("log(x, base = 2)", math.log2),
        ("exp(x)", math.exp),
        ("tanh(x)", math.tanh),
        ("I(x^1.5)", lambda x: math.pow(x, 1.5)),
        ("I(2^x)", lambda x: math.pow(2, x)),
        ("I(x^2)", lambda x: x * x),
    ],
)
def test_a_term_has_the_c_librarys_last_bit_on_any_numpy(term, scalar):
    x = np.random.default_rng(1).uniform(0, 10, 5000)
    _, rows = encode(term, pd.DataFrame({"outcome": x[::-1], "x": x}))
    assert rows.x[:, 0].tolist() == list(map(scalar, x))


def test_a_term_past_the_range_of_numbers_has_its_limit():
    data = pd.DataFrame({"outcome": [1, 2, 3], "x": [-1000, 0, 1000]})
    assert encode("pmin(exp(x), 5)", data)[1].x[:, 0].tolist() == [0, 1, 5]
    assert encode("pmax(log(abs(x) / 1000), -5)", data)[1].x[:, 0].tolist() == [0, -5, 0]
