"""A dask.distributed LocalCluster of two processes, on loopback."""

import os
import traceback
from functools import partial
from unittest import mock

import numpy as np
import pytest
from distributed import Client, LocalCluster
from support import FORMULAS, assert_same_results, assert_same_trees, grow, simulate, with_holes

import rfsrc as rf
from rfsrc.native import growing

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=50,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize("family", FORMULAS)
def test_every_family_gives_the_local_result(client, family):
    data = with_holes(simulate(), 0.05)
    options = {"ntree": 33, "na_action": "na.impute", "importance": family != "unsupv"}
    there = grow(family, data, executor=client.get_executor(), **options)
    here = grow(family, data, **options)
    assert_same_trees(here, there)
    assert_same_results(here, there)


@pytest.mark.parametrize("importance", ["permute", "anti", "random.ensemble"])
def test_importance_and_subsampling_give_the_local_result(client, importance):
    fit, places = grow("surv-CR", importance=importance), (None, client.get_executor())
    assert_same_results(*(rf.vimp(fit, importance=importance, executor=each) for each in places))
    here, there = (rf.subsample(fit, 4, seed=1, executor=each) for each in places)
    assert here.vmp_s.equals(there.vmp_s)


def test_a_client_is_told_to_give_its_executor(client):
    with pytest.raises(TypeError, match=r"client.get_executor\(\)"):
        grow("regr", executor=client)


@pytest.fixture
def before_growing(client):
    """Have each worker that is up now call a function in place of growing its trees."""

    def install(function):
        mock.patch.object(growing, "_grow", lambda *_: function()).start()

    def remove():
        mock.patch.stopall()

    yield partial(client.run, install)
    client.wait_for_workers(2)
    client.run(remove)


def test_the_data_is_scattered_and_the_trees_stay_on_the_workers(client, tmp_path, monkeypatch):
    monkeypatch.setattr("rfsrc.forest.fit_routes.LARGEST_RETURNED", 0)
    here = grow("surv", ntree=45, importance=True)
    for options in ({"forest": False}, {"shards": tmp_path}):
        with mock.patch.object(client, "scatter", wraps=client.scatter) as scatter:
            there = grow(
                "surv", ntree=45, importance=True, executor=client.get_executor(), **options
            )
        assert scatter.call_count == 1
        assert there.importance.equals(here.importance)
        np.testing.assert_allclose(there.survival_oob, here.survival_oob, rtol=0, atol=1e-12)
    assert_same_trees(rf.load(tmp_path), here)


def test_killing_every_worker_that_holds_the_data_changes_nothing(client, before_growing, tmp_path):
    def die():
        (tmp_path / str(os.getpid())).touch()
        os._exit(1)

    before_growing(die)
    there = grow("surv", importance=True, executor=client.get_executor())
    assert len(list(tmp_path.iterdir())) == 2
    assert_same_results(grow("surv", importance=True), there)


def test_a_workers_error_reaches_the_caller_with_its_traceback(client, before_growing):
    def run_out_of_memory():
        raise MemoryError("no room on this node")

    before_growing(run_out_of_memory)
    with pytest.raises(MemoryError, match="no room on this node") as caught:
        grow("regr", executor=client.get_executor())
    assert "run_out_of_memory" in "".join(traceback.format_exception(caught.value))
