"""The public docstrings are complete, and their examples give what they show."""

import doctest
import inspect
import pkgutil
import re

import pytest
from support import ROOT

import rfsrc as rf
import rfsrc.sklearn
from rfsrc.native import custom

PACKAGES = (rf, rf.datasets, rf.grf, rfsrc.sklearn)


def documented_classes():
    """Those that the reference shows, which include the results that functions return."""
    pages = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("docs/api/*.md"))
    return [pkgutil.resolve_name(name) for name in re.findall(r"autoclass:: ([\w.]+)", pages)]


def with_subclasses(cls):
    ours = [each for each in cls.__subclasses__() if each.__module__.startswith("rfsrc.")]
    return [cls, *(below for each in ours for below in with_subclasses(each))]


def public_functions():
    """The exported functions, and the methods of the public classes and of their subclasses."""
    exported = [getattr(package, name) for package in PACKAGES for name in package.__all__]
    classes = [*filter(inspect.isclass, exported), *documented_classes()]
    methods = [
        method
        for cls in classes
        for each in with_subclasses(cls)
        for name, method in inspect.getmembers(each, inspect.isfunction)
        if not name.startswith("_") and method.__module__.startswith("rfsrc.")
    ]
    functions = [*filter(inspect.isfunction, exported), *methods]
    return {f"{each.__module__}.{each.__qualname__}": each for each in functions}


FUNCTIONS = public_functions()
each_function = pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)


def described_arguments(function, seen=()):
    """The names that have an entry or are quoted, here or in a function that this refers to."""
    text = (inspect.getdoc(function) or "").partition("\nExamples:")[0]
    entries = ", ".join(re.findall(r"^ {4}([\w, ]+):", text, re.MULTILINE)).split(", ")
    names = {*entries, *re.findall(r"`(\w+)`", text)}
    package = rf.grf if function.__module__.startswith("rfsrc.grf") else rf
    for name in re.findall(r"arguments\s+are\s+as\s+in\s+`([\w.]+)`", text):
        other = pkgutil.resolve_name(name) if "." in name else getattr(package, name)
        if other not in seen:
            names |= described_arguments(other, (*seen, function))
    return names


@each_function
def test_a_function_describes_its_arguments_and_its_result(function):
    assert "\nReturns:\n" in (inspect.getdoc(function) or "")
    named = {
        name
        for name, each in inspect.signature(function).parameters.items()
        if name != "self" and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    }
    assert named - described_arguments(function) == set()


@pytest.mark.filterwarnings("error::UserWarning")  # even those that other tests ignore
@each_function
def test_a_functions_example_gives_what_it_shows(function, monkeypatch, tmp_path):
    text = (inspect.getdoc(function) or "").partition("\nExamples:\n")[2]
    test = doctest.DocTestParser().get_doctest(text, {}, function.__qualname__, None, None)
    assert any(example.want for example in test.examples), "No example shows a result."
    if ">>> import shap" in text:
        pytest.importorskip("shap", reason="the shap package is optional, and is not installed")
    monkeypatch.setattr(custom, "_compiled", {})  # an example's rules must not outlive it
    monkeypatch.chdir(tmp_path)

    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, out=report.append).failed, "".join(report)
    assert not list(tmp_path.iterdir())


def test_the_groups_of_rfsrc_list_each_argument_once():
    entries = re.findall(r"^ {4}([\w, ]+):", inspect.getdoc(rf.rfsrc), re.MULTILINE)
    assert sorted(", ".join(entries).split(", ")) == sorted(inspect.signature(rf.rfsrc).parameters)
