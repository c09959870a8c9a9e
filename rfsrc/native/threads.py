"""The threads that long calls run on.

Off the caller's thread, a call leaves that free to take Ctrl-C. OpenMP's team then belongs to a
thread that no forked child inherits, so the child does not wait for a team that it lacks.

A new team takes milliseconds to spread over the processors, so a thread stays for a moment after
its call, to take the next one with the same team.

Ctrl-C can leave the lock inside a Future, an Event or a ThreadPoolExecutor held for good. So the
caller meets its threads only through SimpleQueue and Lock, whose steps it cannot split.
"""

import contextlib
import os
import queue
import threading
from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

POLL_SECONDS = 0.05
_STAYING_SECONDS = 0.5

_Result = TypeVar("_Result")


def run_watched(
    calls: Iterable[Callable[[], _Result]], poll: Callable[[], None], cancel: Callable[[], None]
) -> list[_Result]:
    """Make the calls at once, each on a thread, and `poll` on this one until they are done.

    None outlives this function, even after Ctrl-C. `cancel` asks them to end soon.
    """
    errands = [_Errand(call) for call in calls]
    try:
        for errand in errands:
            _free_thread().inbox.put(errand)
        for errand in errands:
            while not errand.wait():
                poll()
    finally:
        cancel()
        for errand in errands:
            errand.withdraw_or_await()
    return [errand.result() for errand in errands]


class _Errand(Generic[_Result]):
    def __init__(self, call: Callable[[], _Result]) -> None:
        self._call = call
        self._claim = threading.Lock()  # the thread's to make the call, or the caller's to stop it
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

    def wait(self) -> bool:
        """Whether the call is done, after a short wait if it is not."""
        if not self._outcome:
            with contextlib.suppress(queue.Empty):
                self._bell.get(timeout=POLL_SECONDS)
        return bool(self._outcome)

    def withdraw_or_await(self) -> None:
        withdrawn = self._claim.acquire(blocking=False)
        while not (withdrawn or self._outcome):  # the call is still using the caller's arrays
            with contextlib.suppress(KeyboardInterrupt):
                self.wait()

    def result(self) -> _Result:
        if isinstance(outcome := self._outcome.pop(), BaseException):
            raise outcome
        return outcome


class _Worker(threading.Thread):
    """Whoever takes one out of `_idle` owns it, and sends it an errand or None, which ends it."""

    def __init__(self) -> None:
        super().__init__(name="rfsrc", daemon=True)
        self.inbox: queue.SimpleQueue[_Errand[Any] | None] = queue.SimpleQueue()

    def run(self) -> None:
        while errand := self._next_errand():
            outcome = errand.run()
            _idle.append(self)  # before the caller wakes, so that its next call finds this thread
            errand.report(outcome)
            del errand, outcome  # and with them the caller's arrays

    def _next_errand(self) -> _Errand[Any] | None:
        while True:
            with contextlib.suppress(queue.Empty):
                return self.inbox.get(timeout=_STAYING_SECONDS)
            with contextlib.suppress(ValueError):  # it was taken just now, so an errand is coming
                _idle.remove(self)
                return None


def _free_thread() -> _Worker:
    try:
        return _idle.pop()
    except IndexError:
        thread = _Worker()
        thread.start()
        return thread


def _end_idle_threads() -> None:
    with contextlib.suppress(IndexError):
        while thread := _idle.pop():
            thread.inbox.put(None)
            thread.join()


_idle: list[_Worker] = []
if hasattr(os, "register_at_fork"):  # Python warns of a fork while other threads live
    os.register_at_fork(before=_end_idle_threads, after_in_child=_idle.clear)
