"""Fits whose trees stay on the workers: with forest=False, or saved in shards."""

import pickle
import shutil
from concurrent.futures import Executor, Future

import numpy as np
import pytest
from support import FORMULAS, assert_same_results, assert_same_trees, grow, simulate, with_holes

import rfsrc as rf
from rfsrc.forest import fit_routes

RESULTS = ["predicted", "predicted_oob", "error", "err_rate", "importance"]
RESULTS += ["survival", "survival_oob", "chf_oob", "cif_oob"]
DATA = simulate(120)


@pytest.fixture(autouse=True)
def at_any_size(monkeypatch):
    monkeypatch.setattr(fit_routes, "LARGEST_RETURNED", 0)


class Wire(Executor):
    """Runs each task at once, pickled both ways, and counts the bytes that return."""

    def __init__(self, num_workers):
        self.num_workers, self.returned, self.n_tasks = num_workers, 0, 0

    def submit(self, task, /, *arguments):
        if self.num_workers is None:
            raise RuntimeError("cannot schedule new futures after shutdown")
        task, arguments = pickle.loads(pickle.dumps((task, arguments)))
        reply, future = pickle.dumps(task(*arguments)), Future()
        self.returned, self.n_tasks = self.returned + len(reply), self.n_tasks + 1
        future.set_result(pickle.loads(reply))
        return future

    def shutdown(self, wait=True):
        self.num_workers = None


def assert_close_results(there, here):
    for name in RESULTS:
        if (expected := getattr(here, name)) is None:
            assert getattr(there, name) is None, name
        else:
            np.testing.assert_allclose(getattr(there, name), expected, 1e-12, 1e-12, err_msg=name)
    assert repr(there) == repr(here)


@pytest.mark.parametrize("family", FORMULAS)
def test_results_are_the_local_ones_whatever_the_number_of_workers(family):
    options = {"ntree": 67, "importance": family != "unsupv", "block_size": 4}
    here = grow(family, DATA, **options)
    one, *more = (grow(family, DATA, forest=False, executor=Wire(k), **options) for k in (1, 3, 50))
    assert_close_results(one, here)
    assert_same_results(one, here, ["importance"])
    for other in more:
        assert_same_results(one, other, RESULTS)
    assert one.forest is None


@pytest.mark.parametrize(
    "options",
    [
        {"block_size": 7},
        {"bootstrap": "none"},
        {"perf_type": "none"},
        {"bootstrap": "by.user", "samp": np.random.default_rng(0).poisson(1, (120, 25))},
        {"sample_weights": "tied", "clusters": "tied", "na_action": "na.mia"},
        {"oblique": True, "importance": "negate"},
        {"splitrule": "custom"},
        {"importance": "permute.ensemble"},
        {"perf_type": "brier", "importance": True},
        {"na_action": "na.impute", "proximity": True},
    ],
    ids=lambda options: ", ".join(options),
)
def test_other_options_give_the_local_results(options, tmp_path):
    data, options = with_holes(DATA, 0.05, columns=["smooth"]), {"ntree": 25} | options
    here = grow("surv", data, **options)
    assert_close_results(grow("surv", data, forest=False, executor=Wire(3), **options), here)
    assert_close_results(grow("surv", data, shards=tmp_path, executor=Wire(3), **options), here)
    assert_same_trees(rf.load(tmp_path), here)
    assert_same_results(rf.load(tmp_path), here, RESULTS)


@pytest.mark.parametrize("family", ["surv", "regr", "class"])
def test_what_returns_is_under_a_tenth_of_the_forest(family, tmp_path):
    data, options = simulate(1000), {"ntree": 400, "importance": True}
    whole, kept, saved = Wire(4), Wire(4), Wire(4)
    size = sum(
        x.nbytes
        for x in grow(family, data, executor=whole, **options).forest.trees.arrays().values()
    )
    assert grow(family, data, executor=kept, forest=False, **options).error is not None
    assert grow(family, data, executor=saved, shards=tmp_path, **options).error is not None
    assert max(kept.returned, saved.returned) < size / 10 < size < whole.returned
    assert whole.n_tasks == kept.n_tasks == saved.n_tasks == 4


