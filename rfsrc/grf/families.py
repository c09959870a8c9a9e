"""What a generalized forest's estimates mean, in the terms of the other models' families."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rfsrc.data import Schema, Variable
from rfsrc.data.labels import as_tuple, find_levels
from rfsrc.utils.array_types import Floats


def with_outcomes(schema: Schema, observed: pd.Series | pd.DataFrame) -> tuple[Schema, Floats]:
    """The predictors' schema with columns that the forest predicts, and those columns encoded."""
    outcomes, columns = [], []
    for label, column in pd.DataFrame(observed).items():
        name = ", ".join(map(str, as_tuple(label)))
        if isinstance(column.dtype, pd.CategoricalDtype):
            levels, values = find_levels(column)
            outcomes.append(Variable(name, "factor", levels))
        else:
            values = column.to_numpy(np.float64)
            outcomes.append(Variable(name, "numeric"))
        columns.append(values)
    schema = replace(schema, response="single" if len(outcomes) == 1 else "multivariate")
    return replace(schema, outcomes=tuple(outcomes)), np.array(columns).T


def with_survival(schema: Schema, time: pd.Series, event: pd.Series) -> tuple[Schema, Floats]:
    outcomes = Variable("Y", "numeric"), Variable("D", "numeric", dtype="status")
    schema = replace(schema, response="survival", outcomes=outcomes, causes=(1,))
    return schema, np.array([time, event], dtype=np.float64).T
