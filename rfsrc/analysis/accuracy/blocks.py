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
    """Compute the error of each complete block of `block_size` trees on its own.

    In contrast, `err_rate` is cumulative: it uses all the trees so far.

    Args:
        obj: A fit or a prediction.
        standardize: Divide a numeric outcome's error by its variance.

    Returns:
        A dict from each outcome's name to its errors, which are shaped like `err_rate`; or None if
        the result has no error.

    Examples:
        >>> import rfsrc as rf
        >>> mtcars = rf.datasets.load("mtcars")
        >>> fit = rf.rfsrc("mpg ~ .", mtcars, ntree=50, block_size=25, seed=1)
        >>> rf.get_mv_error_block(fit)["mpg"].round(1).to_dict()
        {25: 9.3, 50: 8.5}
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
