"""A generalized forest across threads, workers, files and merges."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from grf_support import OUTCOMES, UNWEIGHTED, grow, simulate
from numpy.testing import assert_allclose, assert_array_equal
from support import run_python

import rfsrc as rf
from rfsrc import grf
from rfsrc.utils import archive

DATA = simulate()
RELEASED = Path(__file__).with_name("version-1")


def outputs(forest, **options):
    if forest._setup.options.ci_group_size > 1:
        options["estimate_variance"] = True
    results = [forest.predict(rows, **options) for rows in (None, DATA)]
    return pd.concat(
        [table for each in results for table in (each.predictions, each.variance_estimates)]
    )


@pytest.mark.parametrize("name", OUTCOMES)
def test_a_seed_gives_the_same_bits_on_any_threads_and_workers(name):
    alone = outputs(grow(name, num_trees=120, num_threads=1))
    with ThreadPoolExecutor(7) as executor:
        shared = grow(name, num_trees=120, executor=executor, num_threads=3)
    assert outputs(shared).equals(alone)


def test_a_seed_is_drawn_and_kept_when_none_is_given():
    first, second = (grow("regression_forest", seed=None) for _ in range(2))
    assert not first.predictions.equals(second.predictions)
    assert grow("regression_forest", seed=first.seed).predictions.equals(first.predictions)


def test_progress_is_shown_on_request(capsys):
    forest = grow("quantile_forest", do_trace=True)
    assert "Trees" in capsys.readouterr().err
    forest.predict()
    assert not capsys.readouterr().err
    forest.predict(do_trace=True)
    assert "Forest weights" in capsys.readouterr().err


def test_predictions_out_of_bag_are_worked_out_at_once_or_on_first_use():
    eager, lazy = (grow("causal_forest", compute_oob_predictions=now) for now in (True, False))
    assert "predictions" in vars(eager)
    assert "predictions" not in vars(lazy)
    handed_out = eager.predict().predictions
    handed_out.iloc[:] = 0
    assert lazy.predictions.equals(eager.predictions)


def test_fitting_imports_neither_scipy_nor_statsmodels():
    run_python("""
        import sys, numpy as np, rfsrc as rf
        x = np.random.default_rng(0).random((100, 2))
        rf.grf.causal_forest(x, x[:, 0], x[:, 1], num_trees=10).predict()
        assert not {"scipy", "statsmodels"} & set(sys.modules)
    """)


@pytest.mark.parametrize("name", OUTCOMES)
def test_a_saved_or_pickled_forest_gives_the_same_bits(name, tmp_path):
    options = {} if name in UNWEIGHTED else {"sample_weights": DATA["weight"]}
    data = DATA.assign(group=DATA["group"].mask(DATA["y"] > 3))
    forest = grow(name, data, clusters=DATA["site"], honesty_prune_leaves=False, **options)
    rf.save(forest, tmp_path / "model")
    for copy in (rf.load(tmp_path / "model"), pickle.loads(pickle.dumps(forest))):
        assert type(copy) is type(forest)
        assert outputs(copy).equals(outputs(forest))
        pd.testing.assert_frame_equal(copy.X_orig, forest.X_orig)


@pytest.mark.parametrize("name", OUTCOMES)
def test_a_version_1_file_predicts_what_it_did(name):
    """The files were written by the first release. Never write them anew."""
    forest = rf.load(RELEASED / f"{name}.rfsrc")
    expected = json.loads((RELEASED / "expected.json").read_text())[name]
    assert_allclose(forest.predict(forest.X_orig[:2]).predictions, expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    ("array", "damage"),
    [
        ("rows/roles", lambda roles: roles[:, 1:]),
        ("rows/x", lambda x: x + 5),
        ("rows/clusters", lambda clusters: clusters - 1),
        ("trees/nodes", lambda nodes: nodes[::-1]),
        ("fields/Y_orig", lambda y: y[1:]),
        ("fields/Y_hat", lambda y: y * np.nan),
        ("fields/W_orig", lambda arms: arms + 1),
        ("fields/W_hat", lambda chances: chances[:, 1:]),
    ],
)
def test_a_damaged_file_is_refused(array, damage, tmp_path):
    path = tmp_path / "model"
    rf.save(grow("multi_arm_causal_forest", clusters=DATA["site"], num_trees=2), path)
    with path.open("rb") as file:
        stored = archive.read_archive(file)
    archive.write_archive(
        path, replace(stored, arrays=stored.arrays | {array: damage(stored.arrays[array])})
    )
    with pytest.raises(ValueError, match="is damaged"):
        rf.load(path)


@pytest.mark.parametrize("name", OUTCOMES)
def test_a_merged_forest_has_all_the_trees(name):
    parts = [grow(name, num_trees=count, seed=count) for count in (10, 30)]
    merged = grf.merge_forests(parts)
    first, second, both = (
        grf.get_forest_weights(each, DATA).toarray() for each in (*parts, merged)
    )
    assert (merged.num_trees, type(merged)) == (40, type(parts[0]))
    assert_allclose(both, (first + 3 * second) / 4, atol=1e-14)


def test_a_merged_forest_is_centred_as_the_first_one_is():
    parts = [grow("causal_forest", seed=seed) for seed in (1, 2)]
    merged = grf.merge_forests(parts)
    assert_array_equal(merged.Y_hat, parts[0].Y_hat)
    y, w = DATA["y"] - merged.Y_hat, DATA["w"] - merged.W_hat
    slopes = [
        np.polyfit(w, y, 1, w=np.sqrt(a))[0] for a in grf.get_forest_weights(merged).toarray()
    ]
    assert_allclose(merged.predictions, slopes, rtol=1e-8)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("regression_forest", {"seed": 1}, "share a seed"),
        ("causal_forest", {}, "its type"),
        ("regression_forest", {"data": DATA.assign(y=DATA["y2"])}, "its Y"),
        ("regression_forest", {"data": DATA.assign(a=DATA["b"])}, "its X"),
        ("regression_forest", {"ci_group_size": 4}, "its ci_group_size"),
        ("regression_forest", {"sample_weights": DATA["weight"]}, "its sample_weights"),
    ],
)
def test_forests_that_do_not_belong_together_are_not_merged(name, options, message):
    with pytest.raises(ValueError, match=message):
        grf.merge_forests([grow("regression_forest"), grow(name, **{"seed": 2} | options)])