def test_a_small_forest_returns_and_so_gives_the_local_bits(monkeypatch):
    monkeypatch.undo()
    there = grow("class", DATA, forest=False, executor=(executor := Wire(2)))
    assert_same_results(there, grow("class", DATA))
    assert executor.n_tasks == 2


def test_one_more_visit_brings_every_other_output():
    there = grow("surv", DATA, forest=False, executor=(executor := Wire(2)), importance=True)
    assert_close_results(there, grow("surv", DATA, importance=True))
    assert executor.n_tasks == 2 + 1 + 2  # with the one that asks whether it is still open


def test_a_sharded_fit_is_explained_at_the_first_call(tmp_path):
    here = grow("mix+", DATA)
    uses = [lambda x: repr(x.regr_output["y"]), lambda x: rf.partial(x, "tied")._results.tolist()]
    for number, use in enumerate(uses):
        assert use(grow("mix+", DATA, shards=tmp_path / str(number))) == use(here)


def test_later_outputs_need_neither_the_executor_nor_this_process():
    with Wire(2) as executor:
        there = grow("surv", DATA, forest=False, executor=executor, importance=True)
    here = grow("surv", DATA, importance=True)
    assert_close_results(pickle.loads(pickle.dumps(there)), here)
    assert_close_results(there, here)
    assert rf.get_brier_survival(there).crps == pytest.approx(rf.get_brier_survival(here).crps)
    with pytest.raises(ValueError, match="forest=False"):
        there.predict(DATA)


@pytest.mark.parametrize("executor", [None, Wire(3)])
def test_a_sharded_forest_predicts_saves_pickles_and_moves(executor, tmp_path):
    here = grow("regr", DATA, ntree=170, importance=True)
    there = grow("regr", DATA, ntree=170, importance=True, shards=tmp_path / "a", executor=executor)
    assert len(list((tmp_path / "a").glob("*.shard"))) == (3 if executor else 2)
    assert there.predict(DATA).predicted.equals(here.predict(DATA).predicted)
    rf.save(there, tmp_path / "whole.rfsrc")
    pickled = pickle.dumps(there)
    (tmp_path / "a").rename(tmp_path / "b")
    for each in (rf.load(tmp_path / "b"), rf.load(tmp_path / "whole.rfsrc"), pickle.loads(pickled)):
        assert_same_trees(each, here)
        assert_close_results(each, here)


def test_a_shard_that_is_absent_damaged_or_foreign_is_named(tmp_path):
    for seed, name in enumerate("ab"):
        grow("regr", DATA, shards=tmp_path / name, executor=Wire(2), seed=seed)
    shard = max((tmp_path / "a").glob("*.shard"))
    content = shard.read_bytes()
    shard.write_bytes(content[:200] + bytes(8) + content[208:])
    with pytest.raises(ValueError, match="is damaged"):
        rf.load(tmp_path / "a")
    shutil.copy(tmp_path / "b" / shard.name, shard)
    with pytest.raises(ValueError, match=f"{shard.name} is of another forest"):
        rf.load(tmp_path / "a")
    shard.unlink()
    with pytest.raises(ValueError, match=f"{shard.name} is absent"):
        rf.load(tmp_path / "a")


def test_shards_never_overwrite_files_and_need_the_forest(tmp_path):
    (tmp_path / "notes.txt").touch()
    with pytest.raises(ValueError, match="new or empty folder"):
        grow("regr", shards=tmp_path)
    with pytest.raises(ValueError, match="forest=False discards"):
        grow("regr", shards=tmp_path / "new", forest=False)
    with pytest.raises(TypeError, match="folder's path"):
        grow("regr", shards=True)


def test_the_warnings_of_a_fit_are_given_without_its_trees():
    with pytest.warns(UserWarning, match="No tree split"):
        grow("regr", DATA, nodesize=100, forest=False, executor=Wire(2))
