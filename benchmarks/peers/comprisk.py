"""comprisk's competing-risk forest; with one cause it is a survival forest."""

from typing import Any

import numpy as np
import pandas as pd
from comprisk import CompetingRiskForest, concordance_index_cr

from benchmarks.job import Job


def grow(job: Job, table: pd.DataFrame) -> tuple[Any, Any]:
    time, status = table["time"].to_numpy(), table["status"].to_numpy(int)
    model = CompetingRiskForest(
        n_estimators=job.ntree,
        max_features=job.mtry,
        min_samples_split=2 * job.nodesize,
        min_samples_leaf=1,
        max_depth=None,
        nsplit=job.nsplit,
        time_grid=150,
        n_jobs=job.threads,
        random_state=job.seed,
    ).fit(job.predictors(table).to_numpy(), time, status)
    risks = [model.predict_oob_risk(cause) for cause in range(1, status.max() + 1)]
    # oob_score would send the rows down the trees a second time.
    for cause, risk in enumerate(risks, start=1):
        concordance_index_cr(status, time, risk, cause=cause)
    if job.importance:
        model.compute_importance(random_state=job.seed)
    return model, np.column_stack(risks)
