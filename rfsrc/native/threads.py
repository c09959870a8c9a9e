"""The threads that long engine calls run on.

Off the caller's thread, a call leaves that free to take Ctrl-C. OpenMP's team then belongs to a
thread that no forked child inherits, so the child does not wait for a team that it lacks.

A new team takes milliseconds to spread over the processors, so a thread stays for a moment after
its call, to take the next one with the same team.
"""

import contextlib
import os
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future

_STAYING_SECONDS = 0.5

_Call = tuple[Callable[[], int], Future[int]]


def start(call: Callable[[], int], outcome: Future[int]) -> None:
    """Make the call on an idle or new thread, unless `outcome` is cancelled before it begins."""
    try:
        thread = _idle.pop()
    except IndexError:
        thread = _EngineThread()
        thread.start()
    thread.inbox.put((call, outcome))


class _EngineThread(threading.Thread):
    """Whoever takes one out of `_idle` owns it, and sends it a call or None, which ends it."""

    def __init__(self) -> None:
        super().__init__(name="rfsrc", daemon=True)
        self.inbox: queue.SimpleQueue[_Call | None] = queue.SimpleQueue()

    def run(self) -> None:
        while self._serve(self._next_call()):
            pass

    def _next_call(self) -> _Call | None:
        while True:
            with contextlib.suppress(queue.Empty):
                return self.inbox.get(timeout=_STAYING_SECONDS)
            with contextlib.suppress(ValueError):  # it was taken just now, so a call is coming
                _idle.remove(self)
                return None

    def _serve(self, request: _Call | None) -> bool:
        if request is None or not request[1].set_running_or_notify_cancel():
            return False
        call, outcome = request
        try:
            status = call()
        except Exception as error:
            outcome.set_exception(error)
            return False
        _idle.append(self)  # before the caller wakes, so that its next call finds this thread
        outcome.set_result(status)
        return True


def _end_idle_threads() -> None:
    with contextlib.suppress(IndexError):
        while thread := _idle.pop():
            thread.inbox.put(None)
            thread.join()


_idle: list[_EngineThread] = []
if hasattr(os, "register_at_fork"):  # Python warns of a fork while other threads live
    os.register_at_fork(before=_end_idle_threads, after_in_child=_idle.clear)
