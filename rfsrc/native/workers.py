"""Independent tasks, on this process's threads or on a user's executor. For that, they pickle."""

import queue
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

from rfsrc.native.progress import Progress
from rfsrc.native.runner import Runner
from rfsrc.native.threads import POLL_SECONDS, Flag, run_watched

_USUAL_WORKERS = 8

_Result = TypeVar("_Result")


def run_tasks(
    runner: Runner, label: str, task: Callable[[Runner, Any], _Result], items: Iterable[Any]
) -> list[_Result]:
    """`task(its runner, item)` for each item, in order, each on one core.

    An error or Ctrl-C cancels the tasks that have not started. Those that have are stopped if they
    are on our own threads, and otherwise left to finish.
    """
    with Progress(label, runner.do_trace) as progress:
        if runner.executor is not None:
            return _gather(runner.executor, task, Runner(1), items, progress)
        return _on_threads(runner.threads, task, items, progress)


def _on_threads(
    n_threads: int, task: Callable[[Runner, Any], _Result], items: Iterable[Any], progress: Progress
) -> list[_Result]:
    waiting, stop = deque(enumerate(items)), Flag()
    count, runner = len(waiting), Runner(1, stop=stop)
    results: dict[int, _Result] = {}
    errors: list[Exception] = []

    def work() -> None:
        while not stop.is_set():
            try:
                number, item = waiting.popleft()
            except IndexError:
                return
            try:
                results[number] = task(runner, item)
            except Exception as error:
                errors.append(error)  # the first is the cause, and the others are cancellations
                stop.set()

    def show() -> None:
        progress.show(len(results), count)

    run_watched([work] * min(n_threads, count), show, stop.set)
    if errors:
        raise errors[0]
    show()
    return [results[number] for number in range(count)]


def share_out(
    executor: Executor,
    runner: Runner,
    label: str,
    task: Callable[[Runner, Any], _Result],
    items: Iterable[Any],
) -> list[_Result]:
    """The same for large tasks, which each use the `cores` of the worker that runs them."""
    with Progress(label, runner.do_trace) as progress:
        return _gather(executor, task, Runner(runner.cores), items, progress)


def shares(executor: Executor, count: int, unit: int = 1) -> list[slice]:
    """`count` items in runs of whole units: one for each worker, as each is sent the data."""
    n_units = count // unit
    n_runs = min(n_units, _count_workers(executor))
    return [
        slice(n_units * run // n_runs * unit, n_units * (run + 1) // n_runs * unit)
        for run in range(n_runs)
    ]


def _count_workers(executor: Any) -> int:
    """The Executor interface does not say, so this asks mpi4py's, Dask's and Python's own way."""
    if hasattr(executor, "_client"):
        return sum(executor._client.nthreads().values()) or _USUAL_WORKERS
    return (
        getattr(executor, "num_workers", 0)
        or getattr(executor, "_max_workers", 0)
        or _USUAL_WORKERS
    )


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
                future = finished.get(timeout=POLL_SECONDS)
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
