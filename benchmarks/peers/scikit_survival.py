"""scikit-survival's random survival forest."""

from typing import Any

import pandas as pd
from sksurv.ensemble import RandomSurvivalForest
from sksurv.util import Surv

from benchmarks.job import Job
from benchmarks.peers.scikit_learn import settings


def grow(job: Job, table: pd.DataFrame) -> tuple[Any, Any]:
    # It has no out-of-bag curves, so low_memory, which keeps no curves in the nodes, loses nothing.
    model = RandomSurvivalForest(low_memory=True, **settings(job))
    model.fit(job.predictors(table), Surv.from_arrays(table["status"] > 0, table["time"]))
    return model, model.oob_prediction_
