"""rfsrc."""

from typing import Any

import numpy as np
import pandas as pd

import rfsrc as rf
from benchmarks.job import Job

CURVES = {"survival": ["survival_oob", "chf_oob"], "competing": ["cif_oob", "chf_oob"]}


def grow(job: Job, table: pd.DataFrame) -> tuple[Any, Any]:
    # Results may be computed on first use, so each one is read while the clock runs.
    results = ["error"]
    options: dict[str, Any] = {}
    if job.read_curves:
        results += CURVES.get(job.family, [])
    if job.importance:
        options["importance"] = "permute"
        results.append("importance")
    fit = rf.rfsrc(
        job.formula,
        table,
        ntree=job.ntree,
        mtry=job.mtry,
        nodesize=job.nodesize,
        nsplit=job.nsplit,
        na_action="na.impute" if job.impute else "na.omit",
        cores=job.threads,
        seed=job.seed,
        **options,
    )
    for name in results:
        getattr(fit, name)
    predicted = np.asarray(fit.predicted_oob)
    return fit, predicted.argmax(axis=1) if job.family == "classification" else predicted


def predict(fit: Any, rows: pd.DataFrame) -> Any:
    return fit.predict(rows).predicted


def subsample(job: Job, fit: Any) -> Any:
    return rf.subsample(fit, B=100, cores=job.threads)


def partial(job: Job, fit: Any, kind: str, variable: str, values: np.ndarray) -> Any:
    return rf.partial(fit, variable, values, partial_type=kind, cores=job.threads)
