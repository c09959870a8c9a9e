"""Data and helpers that several test files share."""

import json
import os
import subprocess
import sys
import textwrap
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rfsrc as rf

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"

PREDICTORS = ["smooth", "tied", "binary", "group", "grade"]
RIGHT_SIDE = " ~ " + " + ".join(PREDICTORS)
FORMULAS = {
    "surv": "Surv(time, status)" + RIGHT_SIDE,
    "surv-CR": "Surv(time, event)" + RIGHT_SIDE,
    "regr": "y" + RIGHT_SIDE,
    "class": "label" + RIGHT_SIDE,
    "regr+": "Multivar(y, z)" + RIGHT_SIDE,
    "class+": "cbind(label, flag)" + RIGHT_SIDE,
    "mix+": "Multivar(y, label, z)" + RIGHT_SIDE,
    "unsupv": "Unsupervised(2)" + RIGHT_SIDE,
}
SUPERVISED = [family for family in FORMULAS if family != "unsupv"]

# For tests that read curves at any times, or leave out new rows, on purpose.
past_follow_up = pytest.mark.filterwarnings("ignore:.* but follow-up in the training data ends")
omits_new_rows = pytest.mark.filterwarnings("ignore:.* new rows lack a predictor")


def simulate(n=200, seed=0):
    """Every kind of predictor and outcome. `binary` and `grade` are noise."""
    rng = np.random.default_rng(seed)
    smooth, tied, group = rng.normal(size=n), rng.integers(0, 25, n), rng.integers(0, 4, n)
    signal = smooth + (group % 2) + tied / 20
    event = np.where(rng.random(n) < 0.3, 0, 1 + (rng.normal(size=n) > smooth))
    return pd.DataFrame(
        {
            "smooth": smooth,
            "tied": tied,
            "binary": rng.integers(0, 2, n),
            "group": pd.Categorical.from_codes(group, list("abcd")),
            "grade": pd.Categorical.from_codes(rng.integers(0, 3, n), ["lo", "mid", "hi"], True),
            "y": signal + rng.normal(0, 0.5, n),
            "z": 100 * (smooth**2 + rng.normal(size=n)),
            "label": pd.cut(
                signal + rng.normal(0, 0.5, n),
                [-np.inf, 0.6, 1.6, np.inf],
                labels=list("pqr"),
                ordered=False,
            ),
            "flag": pd.Categorical(np.where(tied + rng.normal(0, 4, n) > 12, "yes", "no")),
            "time": np.ceil(30 * rng.exponential(size=n) / np.exp(signal / 1.5)),
            "event": event,
            "status": (event > 0).astype(int),
        },
        index=pd.Index([f"row{i}" for i in range(n)], name="id"),
    )


def with_holes(frame, share, seed=0, columns=None):
    rng = np.random.default_rng(seed)
    columns = frame.columns if columns is None else columns
    return frame.assign(
        **{name: frame[name].mask(rng.random(len(frame)) < share) for name in columns}
    )


def grow(family, data=None, **options):
    options = {"ntree": 20, "seed": 1} | options
    return rf.rfsrc(FORMULAS[family], simulate() if data is None else data, **options)


def assert_same_trees(first, second):
    ours, theirs = first.forest.trees.arrays(), second.forest.trees.arrays()
    assert [name for name in ours if ours[name].tobytes() != theirs[name].tobytes()] == []


def assert_same_results(
    first, second, names=("predicted", "predicted_oob", "err_rate", "importance")
):
    for name in names:
        ours, theirs = getattr(first, name), getattr(second, name)
        if isinstance(ours, pd.Series | pd.DataFrame):
            assert ours.equals(theirs), name
        else:
            np.testing.assert_array_equal(ours, theirs, err_msg=name)


def python_path():
    """For a fresh interpreter that is to import what this one does."""
    inherited = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    return os.pathsep.join([str(ROOT), str(ROOT / "tests"), *map(os.path.abspath, inherited)])


def run_python(code, timeout=120, **environment):
    """Run code in a fresh interpreter that can import this module, and return what it prints."""
    result = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)],
        env=os.environ | {"PYTHONPATH": python_path()} | environment,
        capture_output=True,
        text=True,
        timeout=timeout,
        check=False,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def write_program(path, code):
    """A command that runs Python code, and that `shutil.which` finds by the name of `path`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    script = path.with_name(f"{path.name}-script")
    script.write_text(textwrap.dedent(code), encoding="utf-8")
    if os.name == "nt":
        path = path.with_suffix(".bat")
        path.write_text(f'@"{sys.executable}" -S "%~dp0{script.name}" %*\n', encoding="oem")
    else:
        path.write_text(f'#!/bin/sh\nexec "{sys.executable}" -S "{script}" "$@"\n', "utf-8")
        path.chmod(0o755)
    return path


def lasting_threads():
    """The number of threads, once the engine's idle ones have had ample time to end."""
    for thread in threading.enumerate():
        if thread is not threading.current_thread():
            thread.join(10)
    return threading.active_count()


def exact_case(name):
    """A case of reference/exact: a function that grows it, and the values to expect."""
    case = json.loads((REFERENCE / "exact" / f"{name}.json").read_text())
    samp = np.transpose(case["samp_by_tree"])

    def grow_case(rows=None, **more):
        rows = exact_rows("train") if rows is None else rows
        return rf.rfsrc(case["formula"], rows, samp=samp, **case["options"] | more)

    return grow_case, case["expected"]


def exact_rows(name):
    return pd.read_csv(
        REFERENCE / "exact" / f"{name}.csv", dtype={"g": "category", "c1": "category"}
    )


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, np.array(expected, dtype=float), rtol=1e-8, atol=1e-12)


ACROSS_SEEDS = json.loads((REFERENCE / "across-seeds.json").read_text())


def assert_within(values, reference, n_sd=2):
    """The mean over seeds lies within so many of R's standard deviations of R's mean."""
    distance = np.abs(np.mean(values, axis=0) - reference["mean"]) / reference["sd"]
    assert np.all(distance <= n_sd), distance


def leaves_under(tree):
    """For each node of a `get_tree` table, the numbers of the leaves under it."""
    under = {}
    for node in tree[["leaf", "left", "right"]][::-1].itertuples():
        under[node.Index] = [node.leaf] if node.leaf >= 0 else under[node.left] + under[node.right]
    return under


def cases_by_node(fit, number):
    """A tree, and the positions of each node's in-bag rows, repeated as often as they were drawn.

    The fit needs `membership=True`.
    """
    tree, cases = rf.get_tree(fit, number), np.repeat(np.arange(fit.n), fit.inbag[:, number])
    leaves = fit.membership[cases, number]
    return tree, {node: cases[np.isin(leaves, own)] for node, own in leaves_under(tree).items()}
