"""The default number of threads, under OpenMP's variables, threadpoolctl, joblib and a quota."""

import json
import os
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest
from support import FORMULAS, PREDICTORS, grow, run_python, simulate
from threadpoolctl import threadpool_limits

import rfsrc as rf
from rfsrc import grf
from rfsrc.native import runner, thread_count
from rfsrc.native.library import HAS_OPENMP
from rfsrc.native.runner import Runner
from rfsrc.utils import cgroups

DATA = simulate(100)
SMALL_LEAVES = {"num_trees": 100, "min_node_size": 1}  # or at times no tree splits, which warns
VARIABLES = ("OMP_NUM_THREADS", "OMP_THREAD_LIMIT", "OMP_PROC_BIND", "OMP_PLACES")


@pytest.fixture(autouse=True)
def no_variables(monkeypatch):
    for name in VARIABLES:
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def eight_processors(monkeypatch):
    monkeypatch.setattr(thread_count, "usable_processors", lambda: set(range(8)))
    monkeypatch.setattr(thread_count, "_cpu_quota", thread_count._cpu_quota.__wrapped__)
    monkeypatch.setattr(cgroups, "cpu_quota", lambda: float("inf"))
    with threadpool_limits(8, "openmp"):
        monkeypatch.setattr(thread_count, "_ALLOWED_AT_IMPORT", 8)
        yield


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"OMP_NUM_THREADS": "1"}, 1),
        ({"OMP_NUM_THREADS": "2,1"}, 2),
        ({"OMP_NUM_THREADS": "0"}, 8),
        ({"OMP_NUM_THREADS": "many"}, 8),
        ({"OMP_THREAD_LIMIT": "3"}, 3),
        ({"OMP_NUM_THREADS": "5", "OMP_THREAD_LIMIT": "3"}, 3),
        ({"OMP_NUM_THREADS": "1", "RF_CORES": "4"}, 4),
        ({"OMP_NUM_THREADS": "1", "RF_CORES": "-1"}, 8),
    ],
)
def test_variables_set_the_default_and_cores_overrides_it(
    variables, expected, monkeypatch, eight_processors
):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert [Runner(cores).threads for cores in (None, 6, -1)] == [expected, 6, 8]


def test_omp_num_threads_may_exceed_the_processors_and_threadpoolctl_overrides_it():
    code = """
        from threadpoolctl import threadpool_limits
        from rfsrc.native.runner import Runner
        for limit in (None, 1, 700):
            with threadpool_limits(limit, "openmp"):
                print(Runner().threads)
    """
    # numexpr, which pandas loads if it is there, cannot read a list.
    printed = run_python(code, OMP_NUM_THREADS="600,2", NUMEXPR_NUM_THREADS="1")
    assert printed.split() == ["600", "1", "700"]


@pytest.mark.parametrize(("quota", "expected"), [(0.2, 1), (2.5, 3), (64, 8)])
def test_a_quota_is_rounded_up(quota, expected, monkeypatch, eight_processors):
    monkeypatch.setattr(cgroups, "cpu_quota", lambda: quota)
    assert [Runner(cores).threads for cores in (None, -1, 6)] == [expected, expected, 6]


@pytest.mark.parametrize(
    "fit",
    [
        lambda: grow("surv", DATA, importance=True).predict(DATA).survival,
        lambda: rf.subsample(grow("regr", DATA, importance=True), B=4, seed=1),
        lambda: grf.causal_forest(DATA[PREDICTORS], DATA["y"], DATA["status"], **SMALL_LEAVES),
        lambda: rf.optimal_survival_tree(FORMULAS["surv"], DATA, 2, tune=True, folds=2),
    ],
    ids=["forest", "replicates", "generalized forest", "optimal tree"],
)
def test_every_model_keeps_to_threadpoolctls_limit(fit, monkeypatch, eight_processors):
    counts, watch = set(), Runner._watch

    def counting(self, job, *others):
        counts.add(job.threads)
        return watch(self, job, *others)

    monkeypatch.setattr(runner, "_SMALL_WORK", 0)
    monkeypatch.setattr(Runner, "_watch", counting)
    with threadpool_limits(3):
        fit()
    assert max(counts) == 3
    assert Runner().threads == 8


@pytest.mark.skipif(HAS_OPENMP and os.name == "nt", reason="Microsoft's limit is the process's")
def test_threadpoolctls_limit_holds_for_the_thread_that_set_it():
    before = Runner().threads
    with ThreadPoolExecutor(1) as other, threadpool_limits(1, "openmp"):
        assert (Runner().threads, other.submit(lambda: Runner().threads).result()) == (1, before)
    assert Runner().threads == before


@pytest.mark.slow
def test_joblibs_workers_share_the_processors():
    code = """
        from joblib import Parallel, delayed
        from rfsrc.native.runner import Runner
        print(*Parallel(2)(delayed(lambda: Runner().threads)() for _ in range(2)))
    """
    assert run_python(code).split() == [str(max(1, joblib.cpu_count() // 2))] * 2


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs processor affinity")
@pytest.mark.parametrize(
    ("variables", "imports"),
    [
        ({"OMP_PROC_BIND": "true"}, "rfsrc"),
        ({"OMP_PLACES": "cores"}, "sklearn, rfsrc"),  # whose own OpenMP binds the main thread
        ({"OMP_PROC_BIND": "spread", "OMP_PLACES": "threads"}, "rfsrc, sklearn"),
    ],
)
@pytest.mark.slow
def test_binding_threads_leaves_every_processor_in_use(variables, imports):
    code = f"""
        import json, os, {imports}
        from pathlib import Path
        from rfsrc.native import threads
        from rfsrc.native.runner import Runner
        from rfsrc.native.workers import run_tasks
        from support import grow, simulate

        def tasks():
            return {{int(each.name) for each in Path("/proc/self/task").iterdir()}}

        threads._STAYING_SECONDS, before = 100, tasks()
        grow("regr", simulate(1000), ntree=200, cores=len(threads.usable_processors()))
        team = set().union(*map(os.sched_getaffinity, tasks() - before))
        own = run_tasks(Runner(), "", lambda *_: sorted(os.sched_getaffinity(0)), range(4))
        print(json.dumps([Runner().threads, sorted(team), own, sorted(os.sched_getaffinity(0))]))
    """
    count, team, own, main = json.loads(run_python(code, **variables))
    every = sorted(os.sched_getaffinity(0))
    assert count == thread_count.count_processors()
    assert team == every or len(every) > 200  # a thread for each tree at most
    assert own == [every] * 4
    assert main == every or "sklearn" in imports
