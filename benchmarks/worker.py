"""Time one Python peer on one job: `python -m benchmarks.worker PEER_MODULE FOLDER`.

A peer's module has `grow(job, table)`, which returns its model and out-of-bag predictions, and,
if it enters those races, `read(path)`, `predict(model, rows)`, `subsample(job, model)` and
`partial(job, model, kind, variable, values)`.
"""

import contextlib
import gc
import importlib
import math
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.job import Job, read_table

WARM_UP_ROWS = 200
WARM_UP_TREES = 30
PARTIAL_VALUES = 25


def main(peer: ModuleType, folder: Path) -> None:
    job = Job.read(folder)
    task = _prepare(peer, job, folder)
    gc.collect()
    _reset_peak_memory()
    before = _memory("VmRSS")
    seconds = []
    for _ in range(job.calls):
        start = time.perf_counter()
        kept_alive, predicted = task()
        seconds.append(time.perf_counter() - start)
    result = {"seconds": statistics.median(seconds), "peak": _memory("VmHWM"), "before": before}
    del kept_alive
    pd.DataFrame([result]).to_csv(folder / "result.csv", index=False)
    np.asarray(predicted, dtype=float).T.tofile(folder / "predicted.doubles")


def _prepare(peer: ModuleType, job: Job, folder: Path) -> Callable[[], tuple[Any, Any]]:
    """Do all that is not timed, and return the call that is."""
    if job.task == "read":
        peer.read(folder / "train.csv")
        return lambda: (peer.read(folder / "train.csv"), [])
    train = read_table(folder / "train")
    if job.task == "fit":
        # A small fit first, so that lazy imports and just-in-time compilation are not timed.
        peer.grow(replace(job, ntree=WARM_UP_TREES), train.head(WARM_UP_ROWS))
        return lambda: peer.grow(job, train)
    model, _ = peer.grow(job, train)
    if job.task == "subsample":
        return lambda: (peer.subsample(job, model), [])
    if job.task.startswith("partial."):
        values = np.quantile(train["bili"], np.linspace(0, 1, PARTIAL_VALUES))
        kind = job.task.removeprefix("partial.")
        return lambda: (peer.partial(job, model, kind, "bili", values), [])
    rows = job.predictors(read_table(folder / "new"))
    return lambda: (model, peer.predict(model, rows))


def _reset_peak_memory() -> None:
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def _memory(field: str) -> float:
    """Bytes, as Linux reports them; NaN elsewhere."""
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith(field):
                return 1024 * int(line.split()[1])
    return math.nan


if __name__ == "__main__":
    main(importlib.import_module(sys.argv[1]), Path(sys.argv[2]))
