"""scikit-learn's random forests."""

from types import ModuleType
from typing import Any

import pandas as pd
from sklearn import ensemble

from benchmarks.job import OUTCOMES, Job


def settings(job: Job) -> dict[str, Any]:
    """A full bootstrap holds 63.2% of the rows, the share that randomForestSRC draws."""
    return {
        "n_estimators": job.ntree,
        "max_features": job.mtry,
        "min_samples_split": 2 * job.nodesize,
        "min_samples_leaf": 1,
        "oob_score": True,
        "n_jobs": job.threads,
        "random_state": job.seed,
    }


def grow(job: Job, table: pd.DataFrame, forests: ModuleType = ensemble) -> tuple[Any, Any]:
    x, y = job.predictors(table), table[OUTCOMES[job.family]].to_numpy().squeeze()
    if job.family == "classification":
        model = forests.RandomForestClassifier(**settings(job)).fit(x, y)
        return model, model.oob_decision_function_.argmax(axis=1)
    model = forests.RandomForestRegressor(**settings(job)).fit(x, y)
    return model, model.oob_prediction_


def predict(model: Any, rows: pd.DataFrame) -> Any:
    return model.predict(rows)
