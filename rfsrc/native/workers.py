"""Independent tasks, on this process's threads or on a user's executor. For that, they pickle."""

import queue
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

from rfsrc.native.broadcast import Submit, count_workers, sent_once
from rfsrc.native.progress import Progress
from rfsrc.native.runner import Runner
from rfsrc.native.threads import POLL_SECONDS, Flag, run_watched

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


def shares(executor: Executor, count: int, unit: int = 1, with_rest: bool = False) -> list[slice]:
    """`count` items in runs of whole units, one for each worker. `with_rest` adds a short unit."""
    n_units = -(-count // unit) if with_rest else count // unit
    n_runs = min(n_units, count_workers(executor))
    return [
        slice(n_units * run // n_runs * unit, min(n_units * (run + 1) // n_runs * unit, count))
        for run in range(n_runs)
    ]


def is_open(executor: Executor | None) -> bool:
    """Each kind of executor refuses work in its own way once it has been shut down."""
    try:
        return executor is not None and executor.submit(int).result() == 0
    except Exception:
        return False


def _gather(
    executor: Executor,
    task: Callable[[Runner, Any], _Result],
    runner: Runner,
    items: Iterable[Any],
    progress: Progress,
) -> list[_Result]:
    futures: dict[int, Future[_Result]] = {}
    finished: queue.SimpleQueue[int] = queue.SimpleQueue()
    listed, done = list(items), 0
    resendable = set(range(len(listed)))

    def start(number: int, submit: Submit) -> None:
        futures[number] = submit(runner, listed[number])
        futures[number].add_done_callback(lambda _: finished.put(number))

    with sent_once(executor, task) as submit:
        try:
            for number in range(len(listed)):
                start(number, submit)
            while done < len(listed):
                progress.show(done, len(listed))
                try:
                    number = finished.get(timeout=POLL_SECONDS)
                except queue.Empty:
                    continue
                # Dask gives up an item whose task was lost with all the workers that held it.
                if futures[number].cancelled() and number in resendable:
                    resendable.remove(number)
                    start(number, lambda *arguments: executor.submit(task, *arguments))
                else:
                    futures[number].result()  # a worker's error is raised as soon as it happens
                    done += 1
            progress.show(done, len(listed))
            return [future.result() for future in futures.values()]
        finally:
            for future in futures.values():
                future.cancel()
