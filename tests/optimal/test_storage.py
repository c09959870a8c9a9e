"""Saving and loading optimal survival trees."""

import copy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import FORMULAS, simulate, with_holes

import rfsrc as rf
from rfsrc.utils.archive import Archive, read_archive, write_archive

VERSION_1 = Path(__file__).parent / "version_1.rfsrc"


def test_a_loaded_tree_prints_and_predicts_as_the_saved_one(tmp_path):
    data = with_holes(simulate(), 0.1).assign(day=pd.date_range("2020-01-01", periods=200))
    formula = FORMULAS["surv"] + " + day + log(tied + 1)"
    tree = rf.optimal_survival_tree(formula, data, 2, tune=True, na_action="na.impute")
    rf.save(tree, tmp_path / "tree.rfsrc")
    loaded = rf.load(tmp_path / "tree.rfsrc")
    assert (repr(loaded), loaded.features, loaded.loss) == (repr(tree), tree.features, tree.loss)
    assert loaded.tuning.equals(tree.tuning)
    for na_action in ("na.omit", "na.impute", "na.random"):
        ours, theirs = (each.predict(data, na_action=na_action) for each in (tree, loaded))
        assert ours.survival.equals(theirs.survival)


def test_a_version_1_file_still_opens():
    tree = rf.load(VERSION_1)
    data = rf.datasets.load("veteran")
    assert tree.leaves["rule"].tolist() == [
        "factor(celltype) = 2 and karno <= 30",
        "factor(celltype) = 2 and karno > 30",
        "factor(celltype) != 2 and karno <= 40",
        "factor(celltype) != 2 and karno > 40",
    ]
    reached = tree.predict(data)
    assert np.bincount(reached.leaf).tolist() == tree.leaves["n"].tolist()
    expected = tree.predict(data, times=data["time"]).chf.to_numpy().diagonal()
    np.testing.assert_allclose(np.bincount(reached.leaf, expected), tree.leaves["events"])


def load_altered(tmp_path, path, value):
    with VERSION_1.open("rb") as file:
        stored = read_archive(file)
    parts = {"model": copy.deepcopy(stored.description), "arrays": dict(stored.arrays)}
    owner = parts
    for key in path[:-1]:
        owner = owner[key]
    owner[path[-1]] = value(owner[path[-1]]) if callable(value) else value
    write_archive(tmp_path / "altered", Archive(stored.kind, parts["model"], parts["arrays"]))
    return rf.load(tmp_path / "altered")


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("model", "root", "rule"), -1, "a node's rule"),
        (("model", "root", "rule"), 999, "a node's rule"),
        (("model", "root", "yes"), None, "damaged"),
        (("model", "root", "no", "no", "size"), 0, "a leaf's size"),
        (("model", "root", "no", "no", "events"), 999, "a leaf's events"),
        (("model", "root", "no", "no", "hazard"), -1.0, "hazard is impossible"),
        (("model", "root", "no", "no", "hazard"), 1e-320, "hazard is impossible"),
        (("model", "rules", 0, "variable"), 50, "a rule's variable"),
        (("model", "rules", 0, "cut"), "1", "a threshold"),
        (("model", "rules", -1, "levels"), [9], "a level"),
        (("model", "rules", -1, "levels"), [], "divides no levels"),
        (("model", "max_depth"), 1, "too deep"),
        (("model", "max_nodes"), 1, "too many splits"),
        (("model", "loss"), "low", "loss is not a number"),
        (("model", "optimal"), 1, "True or False"),
        (("model", "seed"), None, "no seed"),
        (("model", "schema", "causes"), [1, 2], "one kind of event"),
        (("arrays", "baseline/times"), np.flip, "do not increase"),
        (("arrays", "baseline/chf"), np.negative, "not a cumulative hazard"),
        (("arrays", "baseline/chf"), np.ones(2), "wrong shape"),
        (("arrays", "typical"), lambda typical: typical + 9, "a typical level"),
        (("arrays", "tuning"), np.full((1, 3), np.nan), "tuning is malformed"),
    ],
)
def test_a_file_with_impossible_contents_is_refused(tmp_path, path, value, message):
    with pytest.raises(ValueError, match=message):
        load_altered(tmp_path, path, value)
