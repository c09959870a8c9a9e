"""Sending a task, and the data that it holds, to an executor's workers just once.

Dask and MPI can pass it on from worker to worker. Any other executor is sent it with each item.
"""

import contextlib
import functools
import sys
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import Any

Submit = Callable[..., Future[Any]]

_USUAL_WORKERS = 8
_received: dict[str, Callable[..., Any]] = {}  # on an MPI worker
_collective = threading.Lock()


def count_workers(executor: Any) -> int:
    """The Executor interface does not say, so this asks mpi4py's, Dask's and Python's own way."""
    if hasattr(executor, "_client"):
        return sum(executor._client.nthreads().values()) or _USUAL_WORKERS
    return (
        getattr(executor, "num_workers", 0)
        or getattr(executor, "_max_workers", 0)
        or _USUAL_WORKERS
    )


@contextlib.contextmanager
def sent_once(executor: Executor, task: Callable[..., Any]) -> Iterator[Submit]:
    """Gives a function that submits the task with some arguments."""
    mpi = sys.modules.get("mpi4py.futures")
    if mpi and isinstance(executor, mpi.MPIPoolExecutor) and count_workers(executor) > 1:
        with _broadcast(executor, task) as token:
            yield functools.partial(executor.submit, _call_received, token)
    elif (scattered := _scatter(executor, task)) is not None:
        yield functools.partial(executor.submit, _call, scattered)
    else:
        yield functools.partial(executor.submit, task)


def _scatter(executor: Any, task: Callable[..., Any]) -> Any:
    """None unless it is Dask's, with workers that all stay up until they have the task."""
    if not hasattr(executor, "_client") or not executor._client.nthreads():
        return None
    with contextlib.suppress(OSError, KeyError, ValueError):
        return executor._client.scatter(task, broadcast=True, hash=False)
    return None


def _call(task: Callable[..., Any], *arguments: Any) -> Any:
    return task(*arguments)


@contextlib.contextmanager
def _broadcast(executor: Executor, task: Callable[..., Any]) -> Iterator[str]:
    from mpi4py import MPI

    # Pickled here, since a failure on its way would leave the other workers waiting.
    token, content = uuid.uuid4().hex, MPI.pickle.dumps(task)
    receipts = _on_every_worker(executor, _receive, token, content)
    del content
    try:
        for each in receipts:
            each.result()
        yield token
    finally:
        releases = _on_every_worker(executor, _release, token)
    for each in releases:
        each.result()


def _on_every_worker(
    executor: Executor, step: Callable[..., None], token: str, content: bytes | None = None
) -> list[Future[None]]:
    """A worker stays in the step until all are there, so each takes one. None may be cancelled."""
    with _collective:
        contents = [content, *[None] * (count_workers(executor) - 1)]
        return [executor.submit(step, token, each) for each in contents]


def _receive(token: str, content: bytes | None) -> None:
    from mpi4py import MPI, futures
    from mpi4py.util import pkl5

    workers = pkl5.Intracomm(futures.get_comm_workers())
    root = workers.allgather(content is not None).index(True)
    _received[token] = MPI.pickle.loads(workers.bcast(content, root) or b"")


def _release(token: str, _: None) -> None:
    from mpi4py import futures

    futures.get_comm_workers().Barrier()
    _received.pop(token, None)


def _call_received(token: str, *arguments: Any) -> Any:
    return _received[token](*arguments)
