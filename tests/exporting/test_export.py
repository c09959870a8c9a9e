"""What `export` refuses, warns of and leaves out; and its command."""

import base64
import json
import re
import sys

import numpy as np
import pytest
from export_support import R_FOREST, cohort, model_of

import rfsrc as rf
from rfsrc.cli import main

SUFFIXES = pytest.mark.parametrize("suffix", [".onnx", ".html"])


def grown(formula, grow=rf.rfsrc, **options):
    return grow(formula, cohort().assign(predicted=1.0), ntree=2, seed=1, **options)


def page_data(path):
    def unpack(value):
        if "typed" not in value:
            return value
        return np.frombuffer(base64.b64decode(value["bytes"]), value["typed"].lower())

    text = re.search('id="model">(.*?)</script>', path.read_text("utf-8"))[1]
    return json.loads(text, object_hook=unpack)


def halved(x):
    return x / 2


@SUFFIXES
@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: rf.rfsrc("y ~ halved(age)", cohort(), ntree=2), r"'halved\(age\)'"),
        (lambda: grown("y ~ arm + site + I(arm == site)"), "two columns of text"),
        (lambda: grown("Unsupervised() ~ age + dose"), "unsupervised"),
        (lambda: grown("y ~ age", rf.quantreg), "QuantileFit"),
        (lambda: grown("y ~ age", forest=False), "kept no trees"),
        (lambda: model_of("regression").predict(cohort()), "Prediction"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_the_earlier_file(make, named, suffix, tmp_path):
    (path := tmp_path / f"model{suffix}").write_text("earlier")
    with pytest.raises((TypeError, ValueError), match=named):
        rf.export(make(), path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("m.csv", {}, "ends in .onnx or .html"),
        ("m.onnx", {}, "column 'predicted'"),
        ("m.onnx", {"title": "Risk"}, "title is for a calculator"),
        ("m.html", {"times": [1]}, "times is for survival"),
        ("m.html", {"labels": {"Age": "Age"}}, "Did you mean 'age'"),
        ("m.html", {"units": ["years"]}, "must be a dict"),
        ("m.html", {"ranges": {"age": (9, 1)}}, "a lower and an upper limit"),
    ],
)
def test_bad_arguments(name, options, message, tmp_path):
    with pytest.raises((TypeError, ValueError), match=message):
        rf.export(grown("y ~ age + predicted"), tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_without_onnx_the_error_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnx", None)
    for name in ("onnx_builder", "onnx_graph"):
        monkeypatch.delitem(sys.modules, f"rfsrc.exporting.{name}", raising=False)
    with pytest.raises(ImportError, match=r"rfsrc\[onnx\]"):
        rf.export(model_of("survival"), tmp_path / "m.onnx")


@SUFFIXES
def test_it_warns_of_leaves_with_one_patient(suffix, tmp_path):
    with pytest.warns(UserWarning, match="leaves hold a single patient"):
        rf.export(grown("y ~ age + z", nodesize=1), tmp_path / f"m{suffix}")


def test_neither_file_holds_a_patients_time(tmp_path):
    model, times = model_of("survival"), cohort()["time"]
    graph = rf.export(model, tmp_path / "m.onnx", times=[1]).read_bytes()
    assert not any(np.float64(time).tobytes() in graph for time in times)
    shown = page_data(rf.export(model, tmp_path / "m.html", times=[1]))["times"]
    assert times.isin(shown).sum() <= 1  # the axis ends at the last event


def test_the_cohort_has_its_aalen_johansen_curves(tmp_path):
    from statsmodels.duration.survfunc import CumIncidenceRight

    data, page = cohort(), page_data(rf.export(model_of("competing"), tmp_path / "m.html"))
    curves = CumIncidenceRight(data["time"], data["cause"].map({0: 0, 2: 1, 5: 2}))
    steps = np.searchsorted(curves.times, page["times"], side="right")
    wanted = np.insert(np.transpose(curves.cinc), 0, 0, axis=0)[steps]
    np.testing.assert_allclose(page["cohort"], wanted.ravel(), atol=1e-12)


def test_the_command_writes_what_the_function_does(tmp_path):
    own, wanted = tmp_path / "command.html", tmp_path / "function.html"
    options = "--times 365 --labels age=Age --units age=years --ranges age=18,90 --title Trial"
    assert not main(["export", str(R_FOREST), "-o", str(own), *options.split()])
    by_column = {"labels": {"age": "Age"}, "units": {"age": "years"}, "ranges": {"age": (18, 90)}}
    rf.export(rf.load(R_FOREST), wanted, times=[365], title="Trial", **by_column)
    assert own.read_bytes() == wanted.read_bytes()
    age = page_data(own)["inputs"][0]
    assert (age["label"], age["unit"], age["range"]["upper"]) == ("Age", "years", 90)
