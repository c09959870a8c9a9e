"""A fit on Dask and on MPI processes of this machine, and a projection for a cluster.

Run `python -m benchmarks.cluster`. docs/cluster.md explains the tables.
"""

import argparse
import math
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import Executor, Future
from time import perf_counter
from typing import Any
from unittest.mock import patch

import rfsrc as rf
from benchmarks.simulate import simulate
from rfsrc.forest import distributed, fit_routes
from rfsrc.native.runner import Runner

FORMULA = "Surv(time, status) ~ ."
OPTIONS = {"importance": True, "seed": 1, "cores": 1, "do_trace": False}
NODES, CORES_A_NODE, BYTES_A_SECOND = 32, 32, 1.25e9
ROWS, COLUMNS, TREES, TREES_A_RUN = 500_000, 1000, 10_000, 40


def on_loopback(name: str, executor: Executor) -> None:
    data, returned, visit = simulate("survival", 10_000, 30, seed=1), [], distributed._visit
    rf.rfsrc(FORMULA, data[:200], 40, executor=executor, **OPTIONS)  # the workers' imports
    start, local = perf_counter(), rf.rfsrc(FORMULA, data, 400, **OPTIONS)
    alone, size = perf_counter() - start, len(pickle.dumps(local.forest.trees))

    def noting(*arguments: Any) -> Any:
        returned[:] = visit(*arguments)
        return list(returned)

    with tempfile.TemporaryDirectory() as folder, patch.object(distributed, "_visit", noting):
        ways = {"Returned": {}, "`forest=False`": {"forest": False}, "`shards`": {"shards": folder}}
        for way, options in ways.items():
            start = perf_counter()
            fit = rf.rfsrc(FORMULA, data, 400, executor=executor, **OPTIONS | options)
            gain, share = alone / (perf_counter() - start), len(pickle.dumps(returned)) / size
            gap = (fit.predicted_oob / local.predicted_oob - 1).abs().max()
            print(f"| {name} | {way} | {gain:.1f} | {share:.1%} | {gap:.0e} |", flush=True)


def on_dask() -> None:
    from distributed import Client

    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        on_loopback("Dask", client.get_executor())


def on_mpi() -> None:
    from mpi4py.futures import MPIPoolExecutor

    with MPIPoolExecutor() as executor:
        on_loopback("MPI", executor)


class Meter(Executor):
    """One worker in this process, with its task pickled both ways, and the accounts of it."""

    num_workers = 1
    sent = returned = 0
    in_task = in_engine = 0.0

    def submit(self, task: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        request, run = pickle.dumps((task, args, kwargs), protocol=5), Runner.run

        def timed(*args: Any, **kwargs: Any) -> None:
            start = perf_counter()
            run(*args, **kwargs)
            self.in_engine += perf_counter() - start

        start = perf_counter()
        with patch.object(Runner, "run", timed):
            task, args, kwargs = pickle.loads(request)
            reply = pickle.dumps(task(*args, **kwargs), protocol=5)
        self.in_task, self.sent, self.returned = perf_counter() - start, len(request), len(reply)
        future: Future[Any] = Future()
        future.set_result(pickle.loads(reply))
        return future


def project(n: int, ntree: int = 20) -> None:
    """Every part is measured on n rows, and taken to grow in proportion to them."""
    data, meter, ranking = simulate("survival", n, COLUMNS, seed=1), Meter(), Meter()
    rf.rfsrc(FORMULA, data, 1, nodedepth=0, executor=ranking, **OPTIONS | {"importance": False})
    start = perf_counter()
    with patch.object(fit_routes, "LARGEST_RETURNED", 0):  # as at the full size
        rf.rfsrc(FORMULA, data, ntree, forest=False, executor=meter, **OPTIONS)
    by_caller, a_tree = (
        perf_counter() - start - meter.in_task,
        (meter.in_engine - ranking.in_engine) / ntree,
    )
    most_trees = math.ceil(TREES / TREES_A_RUN / NODES) * TREES_A_RUN
    transfers = (1 + math.log2(NODES)) * meter.sent + 3 * NODES * meter.returned
    parts = {
        "The caller: encoding, pickling and scoring": by_caller,
        "The network": transfers / BYTES_A_SECOND,
        "A worker's one thread: unpickling": meter.in_task - meter.in_engine,
        "A worker's threads": (ranking.in_engine + most_trees * a_tree) / CORES_A_NODE,
    }
    print("\n| Part | Projected seconds |\n|---|--:|")
    for name, seconds in parts.items():
        print(f"| {name} | {seconds * ROWS / n:,.0f} |")
    alone = ranking.in_engine + TREES * a_tree
    print(f"\nOne core: {alone * ROWS / n:,.0f} s. Speed-up: {alone / sum(parts.values()):.0f}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["loopback", "projection", "mpi-rank"])
    parser.add_argument("--rows", type=int, default=50_000, help="that the projection measures")
    options = parser.parse_args()
    if options.part == "mpi-rank":
        return on_mpi()
    if options.part != "projection":
        print(
            "| Workers | Trees | Speed-up | Returned | Largest difference |\n|---|---|--:|--:|--:|"
        )
        on_dask()
        ranks = [sys.executable, "-m", "mpi4py.futures", "-m", "benchmarks.cluster", "mpi-rank"]
        path = os.pathsep.join([f"{sys.prefix}/bin", *os.get_exec_path()])
        subprocess.run(["mpiexec", "-n", "3", *ranks], env=os.environ | {"PATH": path}, check=True)
    if options.part != "loopback":
        project(options.rows)


if __name__ == "__main__":
    main()
