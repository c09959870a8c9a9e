"""Schemas as JSON and as pickles."""

import copy
import datetime
import json
import pickle
import statistics

import numpy as np
import pandas as pd
import pytest

from rfsrc.data import Schema, encode_new, encode_training

STAMPS = pd.to_datetime(["2020-01-01 00:00:00.000000001", "2021-10-31 01:30:00.0"] * 2)
DATA = pd.DataFrame(
    {
        "time": [1.0, 2, 3, 4],
        "status": [0, 2, 5, 0],
        "x": [1.0, 4, 9, 16],
        "text": ["a", "é", "1", "a"],
        "ints": pd.Categorical([1, 2**60, 1, 1], ordered=True),
        "floats": pd.Categorical([1.0, 0.1, np.inf, 1.0]),
        "flag": [True, False, True, True],
        "when": STAMPS.tz_localize("+05:30"),
        "stamps": pd.Categorical(STAMPS.tz_localize("UTC").tz_convert("Europe/London")),
        "days": pd.Categorical([datetime.date(2020, 1, 1)] * 4),
        "spans": pd.Categorical(pd.to_timedelta([1, 2, 1, 2], unit="D")),
        "bands": pd.cut([1, 5, 9, 2], [-np.inf, 3, np.inf]),
        "steps": pd.cut([1, 5, 9, 2], [0, 3, 10], right=False),
    }
)


def fit(formula, data=DATA, **scope):
    return encode_training(formula, data, omit_missing=True, scope=scope)


def through_json(schema):
    return json.loads(json.dumps(schema.to_json(), allow_nan=False))


@pytest.mark.parametrize(
    "formula",
    ["Surv(time, status) ~ . + cut(x, c(0, 5, Inf))", "cbind(text, x) ~ .", "Unsupervised(2) ~ ."],
)
def test_json_keeps_levels_with_their_types(formula):
    schema, rows = fit(formula)
    loaded = Schema.from_json(through_json(schema))
    assert loaded == schema
    for before, after in zip(schema.predictors, loaded.predictors, strict=True):
        assert [(type(v), str(v)) for v in before.levels] == [
            (type(v), str(v)) for v in after.levels
        ]
    np.testing.assert_array_equal(encode_new(loaded, DATA, omit_missing=True).x, rows.x)


def test_other_functions_pickle_but_are_not_saved_as_json():
    formula = "time ~ np.log(x) + np.cbrt(x) + copy.copy(x) + I(x - statistics.fmean(x))"
    schema, rows = fit(formula, np=np, copy=copy, statistics=statistics)
    loaded = pickle.loads(pickle.dumps(schema))
    assert loaded == schema != fit("time ~ x")[0]
    np.testing.assert_array_equal(encode_new(loaded, DATA, omit_missing=True).x, rows.x)
    with pytest.raises(ValueError, match=r"np.cbrt\(\) is not in the fixed set"):
        schema.to_json()


def test_deepest_term_allowed_can_be_saved_and_pickled():
    schema, _ = fit("time ~ I(" + "x + " * 99 + "x)")
    assert Schema.from_json(through_json(schema)) == pickle.loads(pickle.dumps(schema)) == schema


def test_level_of_another_type_is_named_when_saving():
    schema, _ = fit("y ~ x", {"y": [1, 2], "x": [b"a", b"b"]})
    with pytest.raises(ValueError, match=r"'x' cannot be saved.*bytes"):
        schema.to_json()


def nested(depth, width=1):
    node = ["column", "x"]
    for _ in range(depth):
        node = ["call", "pmin", [node] * width, {}]
    return node


@pytest.mark.parametrize(
    "change",
    [
        {"kind": "text"},
        {"levels": [1]},
        {"kind": "factor", "levels": [1, 1.0]},
        {"kind": "factor", "levels": [None]},
        {"kind": "factor", "levels": [["interval", 2, 1, "left"]]},
        {"kind": "factor", "levels": [["timestamp", 10**30, "s", None]]},
        {"name": "time"},
        {"dtype": "object"},
        {"dtype": "status"},
        {"dtype": "datetime64[s]", "timezone": "Mars/Olympus"},
        {"dtype": "datetime64[s]", "timezone": "dateutil/UTC"},
        {"transform": "log(x)"},
        {"transform": ["call", "print", [["column", "x"]], {}]},
        {"transform": ["call", "log", [], {}]},
        {"transform": ["call", "log", [["constant", 2]], {}]},
        {"transform": ["call", "round", [["column", "x"]], {"digits": ["column", "x"]}]},
        {"transform": nested(5000)},
        {"transform": nested(20, width=2)},
        {"surprise": 1},
    ],
    ids=lambda change: "+".join(change),
)
def test_malformed_variable_is_refused(change):
    stored = through_json(fit("Surv(time, status) ~ x")[0])
    stored["predictors"][0] |= change
    with pytest.raises(ValueError, match="malformed"):
        Schema.from_json(stored)


@pytest.mark.parametrize(
    "change",
    [{"response": "single"}, {"predictors": []}, {"causes": [5, 2]}, {"causes": []}, {"ytry": 2}],
)
def test_inconsistent_schema_is_refused(change):
    with pytest.raises(ValueError, match="malformed"):
        Schema.from_json(through_json(fit("Surv(time, status) ~ x")[0]) | change)


def places(obj):
    for key in obj if isinstance(obj, dict) else range(len(obj)):
        yield obj, key
        if isinstance(obj[key], dict | list):
            yield from places(obj[key])


def test_any_one_wrong_value_gives_a_value_error_or_a_schema_that_round_trips():
    stored = through_json(fit("Surv(time, status) ~ when + stamps + bands + round(x, 1)")[0])
    refused = 0
    for container, key in list(places(stored)):
        original = container[key]
        for wrong in (None, True, -1, 10**400, float("nan"), "?", [], [[]], {}):
            container[key] = wrong
            try:
                schema = Schema.from_json(stored)
            except ValueError:
                refused += 1
            else:
                assert Schema.from_json(through_json(schema)) == schema
        container[key] = original
    assert refused > 500
