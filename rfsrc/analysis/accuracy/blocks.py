"""The error of each block of trees on its own."""

from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.extraction import error_scales
from rfsrc.analysis.outcome_selection import require_result
from rfsrc.forest.results import Result
from rfsrc.native.queries import mean_values
from rfsrc.utils import arguments


@arguments.checks_names
def get_mv_error_block(obj: Result, standardize: bool = False) -> dict[str, Any] | None:
    """By outcome, the error of each whole block of `block_size` trees; None if there is no error.

    Each is shaped as `err_rate` is, which in contrast counts all the trees so far.

    Args:
        standardize: Divide a numeric outcome's error by its variance.
    """
    if require_result(obj, "get_mv_error_block").err_rate is None:
        return None
    ensemble = obj._outputs.at_work("get_mv_error_block")
    size = min(obj.block_size or obj.ntree, obj.ntree)
    query, loss = ensemble.scored_query, ensemble.loss
    ends = range(size, obj.ntree + 1, size)
    blocks = (query.of_trees(slice(end - size, end)) for end in ends)
    errors = np.array([loss.errors(mean_values(ensemble.runner, block)) for block in blocks])
    index = pd.Index(list(ends), name="ntree")
    return {
        part.name: part.family.label_errors(errors[:, part.errors] / scale, index, "error")
        for part, scale in zip(obj._family.parts(), error_scales(obj, standardize), strict=True)
    }
