"""oneDAL's random forests, through scikit-learn-intelex."""

from typing import Any

import pandas as pd
import sklearnex.ensemble

from benchmarks.job import Job
from benchmarks.peers import scikit_learn

predict = scikit_learn.predict


def grow(job: Job, table: pd.DataFrame) -> tuple[Any, Any]:
    model, predicted = scikit_learn.grow(job, table, sklearnex.ensemble)
    if not hasattr(model, "_onedal_estimator"):
        raise RuntimeError("scikit-learn-intelex fell back to scikit-learn")
    return model, predicted
