"""Replicates on threads and in other processes: results, errors, progress and Ctrl-C."""

import multiprocessing
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from support import grow, run_python, simulate

import rfsrc as rf
from rfsrc.native.runner import Runner
from rfsrc.native.workers import run_tasks

EVEN_SPLITS = """
#include "splitCustom.h"
static double evenness(unsigned int n, char *membership, double *time, double *event,
                       unsigned int eventTypeSize, unsigned int eventTimeSize, double *eventTime,
                       double *response, double mean, double variance, unsigned int maxLevel,
                       double **feature, unsigned int featureCount) {
    double left = 0;
    for (unsigned int i = 1; i <= n; i++) left += membership[i] == LEFT;
    return left * (n - left);
}
void registerCustomFunctions(void) { registerThis(&evenness, REGR_FAM, 14); }
"""


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


def assert_same_there(executor, fit, **options):
    here, there = (rf.subsample(fit, 4, executor=each, **options) for each in (None, executor))
    assert here.vmp_s.equals(there.vmp_s)


@pytest.mark.parametrize("bootstrap", [False, True])
def test_an_executor_gives_the_same_bits(processes, bootstrap):
    assert_same_there(processes, grow("surv-CR", use_uno=True), bootstrap=bootstrap, joint=True)
    with ThreadPoolExecutor(3) as threads:
        assert_same_there(threads, grow("mix+"), bootstrap=bootstrap, performance=True)


def test_a_formulas_own_function_need_not_pickle(processes):
    def halved(x):
        return x / 2

    assert_same_there(processes, rf.rfsrc("halved(y) ~ halved(smooth) + tied", simulate(), 10))


def test_a_rule_compiled_here_reaches_other_processes(processes, tmp_path, monkeypatch):
    monkeypatch.setattr("rfsrc.native.custom._compiled", {})
    (tmp_path / "even.c").write_text(EVEN_SPLITS)
    rf.compile_split_rules(tmp_path / "even.c")
    assert_same_there(processes, grow("regr", splitrule="custom14"))


def test_an_error_in_another_process_reaches_the_caller(processes):
    with pytest.raises(AttributeError, match="'Runner' object has no attribute 'absent'"):
        run_tasks(Runner(executor=processes), "Tasks", getattr, ["cores", "absent", "cores"])


def test_an_error_stops_the_running_tasks_and_cancels_the_rest():
    started, stopped = [], []

    def task(runner, number):
        started.append(number)
        if number == 1:
            raise MemoryError("no room")
        deadline = time.monotonic() + 30
        while not runner.stop.is_set() and time.monotonic() < deadline:
            time.sleep(0.001)
        stopped.append(runner.stop.is_set())

    with pytest.raises(MemoryError, match="no room"):
        run_tasks(Runner(2), "Tasks", task, range(50))
    assert len(started) <= 3
    assert stopped == [True] * (len(started) - 1)


def test_tasks_run_at_once_with_one_core_each_and_come_back_in_order():
    meeting = threading.Barrier(3, timeout=30)

    def task(runner, number):
        meeting.wait()
        return number, runner.threads

    assert run_tasks(Runner(3), "Tasks", task, range(6)) == [(k, 1) for k in range(6)]


def test_one_bar_counts_the_replicates(capsys):
    fit = grow("regr")
    rf.subsample(fit, 7, do_trace=False)
    assert capsys.readouterr().err == ""
    rf.subsample(fit, 7, do_trace=True)
    shown = capsys.readouterr().err
    assert "Replicates: 100%" in shown
    assert "7/7" in shown
    assert "Trees" not in shown


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
@pytest.mark.slow
def test_ctrl_c_ends_hours_of_work_and_leaves_no_thread():
    printed = run_python(
        """
        import signal
        import rfsrc as rf
        from support import FORMULAS, grow, lasting_threads, simulate

        data = simulate(3000)
        fit = grow("regr", data, ntree=50)
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        for work in (
            lambda: rf.subsample(fit, 20_000, bootstrap=True),
            lambda: rf.holdout_vimp(FORMULAS["regr"], data, 10**6, vtry=2, block_size=10**5),
        ):
            signal.setitimer(signal.ITIMER_REAL, 0.4)
            try:
                work()
            except KeyboardInterrupt:
                print(lasting_threads(), rf.subsample(fit, 2).B)
        """,
        timeout=60,
    )
    assert printed.splitlines() == ["1 2", "1 2"]
