"""rfsrc."""

from typing import Any

import numpy as np
import pandas as pd

import rfsrc as rf
from benchmarks.job import Job

CURVES = {"survival": ["survival_oob", "chf_oob"], "competing": ["cif_oob", "chf_oob"]}


def grow(job: Job, table: pd.DataFrame) -> tuple[Any, Any]:
    if job.generalized:
        return _grow_generalized(job, table)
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
    if job.printed:
        str(fit)
    predicted = np.asarray(fit.predicted_oob)
    return fit, predicted.argmax(axis=1) if job.family == "classification" else predicted


def _grow_generalized(job: Job, table: pd.DataFrame) -> tuple[Any, Any]:
    kind, treatment = (
        (rf.grf.causal_forest, [table["w"]])
        if job.family == "causal"
        else (rf.grf.regression_forest, [])
    )
    forest = kind(
        job.predictors(table),
        table["y"],
        *treatment,
        num_trees=job.ntree,
        mtry=job.mtry,
        min_node_size=job.nodesize,
        num_threads=job.threads,
        seed=job.seed,
    )
    return forest, forest.predict().predictions


read = rf.read_data


def predict(fit: Any, rows: pd.DataFrame) -> Any:
    return fit.predict(rows).predicted


def subsample(job: Job, fit: Any) -> Any:
    return rf.subsample(fit, B=100, cores=job.threads)


def partial(job: Job, fit: Any, kind: str, variable: str, values: np.ndarray) -> Any:
    return rf.partial(fit, variable, values, partial_type=kind, cores=job.threads)
