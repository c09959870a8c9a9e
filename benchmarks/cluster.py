"""What `executor=` leaves to the caller and sends, and the speed-up that these predict.

    python -m benchmarks.cluster

The tasks of 32 workers run one after another on one thread, pickled both ways, with each part
timed.
"""

import pickle
from collections.abc import Callable
from concurrent.futures import Executor, Future
from time import perf_counter
from typing import Any
from unittest.mock import patch

import rfsrc as rf
from benchmarks.simulate import simulate
from rfsrc.native.runner import Runner

NODES, CORES_A_NODE = 32, 32
BYTES_A_SECOND = 1.25e9  # 10 Gbit/s, all through the caller's one link
TREES = 1024
FITS = [(3_000, True), (20_000, True), (20_000, False)]


class Meter(Executor):
    """Runs each task at once, and keeps the accounts."""

    num_workers = NODES

    def __init__(self) -> None:
        self.sent = self.returned = 0
        self.on_workers = self.in_callers_engine = 0.0
        self._is_in_task = False

    def submit(self, task: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        request = pickle.dumps((task, args, kwargs), protocol=5)
        self._is_in_task, start = True, perf_counter()
        task, args, kwargs = pickle.loads(request)
        reply = pickle.dumps(task(*args, **kwargs), protocol=5)
        self._is_in_task = False
        self.on_workers += perf_counter() - start
        self.sent, self.returned = self.sent + len(request), self.returned + len(reply)
        future: Future[Any] = Future()
        future.set_result(pickle.loads(reply))
        return future

    def timing(self, run: Callable[..., None]) -> Callable[..., None]:
        def timed(*args: Any, **kwargs: Any) -> None:
            start = perf_counter()
            run(*args, **kwargs)
            self.in_callers_engine += 0 if self._is_in_task else perf_counter() - start

        return timed


def measure(n: int, importance: bool) -> list[str]:
    data, meter = simulate("survival", n, 30, seed=1), Meter()

    def seconds(executor: Executor | None, ntree: int = TREES) -> float:
        start, options = perf_counter(), {"importance": importance, "executor": executor}
        rf.rfsrc("Surv(time, status) ~ .", data, ntree, seed=1, cores=1, do_trace=False, **options)
        return perf_counter() - start

    seconds(None, ntree=10)
    local = seconds(None)
    with patch.object(Runner, "run", meter.timing(Runner.run)):
        serial = seconds(meter) - meter.on_workers - meter.in_callers_engine
    projected = (
        serial
        + meter.in_callers_engine / CORES_A_NODE
        + meter.on_workers / (NODES * CORES_A_NODE)
        + (meter.sent + meter.returned) / BYTES_A_SECOND
    )
    return [
        f"n = {n:,}" + importance * ", with importance",
        f"{local:.1f} s",
        f"{serial / local:.1%}",
        f"{meter.in_callers_engine / local:.1%}",
        f"{meter.sent / 1e6:.0f} MB",
        f"{meter.returned / 1e6:.0f} MB",
        f"{local / projected:.0f}x",
    ]


def main() -> None:
    heads = ["Fit", "One core", "Serial", "Caller's threads", "Sent", "Returned", "Projection"]
    for cells in (heads, ["---"] + ["--:"] * 6, *(measure(*fit) for fit in FITS)):
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
