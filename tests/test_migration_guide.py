"""The migration guide covers all of R's names, and every Python name in it exists."""

import ast
import inspect
import json
import re
import sys
from functools import reduce

import pytest
from support import ROOT

import rfsrc as rf
from rfsrc.analysis.imputation.imputer import Imputer
from rfsrc.plots.figure import Plot

GUIDE = ROOT / "docs" / "migrating-from-r.md"
PAGE = GUIDE.read_text(encoding="utf-8")
SECTIONS = dict(part.split("\n", 1) for part in PAGE.split("\n## ")[1:])
R = json.loads((ROOT / "tests" / "r_names.json").read_text(encoding="utf-8"))

RFSRC, PREDICT = "Arguments of `rfsrc`", "Arguments of `predict`"
COMPONENTS = "Components of a fit or a prediction"
ROOTS = {"rf": rf, "fit": rf.Fit}


def rows(section):
    """Each table row's code spans: those of R's columns, and those of the last, which is ours."""
    for line in SECTIONS[section].splitlines():
        if line.startswith("| "):
            theirs, _, ours = line.removesuffix(" |").rpartition("|")
            yield re.findall("`(.+?)`", theirs), re.findall("`(.+?)`", ours)


def r_names(section):
    return {name for theirs, _ in rows(section) for name in theirs}


def python_name(r_name):
    return re.sub("([A-Z])(?<!^B)", r"_\1", r_name.removesuffix(".rfsrc")).lower().replace(".", "_")


def parameters(function):
    """A function's own, and those that it passes on."""
    names = set(inspect.signature(function).parameters)
    if "options" in names:
        names |= parameters(rf.impute if function is rf.impute_learn else rf.rfsrc)
    return names


def resolve(node):
    """The object that a dotted name such as `rf.datasets.load` or `fit.plot` stands for."""
    root, *path = ast.unparse(node).split(".")
    return reduce(getattr, path, ROOTS[root])


def check_code(code):
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Attribute) and re.fullmatch(r"[\w.]+", ast.unparse(node)):
            resolve(node)
        if isinstance(node, ast.Call) and node.keywords:
            assert {each.arg for each in node.keywords} <= parameters(resolve(node.func)), code


def vocabulary():
    """The public functions, their arguments, and the attributes of the package's classes."""
    public = [getattr(rf, name) for name in rf.__all__]
    words = {"print", *rf.__all__, *inspect.get_annotations(Plot), *parameters(Imputer.predict)}
    words = words.union(*map(parameters, filter(inspect.isfunction, public)))

    for name, module in list(sys.modules.items()):
        if name.startswith("rfsrc."):
            for each in vars(module).values():
                if inspect.isclass(each) and each.__module__ == name:
                    words |= {*vars(each), *inspect.get_annotations(each)}
    return words


@pytest.mark.parametrize("section", SECTIONS)
def test_every_python_name_and_argument_in_the_tables_exists(section):
    known = {
        RFSRC: parameters(rf.rfsrc),
        PREDICT: parameters(rf.predict),
        COMPONENTS: set(dir(rf.Fit)),
    }.get(section) or vocabulary()
    spans = [span for _, ours in rows(section) for span in ours]
    assert spans
    for span in spans:
        check_code(span)
        if bare := re.fullmatch(r"(\w+)(=.+)?", span):
            assert bare[1] in known, span


def test_the_opening_example_runs_with_rs_defaults(capsys):
    exec(re.search("```python\n(.+?)```", PAGE, re.DOTALL)[1], {})
    assert "1 - Uno's C" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("section", "names"),
    [
        ("Functions", R["functions"]),
        (RFSRC, R["functions"]["rfsrc"]),
        (PREDICT, R["functions"]["predict.rfsrc"]),
        (COMPONENTS, R["components"]),
    ],
)
def test_the_guide_maps_every_name_of_rs(section, names):
    assert set(names) - r_names(section) == set()


def test_every_other_argument_of_rs_keeps_its_name_or_is_listed():
    counterparts = {name: getattr(rf, python_name(name), None) for name in R["functions"]}
    counterparts |= {
        "get.tree": rf.plot_tree,
        "get.tree.rfsrc": rf.plot_tree,
        "predict.impute.learn": Imputer.predict,
    }
    listed = r_names("Arguments of other functions") | {"save.memory"}
    lacking = {
        (name, argument)
        for name, ours in counterparts.items()
        if ours and name not in ("rfsrc", "predict.rfsrc")
        for argument in R["functions"][name]
        if python_name(argument) not in map(str.lower, parameters(ours)) and argument not in listed
    }
    assert lacking == set()


def test_the_links_lead_to_pages_that_exist():
    pages = re.findall(r"\]\(([\w-]+\.md)", PAGE)
    assert pages and all((GUIDE.parent / page).is_file() for page in pages)
