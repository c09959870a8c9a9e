"""The threads that long engine calls run on."""

import os
import threading
from concurrent.futures import Future

import pytest
from support import run_python

from rfsrc.native import threads


def started(call):
    outcome = Future()
    threads.start(call, outcome)
    return outcome


def test_calls_in_quick_succession_share_a_thread_that_then_ends(monkeypatch):
    monkeypatch.setattr(threads, "_STAYING_SECONDS", 30)
    first, second = (started(threading.current_thread).result(30) for _ in range(2))
    assert first is second is not threading.current_thread()
    monkeypatch.setattr(threads, "_STAYING_SECONDS", 0.01)
    started(threading.current_thread).result(30).join(30)
    assert not first.is_alive()


def test_calls_that_overlap_have_a_thread_each():
    meeting = threading.Barrier(3, timeout=30)
    outcomes = [started(meeting.wait) for _ in range(3)]
    assert sorted(each.result(30) for each in outcomes) == [0, 1, 2]


def test_no_call_is_lost_to_a_thread_that_is_about_to_end(monkeypatch):
    monkeypatch.setattr(threads, "_STAYING_SECONDS", 1e-5)
    assert [started(n.conjugate).result(30) for n in range(1000)] == list(range(1000))


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        started(lambda: 1 // 0).result(30)


def test_a_call_that_is_cancelled_before_it_begins_is_not_made():
    made, outcome = threading.Event(), Future()
    outcome.cancel()
    threads.start(made.set, outcome)
    assert not made.wait(0.1)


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
