"""R's functions for reading the result of `quantreg`."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from rfsrc.analysis.outcome_selection import warn_if_weighted
from rfsrc.analysis.quantiles.distributions import Quantiles
from rfsrc.analysis.quantiles.results import (
    WithQuantiles,
)
from rfsrc.data.subsets import read_subset
from rfsrc.forest.parameters import probabilities
from rfsrc.utils import arguments


def extract_quantile(o: WithQuantiles) -> dict[str, Quantiles]:
    """Extract the estimated conditional distributions from a result of `quantreg`.

    Args:
        o: A result of `quantreg`.

    Returns:
        A dict from the name of each numeric outcome to its `Quantiles`, which has `quantiles`,
        `prob`, `cdf`, `density` and `yunq`.

    Examples:
        >>> import rfsrc as rf
        >>> airquality = rf.datasets.load("airquality")
        >>> fit = rf.quantreg("Temp ~ Wind + Month", airquality, ntree=50, seed=1)
        >>> cdf = rf.extract_quantile(fit)["Temp"].cdf
        >>> cdf[70].head(2).round(2).tolist()  # the probability of at most 70 degrees
        [0.53, 0.66]
    """
    if not isinstance(o, WithQuantiles):
        raise TypeError(
            f"Expected a result of quantreg(); got {type(o).__name__}. For new rows, call "
            "quantreg(object=fit, newdata=rows)."
        )
    return dict(o._quantiles)


@arguments.checks_names
def get_quantile(o: WithQuantiles, target_prob: Any = None, pretty: bool = True) -> Any:
    """Get each row's conditional quantiles from a result of `quantreg`.

    Args:
        o: A result of `quantreg`.
        target_prob: The probability levels. The default is the result's `prob`, but any others can
            be given.
        pretty: False gives a dict even for one outcome.

    Returns:
        A data frame with a column for each level, labelled like "q.25". Several outcomes give a
        dict of such frames.

    Examples:
        >>> import rfsrc as rf
        >>> airquality = rf.datasets.load("airquality")
        >>> fit = rf.quantreg("Temp ~ Wind + Month", airquality, ntree=50, seed=1)
        >>> rf.get_quantile(fit, [0.1, 0.5, 0.9]).head(2).round()
           q.10  q.50  q.90
        0  62.0  70.0  79.0
        1  60.0  68.0  77.0
    """
    if target_prob is None:
        return _by_outcome(o, pretty, lambda each: each.quantiles.copy())
    levels = probabilities("target_prob", target_prob)
    return _by_outcome(o, pretty, lambda each: each._at(levels))


@arguments.checks_names
def get_quantile_stat(o: WithQuantiles, pretty: bool = True) -> Any:
    """Summarise each row's conditional distribution by its mean, median and standard deviation.

    The mean and the standard deviation are those of the estimated `density`. The arguments are as
    in `get_quantile`.

    Returns:
        A data frame with the columns "mean", "median" and "std". Several outcomes give a dict of
        such frames.

    Examples:
        >>> import rfsrc as rf
        >>> airquality = rf.datasets.load("airquality")
        >>> fit = rf.quantreg("Temp ~ Wind + Month", airquality, ntree=50, seed=1)
        >>> rf.get_quantile_stat(fit).head(2).round()
           mean  median  std
        0  70.0    70.0  6.0
        1  68.0    68.0  6.0
    """
    return _by_outcome(o, pretty, Quantiles._moments)


@arguments.checks_names
def get_quantile_crps(
    o: WithQuantiles, pretty: bool = True, subset: Any = None, standardize: bool = True
) -> Any:
    """Compute the continuous ranked probability score (CRPS) of a quantile forest.

    It measures the accuracy of the whole predicted distribution, and lower is better. It is the
    Brier score of the predicted distribution function, integrated up to each value y.

    Args:
        subset: The rows to use, as a mask, positions or labels. Rows without the outcome are always
            left out.
        standardize: Divide by the length of the range of integration.

    The other arguments are as in `get_quantile`.

    Returns:
        A data frame with the columns "y" and "crps", whose last row has the overall score. Several
        outcomes give a dict of such frames.

    Examples:
        >>> import rfsrc as rf
        >>> airquality = rf.datasets.load("airquality")
        >>> fit = rf.quantreg("Temp ~ Wind + Month", airquality, ntree=50, seed=1)
        >>> rf.get_quantile_crps(fit).tail(1).round(2)
               y  crps
        39  97.0  0.09
    """
    standardize = arguments.flag("standardize", standardize)

    def curve(each: Quantiles) -> pd.DataFrame:
        require_outcome(o, "The CRPS")
        warn_if_weighted(o, "The CRPS")
        crps, _ = each._losses((), read_subset(subset, o._outputs.labels))
        scaled = each._standardized(crps) if standardize else crps
        return pd.DataFrame({"y": each.yunq, "crps": scaled})

    return _by_outcome(o, pretty, curve)


def require_outcome(o: WithQuantiles, purpose: str) -> None:
    if o.yvar is None:
        raise ValueError(f"{purpose} needs the outcome, and the rows that were predicted lack it.")


def _by_outcome(
    o: WithQuantiles, pretty: object, table: Callable[[Quantiles], pd.DataFrame]
) -> Any:
    pretty = arguments.flag("pretty", pretty)
    tables = {name: table(each) for name, each in extract_quantile(o).items()}
    return next(iter(tables.values())) if pretty and len(tables) == 1 else tables
