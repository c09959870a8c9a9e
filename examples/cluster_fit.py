"""Grow one forest on many nodes: MPI between them, and OpenMP within each.

    mpiexec -n 3 python -m mpi4py.futures examples/cluster_fit.py pbc.rfsrc

Rank 0 runs this script and the others are its workers. cluster_fit.slurm submits it as a job.
"""

import sys

from mpi4py.futures import MPIPoolExecutor

import rfsrc as rf


def main(model_path: str) -> None:
    pbc = rf.datasets.load("pbc")
    with MPIPoolExecutor() as nodes:
        fit = rf.rfsrc(
            "Surv(days, status) ~ .", pbc, ntree=1024, importance=True, seed=1, executor=nodes
        )
        rf.save(fit, model_path)
        print(fit)
        print(rf.subsample(fit, B=25, seed=1, executor=nodes))


if __name__ == "__main__":
    main(sys.argv[1])
