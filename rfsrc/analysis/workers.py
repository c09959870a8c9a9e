"""Independent tasks, each on one core: on this process's threads, or on a user's executor."""

import queue
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, TypeVar

from rfsrc.native.progress import Progress
from rfsrc.native.runner import Runner

_POLL_SECONDS = 0.05

_Result = TypeVar("_Result")


def check_executor(executor: object) -> Executor | None:
    if executor is None or isinstance(executor, Executor):
        return executor
    hint = " For Dask, pass client.get_executor()." if hasattr(executor, "get_executor") else ""
    raise TypeError(
        f"executor must be a concurrent.futures.Executor; got {type(executor).__name__}.{hint}"
    )


def run_tasks(
    runner: Runner,
    executor: Executor | None,
    label: str,
    task: Callable[[Runner, Any], _Result],
    items: Iterable[Any],
) -> list[_Result]:
    """`task(its runner, item)` for each item, in order. All must pickle, for an executor's sake.

    An error or Ctrl-C cancels the tasks that have not started. Those that have are stopped if they
    are on our own threads, and otherwise left to finish.
    """
    with Progress(label, runner.do_trace) as progress:
        if executor is not None:
            return _gather(executor, task, Runner(1), items, progress)
        stop = threading.Event()
        with ThreadPoolExecutor(runner.threads, "rfsrc") as threads:
            try:
                return _gather(threads, task, Runner(1, stop=stop), items, progress)
            finally:
                stop.set()


def _gather(
    executor: Executor,
    task: Callable[[Runner, Any], _Result],
    runner: Runner,
    items: Iterable[Any],
    progress: Progress,
) -> list[_Result]:
    futures: list[Future[_Result]] = []
    finished: queue.SimpleQueue[Future[_Result]] = queue.SimpleQueue()
    try:
        for item in items:
            futures.append(executor.submit(task, runner, item))
            futures[-1].add_done_callback(finished.put)
        done = 0
        while done < len(futures):
            try:
                future = finished.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                pass
            else:
                future.result()  # a worker's error is raised as soon as it happens
                done += 1
            progress.show(done, len(futures))
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()
