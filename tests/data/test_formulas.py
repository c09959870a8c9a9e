"""Which variables a formula picks."""

import math

import numpy as np
import pandas as pd
import pytest

from rfsrc.data import encode_training, quote_name


def frame(*names, n=6):
    values = np.random.default_rng(0).uniform(1, 9, (n, len(names)))
    return pd.DataFrame(values, columns=list(names))


def encode(formula, data, **scope):
    return encode_training(formula, data, omit_missing=True, scope=scope)


def names(variables):
    return [variable.name for variable in variables]


@pytest.mark.parametrize(
    ("formula", "outcomes", "predictors"),
    [
        ("y ~ .", ["y"], ["c", "a", "b"]),
        ("y~.-a", ["y"], ["c", "b"]),
        ("y ~ b + a + b", ["y"], ["b", "a"]),
        ("y ~ . - (a + b)", ["y"], ["c"]),
        ("y ~ . - (a - b) - y", ["y"], ["c", "b"]),
        ("y ~ 0 + a + 1 - 1", ["y"], ["a"]),
        ("y ~ -1 + a +\n b", ["y"], ["a", "b"]),
        ("y ~ . + log(a) - a", ["y"], ["c", "b", "log(a)"]),
        ("y ~ log (a) + log( a )", ["y"], ["log (a)"]),
        ("log(y) ~ .", ["log(y)"], ["c", "a", "b"]),
        ("I(y - a) ~ .", ["I(y - a)"], ["c", "b"]),
        ("I(y - a) ~ a", ["I(y - a)"], ["a"]),
        ("Multivar(y, round(a, 1)) ~ .", ["y", "round(a, 1)"], ["c", "b"]),
    ],
)
def test_formula_picks_its_variables_in_order(formula, outcomes, predictors):
    schema, _ = encode(formula, frame("c", "y", "a", "b"))
    assert (names(schema.outcomes), names(schema.predictors)) == (outcomes, predictors)


@pytest.mark.parametrize(
    ("formula", "response", "ytry", "n_outcomes"),
    [
        ("y ~ .", "single", None, 1),
        ("cbind(y) ~ .", "single", None, 1),
        ("cbind(y, a) ~ .", "multivariate", None, 2),
        ("Unsupervised() ~ .", "unsupervised", None, 0),
        ("Unsupervised(2) ~ .", "unsupervised", 2, 0),
        ("Unsupervised(k) ~ .", "unsupervised", 3, 0),
        ("~ a + b", "unsupervised", None, 0),
        (None, "unsupervised", None, 0),
    ],
)
def test_left_side_sets_the_response(formula, response, ytry, n_outcomes):
    schema, rows = encode(formula, frame("y", "a", "b", "c"), k=3)
    assert (schema.response, schema.ytry, len(schema.outcomes)) == (response, ytry, n_outcomes)
    assert (rows.y is None) == (n_outcomes == 0)


AWKWARD = ["Sepal.Length", "my col", "âge", "年齢", "आयु", "class", "lambda", "log(x)", "a+b", "2nd"]
AWKWARD += [".", "it's", "a`b", "a\\b", "a~b", "x)", "TRUE", "50%", "", "1", "a,b"]


@pytest.mark.parametrize("name", AWKWARD)
def test_any_name_works_by_dot_or_quoted_or_inside_a_call(name):
    data = frame("y", name, "x")
    quoted = quote_name(name)
    for formula in ("y ~ . - x", f"y ~ {quoted}"):
        schema, rows = encode(formula, data)
        assert names(schema.predictors) == [name]
        np.testing.assert_array_equal(rows.x[:, 0], data[name])
    np.testing.assert_array_equal(encode(f"y ~ sqrt({quoted})", data)[1].x[:, 0], data[name] ** 0.5)
    np.testing.assert_array_equal(encode(f"cbind(y, {quoted}) ~ .", data)[1].y[:, 1], data[name])


def test_literal_name_wins_over_any_other_reading():
    data = frame("y", "x", "log(x)", "np.pi", "Petal.Width")
    _, rows = encode("y ~ log(x) + I(np.pi) + log(Petal.Width)", data, np=np)
    expected = [data["log(x)"], data["np.pi"], data["Petal.Width"].map(math.log)]
    np.testing.assert_array_equal(rows.x.T, expected)


def test_labels_that_are_not_strings_go_by_their_text():
    data = frame(0, 1, 2, 3)
    assert names(encode("0 ~ . - 2", data)[0].predictors) == ["1", "3"]
    np.testing.assert_array_equal(encode("`3` ~ I(`1` + 1)", data)[1].x[:, 0], data[1] + 1)


def test_name_that_looks_like_code_is_never_evaluated():
    calls = []
    data = frame("y", "note(1)", "1/0")
    for formula in ("y ~ .", "y ~ `note(1)` + `1/0`", "y ~ note(1) + I(`1/0`)"):
        _, rows = encode(formula, data, note=calls.append)
        np.testing.assert_array_equal(rows.x, data.iloc[:, 1:])
    assert calls == []


def test_wide_frame_keeps_the_order_of_its_columns():
    genes = [f"gene{i}" for i in np.random.default_rng(1).permutation(20_000)]
    data = frame(*genes[:500], "y", *genes[500:], n=30)
    schema, rows = encode("y ~ .", data)
    assert names(schema.predictors) == genes
    np.testing.assert_array_equal(rows.x, data[genes])
    assert names(encode("y ~ " + " + ".join(genes[:2000]), data)[0].predictors) == genes[:2000]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ age:b", "forests find interactions themselves"),
        ("y ~ age*b", "forests find interactions themselves"),
        ("y ~ (age + b)^2", "forests find interactions themselves"),
        ("y ~ .*b", "forests find interactions themselves"),
        ("y ~ age %in% b", "forests find interactions themselves"),
        ("y ~ agee", "no column 'agee'. Did you mean 'age'"),
        ("y ~ log(Age)", "no column 'Age'. Did you mean 'age'"),
        ("y ~ . - agee", "no column 'agee'"),
        ("outcome ~ .", "no column 'outcome'. Its columns are 'y', 'age', 'b'"),
        ("y ~ log(k)", "no column 'k'"),
        ("y ~ y + b", "'y' is both an outcome and a predictor"),
        ("log(y) ~ y", "both an outcome and a predictor"),
        ("cbind(y, y) ~ b", "listed twice"),
        ("y + b ~ age", r"Multivar\(a, b\)"),
        ("Multivar() ~ .", "list of outcomes"),
        ("Unsupervised(0) ~ .", "whole number of at least 1"),
        ("Unsupervised(1.5) ~ .", "whole number of at least 1"),
        ("y", "exactly one ~"),
        ("y ~ b ~ age", "exactly one ~"),
        ("y ~", "ends too early"),
        ("y ~ b +", "ends too early"),
        ("y ~ (b", "ends too early"),
        ("y ~ b)", "unexpected"),
        ("y ~ log(b", "never closed"),
        ("y ~ `b", "never closed"),
        ("y ~ my col", "backticks"),
        ("y ~ 1", "no predictors"),
        ("y ~ 'age'", "is a constant"),
        ("y ~ I(" + "(" * 500 + "b" + ")" * 501, "nests over 100"),
        ("y ~ I(" + "b + " * 5000 + "b)", "nests over 100"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_formula_is_refused_with_the_reason(formula, message):
    with pytest.raises(ValueError, match=message):
        encode(formula, frame("y", "age", "b"), k=2)


def test_formula_must_be_a_string():
    with pytest.raises(TypeError, match="must be a string"):
        encode(["y"], frame("y", "x"))
