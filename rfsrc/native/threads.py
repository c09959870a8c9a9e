"""The threads that long calls run on.

Off the caller's thread, a call leaves that free to take Ctrl-C. OpenMP's team then belongs to a
thread that no forked child inherits, so the child does not wait for a team that it lacks.

A new team takes milliseconds to spread over the processors, so a thread stays for a moment after
its call, to take the next one with the same team.

Ctrl-C can leave the lock inside a Future, an Event or a ThreadPoolExecutor held for good. So the
caller meets its threads only through SimpleQueue and RLock, whose steps it cannot split.
"""

import contextlib
import os
import queue
import threading
from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

from rfsrc.native.affinity import run_on, usable_processors

POLL_SECONDS = 0.05
_STAYING_SECONDS = 0.5

_Result = TypeVar("_Result")


def run_watched(
    calls: Iterable[Callable[[], _Result]], poll: Callable[[], None], cancel: Callable[[], None]
) -> list[_Result]:
    """Make the calls at once, each on a thread, and `poll` on this one until they are done.

    None outlives this function, even after Ctrl-C. `cancel` asks them to end soon; it must
    not fail.
    """
    requests = [_Call(call) for call in calls]
    processors = usable_processors()
    try:
        for request in requests:
            _hand_over(request, processors)
        for request in requests:
            request.wait(poll)
    finally:
        interruption = None
        while True:  # whatever a signal raises: the calls are still using the caller's arrays
            try:
                cancel()
                for request in requests:
                    request.withdraw_or_await()
                break
            except BaseException as error:
                interruption = error
        if interruption:
            raise interruption
    return [request.result() for request in requests]


class Flag:
    """An Event that nobody waits for, and so needs no lock."""

    _raised = False

    def set(self) -> None:
        self._raised = True

    def is_set(self) -> bool:
        return self._raised


class _Call(Generic[_Result]):
    def __init__(self, call: Callable[[], _Result]) -> None:
        self._call = call
        self._claim = threading.RLock()  # the thread's to make the call, or the caller's to stop it
        self._bell: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._outcome: list[_Result | BaseException] = []

    def run(self) -> list[_Result | BaseException]:
        if not self._claim.acquire(blocking=False):
            return []
        try:
            return [self._call()]
        except BaseException as error:
            return [error]

    def report(self, outcome: list[_Result | BaseException]) -> None:
        self._outcome = outcome
        self._bell.put(None)

    def wait(self, poll: Callable[[], None]) -> None:
        """Kept out of the `try`, which a signal in a `while` can skip in Python 3.12 and 3.13."""
        while not self._is_done():
            poll()

    def _is_done(self) -> bool:
        if not self._outcome:
            with contextlib.suppress(queue.Empty):
                self._bell.get(timeout=POLL_SECONDS)
        return bool(self._outcome)

    def withdraw_or_await(self) -> None:
        if not self._claim.acquire(blocking=False):
            self.wait(lambda: None)

    def result(self) -> _Result:
        if isinstance(outcome := self._outcome.pop(), BaseException):
            raise outcome
        return outcome


class _Worker(threading.Thread):
    """Whoever takes one out of `_idle` owns it, and sends it a request or None, which ends it."""

    def __init__(self, first: _Call[Any], processors: set[int]) -> None:
        super().__init__(name="rfsrc", daemon=True)
        self.processors = processors  # which its team inherits
        self.inbox: queue.SimpleQueue[_Call[Any] | None] = queue.SimpleQueue()
        self.inbox.put(first)

    def run(self) -> None:
        while request := self._next_request():
            run_on(self.processors)  # OpenMP may have bound it, or the thread that started it
            outcome = request.run()
            _idle.append(self)  # before the caller wakes, so that its next call finds this thread
            request.report(outcome)
            del request, outcome  # and with them the caller's arrays

    def _next_request(self) -> _Call[Any] | None:
        while True:
            with contextlib.suppress(queue.Empty):
                return self.inbox.get(timeout=_STAYING_SECONDS)
            with contextlib.suppress(ValueError):  # it was taken just now, so a request is coming
                _idle.remove(self)
                return None


def _hand_over(request: _Call[Any], processors: set[int]) -> None:
    with contextlib.suppress(IndexError):
        while (thread := _idle.pop()).processors != processors:
            thread.inbox.put(None)
        thread.inbox.put(request)
        return
    _Worker(request, processors).start()


def _end_idle_threads() -> None:
    with contextlib.suppress(IndexError):
        while thread := _idle.pop():
            thread.inbox.put(None)
            thread.join()


_idle: list[_Worker] = []
if hasattr(os, "register_at_fork"):  # Python warns of a fork while other threads live
    os.register_at_fork(before=_end_idle_threads, after_in_child=_idle.clear)
