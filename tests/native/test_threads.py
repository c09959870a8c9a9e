"""The threads that long calls run on."""

import os
import signal
import threading

import pytest
from support import run_python

from rfsrc.native import threads


def run(*calls, poll=lambda: None, cancel=lambda: None):
    return threads.run_watched(calls, poll, cancel)


def test_calls_in_quick_succession_share_a_thread_that_then_ends(monkeypatch):
    monkeypatch.setattr(threads, "_STAYING_SECONDS", 30)
    (first,), (second,) = (run(threading.current_thread) for _ in range(2))
    assert first is second is not threading.current_thread()
    monkeypatch.setattr(threads, "_STAYING_SECONDS", 0.01)
    run(threading.current_thread)
    first.join(30)
    assert not first.is_alive()


def test_calls_made_together_have_a_thread_each():
    meeting = threading.Barrier(3, timeout=30)
    assert sorted(run(*[meeting.wait] * 3)) == [0, 1, 2]


def test_no_call_is_lost_to_a_thread_that_is_about_to_end(monkeypatch):
    monkeypatch.setattr(threads, "_STAYING_SECONDS", 1e-5)
    assert [run(n.conjugate) for n in range(1000)] == [[n] for n in range(1000)]


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        run(lambda: 1 // 0)


def test_an_interruption_cancels_the_call_and_waits_for_it():
    began, cancelled, ended = threading.Event(), threading.Event(), []

    def call():
        began.set()
        ended.append(cancelled.wait(30))

    def interrupt():
        if began.is_set():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(call, poll=interrupt, cancel=cancelled.set)
    assert ended == [True]


def test_a_second_interruption_of_any_kind_waits_for_the_call_too():
    began, cancelled, ended = threading.Event(), threading.Event(), []
    signals = [SystemExit, KeyboardInterrupt]

    def call():
        began.set()
        ended.append(cancelled.wait(30))

    def interrupt():
        if began.is_set() and signals:
            raise signals.pop()

    def cancel():
        interrupt()
        cancelled.set()

    with pytest.raises(SystemExit):
        run(call, poll=interrupt, cancel=cancel)
    assert ended == [True]


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs processor affinity")
def test_a_call_runs_on_the_processors_that_its_caller_has_now(monkeypatch):
    monkeypatch.setattr(threads, "_STAYING_SECONDS", 5)
    every = os.sched_getaffinity(0)
    try:
        for allowed in (every, {min(every)}, every):
            os.sched_setaffinity(0, allowed)
            assert run(lambda: os.sched_getaffinity(0)) == [allowed]
    finally:
        os.sched_setaffinity(0, every)
        threads._end_idle_threads()


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
def test_ctrl_c_at_any_moment_of_many_small_tasks_never_hangs():
    printed = run_python(
        """
        import random, signal
        from rfsrc.native.runner import Runner
        from rfsrc.native.workers import run_tasks

        def interrupt(*_):
            global armed
            armed = False
            raise KeyboardInterrupt

        def work():
            while armed:
                run_tasks(Runner(2), "Tasks", lambda runner, item: item, range(50))

        signal.signal(signal.SIGALRM, interrupt)
        random.seed(1)
        for _ in range(500):
            try:
                armed = True
                signal.setitimer(signal.ITIMER_REAL, random.uniform(1e-5, 2e-3))
                work()
            except KeyboardInterrupt:
                pass
        print(*run_tasks(Runner(2), "Tasks", lambda runner, item: -item, range(3)))
        """,
        timeout=60,
    )
    assert printed.split() == ["0", "-1", "-2"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_idle_threads_end_before_a_fork():
    printed = run_python("""
        import os, threading
        from rfsrc.native import threads
        from support import grow, simulate

        threads._STAYING_SECONDS = 100
        grow("regr", simulate(1000), ntree=40, cores=2)
        before = threading.active_count()
        if os.fork() == 0:
            os._exit(0)
        print(before, threading.active_count())
    """)
    assert printed.split() == ["2", "1"]


def test_a_thread_can_fit_after_the_main_one_has_ended():
    printed = run_python("""
        import threading
        from support import grow, simulate

        def fit_late():
            threading.main_thread().join()
            print(grow("regr", data, ntree=40, cores=2).error == before)

        data = simulate(1000)
        before = grow("regr", data, ntree=40, cores=2).error
        threading.Thread(target=fit_late).start()
    """)
    assert printed.strip() == "True"
