"""How pure clusters are, given the rows' true classes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.alignment import in_order_of
from rfsrc.metrics import inputs
from rfsrc.model.families.base import pretty
from rfsrc.utils import arguments
from rfsrc.utils.display import Facts, Printable, Tables


@dataclass(frozen=True, repr=False)
class SidPerformance(Printable):
    """The impurity of clusters, as `sid_perf_metric` returns it. Pure clusters score 0.

    Attributes:
        result: The impurity.
        measure: Its name, "entropy" or "gini".
        normalized_measure: The impurity, rescaled so that equally mixed classes score 1.
    """

    result: float
    measure: str
    normalized_measure: float

    def _facts(self) -> Facts:
        return {self.measure: pretty(self.result), "normalized": pretty(self.normalized_measure)}

    def _tables(self) -> Tables:
        return []


@arguments.checks_names
def sid_perf_metric(truth: Any, cluster: Any, mode: str = "entropy") -> SidPerformance:
    """Measure how well clusters recover known classes. Lower is better.

    The measure is the mean impurity of the classes within the clusters, weighted by cluster size.

    Args:
        truth: Each row's true class.
        cluster: Each row's cluster.
        mode: "entropy", in bits, or "gini".

    Returns:
        A `SidPerformance`, with the impurity and its normalized form, which is 1 for equally mixed
        classes.

    Examples:
        >>> import rfsrc as rf
        >>> rf.sid_perf_metric(["a", "a", "b", "b"], [1, 1, 2, 2]).result
        0.0
        >>> rf.sid_perf_metric(["a", "a", "b", "b"], [1, 2, 1, 2]).result
        1.0
    """
    mode = arguments.choice("mode", mode, ("entropy", "gini"))
    columns = {"truth": truth, "cluster": in_order_of(truth, "cluster", cluster)}
    codes = {
        name: pd.factorize(inputs.read_labels(name, each))[0] for name, each in columns.items()
    }
    inputs.require_same_rows(**codes)
    pairs = pd.DataFrame(codes).query("truth >= 0 and cluster >= 0")
    if pairs.empty:
        raise ValueError("No row has both a true class and a cluster.")
    sizes = pairs.groupby("cluster")["truth"].transform("size")
    shares = pairs.groupby(["cluster", "truth"])["truth"].transform("size") / sizes
    n_classes = pairs["truth"].nunique()
    if mode == "entropy":
        impurity, most = np.log2(1 / shares).mean(), math.log2(n_classes)
    else:
        impurity, most = (1 - shares).mean(), 1 - 1 / n_classes
    return SidPerformance(float(impurity), mode, float(impurity) / (most or math.nan))
