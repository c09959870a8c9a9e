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
    """By numeric outcome: its `quantiles`, `prob`, `cdf`, `density` and `yunq`."""
    if not isinstance(o, WithQuantiles):
        raise TypeError(
            f"Expected a result of quantreg(); got {type(o).__name__}. For new rows, call "
            "quantreg(object=fit, newdata=rows)."
        )
    return dict(o._quantiles)


@arguments.checks_names
def get_quantile(o: WithQuantiles, target_prob: Any = None, pretty: bool = True) -> Any:
    """Row x level, with labels such as "q.25". Several outcomes give a dict of such frames.

    Args:
        target_prob: Any levels, whether or not they are among the result's `prob`, the default.
        pretty: False gives a dict for one outcome too.
    """
    if target_prob is None:
        return _by_outcome(o, pretty, lambda each: each.quantiles.copy())
    levels = probabilities("target_prob", target_prob)
    return _by_outcome(o, pretty, lambda each: each._at(levels))


@arguments.checks_names
def get_quantile_stat(o: WithQuantiles, pretty: bool = True) -> Any:
    """Each row's median, and the mean and standard deviation of its `density`."""
    return _by_outcome(o, pretty, Quantiles._moments)


@arguments.checks_names
def get_quantile_crps(
    o: WithQuantiles, pretty: bool = True, subset: Any = None, standardize: bool = True
) -> Any:
    """The continuous ranked probability score: the cdf's Brier score, integrated up to each y.

    Args:
        subset: The rows to use: a mask, positions or labels. Those without the outcome never are.
        standardize: Divide by the length of the range that has been integrated over.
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
