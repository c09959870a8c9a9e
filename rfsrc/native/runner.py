"""Runs a call into the engine, with threads, progress and Ctrl-C."""

import os
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from rfsrc.native.library import ffi, lib
from rfsrc.native.progress import Progress
from rfsrc.native.thread_count import count_processors, default_threads
from rfsrc.native.threads import Flag, run_watched
from rfsrc.utils.arguments import between, is_number, whole

MOST_THREADS = 1024
_SMALL_WORK = 20_000  # row-tree visits that take less time than waking threads


@dataclass(frozen=True)
class Runner:
    """How to run: `cores`, `do_trace` and `executor` as the user gave them, and a stop signal."""

    cores: int | None = None
    do_trace: float | None = False
    stop: Flag | None = field(default=None, compare=False)
    executor: Executor | None = None

    @classmethod
    def checked(cls, cores: Any, do_trace: Any, executor: object = None) -> Self:
        if cores is not None:
            cores = check_cores("cores", cores)
        if isinstance(do_trace, bool | np.bool_) or (is_number(do_trace) and do_trace == 0):
            do_trace = bool(do_trace)
        elif do_trace is not None:
            do_trace = between("do_trace", do_trace, 0)
        if executor is not None and not isinstance(executor, Executor):
            hint = (
                " For Dask, pass client.get_executor()."
                if hasattr(executor, "get_executor")
                else ""
            )
            raise TypeError(
                "executor must be a concurrent.futures.Executor; "
                f"got {type(executor).__name__}.{hint}"
            )
        return cls(cores, do_trace, executor=executor)

    def for_later(self) -> Self:
        """For work after the call: the executor may be gone by then, and no bar was asked for."""
        return type(self)(self.cores)

    @property
    def threads(self) -> int:
        chosen = self.cores or _cores_from_environment()
        if chosen is None:
            return min(default_threads(), MOST_THREADS)
        return chosen if chosen > 0 else count_processors()

    def run(
        self, function: Callable[..., int], *args: Any, work: float, label: str | None = None
    ) -> None:
        """Call `function(job, *args)`, where `work` is about how many row-tree visits it makes."""
        if self.stop is not None and self.stop.is_set():  # a short call ends before it is polled
            check_status(lib.RF_CANCELLED)
        job = ffi.new("RfJob *", {"threads": 1 if work < _SMALL_WORK else self.threads})
        with Progress(label, self.do_trace) as progress:
            if work < _SMALL_WORK:
                status = function(job, *args)
            else:
                status = self._watch(job, lambda: function(job, *args), progress)
            progress.show(job.done, job.total)
        check_status(status)

    def _watch(self, job: Any, call: Callable[[], int], progress: Progress) -> int:
        def poll() -> None:
            job.cancel = self.stop is not None and self.stop.is_set()
            progress.show(job.done, job.total)

        def cancel() -> None:
            job.cancel = True

        return run_watched([call], poll, cancel)[0]


def check_status(status: int) -> None:
    if status == lib.RF_NO_MEMORY:
        raise MemoryError("The engine ran out of memory. Use fewer trees, rows or cores.")
    if status == lib.RF_CANCELLED:
        raise InterruptedError("The work was cancelled.")
    if status != lib.RF_OK:
        raise ValueError("The engine has no split rule or leaf estimator of that name.")


def check_cores(name: str, cores: Any) -> int:
    """As in R, a negative number asks for every processor."""
    count = whole(name, cores, -1, MOST_THREADS)
    if count == 0:
        raise ValueError(f"{name} must be at least 1, or -1 for every processor; got 0.")
    return count


def _cores_from_environment() -> int | None:
    if not (text := os.environ.get("RF_CORES", "").strip()):
        return None
    if not text.removeprefix("-").isdecimal():
        raise ValueError(f"RF_CORES must be a whole number; got {text!r}.")
    return check_cores("RF_CORES", max(int(text), -1))
