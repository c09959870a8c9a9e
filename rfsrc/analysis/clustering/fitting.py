"""Clustering rows by a forest's distances."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.clustering.designs import Design, Features, real_or_not, sid, unsupervised
from rfsrc.analysis.options import check_options, refuse
from rfsrc.analysis.presets import grow
from rfsrc.forest.fit import Fit
from rfsrc.forest.fitting import DEFAULT_NTREE, rfsrc
from rfsrc.model.families.base import Labelled
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.display import Facts, Printable, Tables
from rfsrc.utils.memory import require_memory

_NOT_FOR_CLUSTERING = ("formula", "na_action", "nimpute", "sample_weights", "clusters", "id")
_METHODS = {
    **{name: name for name in ("sid", "unsupv")},
    **dict.fromkeys(("sh", "sh1", "SH", "SH1"), "sh1"),
    **dict.fromkeys(("sh2", "SH2"), "sh2"),
}


@dataclass(frozen=True, eq=False, repr=False)
class SidClustering(Printable):
    """The clusters, as `sid_clustering` returns them.

    Attributes:
        clustering: Each row's cluster, numbered from 1 in order of appearance. With several values
            of `k` there is a column for each.
        rf: The forest that gave the distances.
        dist: The row x row table of the distances that were clustered.
        sid: For the method "sid", the main features "y" and their interactions "x".
        outcome_names: The names of the forest's outcomes.
        method: The method that was used.
    """

    clustering: Labelled
    rf: Fit
    dist: pd.DataFrame
    sid: dict[str, pd.DataFrame] | None
    outcome_names: list[str]
    method: str

    def _facts(self) -> Facts:
        return {"Sample size": len(self.dist), "Method": self.method, "Trees": self.rf.ntree}

    def _tables(self) -> Tables:
        sizes = {k: own.value_counts() for k, own in pd.DataFrame(self.clustering).items()}
        table = pd.DataFrame(sizes).sort_index().fillna(0).astype(int)
        return [("Cluster sizes:", table.rename_axis(index="cluster", columns="k"))]


def sid_clustering(
    data: Any,
    method: str = "sid",
    k: Any = None,
    *,
    reduce: bool = True,
    ntree: int = DEFAULT_NTREE,
    ntree_reduce: int | Callable[[int, int], float] | None = None,
    fast: bool = False,
    x_no_sid: Any = None,
    use_sid_for_x: bool = True,
    x_only: Any = None,
    y_only: Any = None,
    dist_sharpen: bool = True,
    **options: Any,
) -> SidClustering:
    """Cluster rows by hierarchical clustering on a forest's out-of-bag distances.

    The clustering uses complete linkage.

    Args:
        data: The variables to cluster on, without missing values.
        method: "sid" (staggered interaction data) shifts the variables to disjoint ranges and
            predicts them from their products (Mantero and Ishwaran, 2021). "unsupv" predicts the
            variables from themselves. "sh1" (or "sh") and "sh2" classify the real rows against
            synthetic ones, whose columns are resampled or uniform respectively (Shi and Horvath,
            2006), and use one minus the proximity as the distance.
        k: The number of clusters, or a list of such numbers. The default is 1 to 10.
        reduce: For "sid", first keep only the variables that have hold-out importance in the
            classification of "sh1".
        ntree_reduce: The `ntree` of that call of `holdout_vimp`. The default is 100 for each
            variable.
        fast: Grow the forest on the small subsamples of `rfsrc_fast`.
        x_no_sid: Columns that join the outcomes untransformed, given by name or as a data frame of
            further columns.
        use_sid_for_x: False reverses the roles, and predicts the products from the variables.
        x_only, y_only: For "unsupv", the columns that serve only as predictors, or only as
            outcomes.
        dist_sharpen: For "sid" and "unsupv", replace the distance between two rows by the Euclidean
            distance between their distances to all rows. The time that this takes grows as the cube
            of the number of rows.
        options: Further arguments of `rfsrc`. `distance` or `proximity` can choose trees other than
            the out-of-bag ones.

    The other arguments are as in `rfsrc`.

    Returns:
        A `SidClustering`, whose `clustering` gives each row's cluster.

    Examples:
        >>> import rfsrc as rf
        >>> iris = rf.datasets.load("iris")
        >>> sizes = iris.drop(columns="Species")
        >>> result = rf.sid_clustering(sizes, k=2, reduce=False, ntree=50, seed=1)
        >>> result.clustering.value_counts().to_dict()
        {2: 94, 1: 56}
    """
    check_options(sid_clustering, options, rfsrc, _NOT_FOR_CLUSTERING)
    method = _METHODS[arguments.choice("method", method, list(_METHODS))]
    features, sharpen = Features.of(data), arguments.flag("dist_sharpen", dist_sharpen)
    n, reduce = len(features.index), arguments.flag("reduce", reduce)
    asked = range(1, min(10, n - 1) + 1) if k is None else np.ravel(k).tolist()
    if not (counts := [arguments.whole("k", count, 1, n) for count in asked]):
        raise ValueError("k must hold at least one number of clusters.")
    require_memory(48.0 * n * n, f"Clustering {n:,} rows", "Cluster a sample of them.")
    options |= {"ntree": ntree, "seed": arguments.as_seed(options.get("seed"))}

    swap = not arguments.flag("use_sid_for_x", use_sid_for_x)
    if method != "sid":
        refuse(sid_clustering, 'is for method="sid"', x_no_sid=x_no_sid, use_sid_for_x=not swap)
    if method != "sid" or not reduce:
        refuse(sid_clustering, 'is for method="sid" with reduce=True', ntree_reduce=ntree_reduce)
    if method != "unsupv":
        refuse(sid_clustering, 'is for method="unsupv"', x_only=x_only, y_only=y_only)
    if method == "sid":
        design = sid(features, x_no_sid, swap, reduce, ntree_reduce, options)
    elif method == "unsupv":
        design = unsupervised(features, x_only, y_only)
    else:
        design = real_or_not(features, method == "sh2", options["seed"])

    fit, distances = _distances(design, n, fast, sharpen, options)
    clusters = pd.DataFrame(_cut(distances, counts), features.index, counts)
    return SidClustering(
        clusters.iloc[:, 0] if arguments.is_number(k) else clusters,
        fit,
        pd.DataFrame(distances, features.index, features.index, copy=False),
        design.sid,
        fit.yvar_names,
        method,
    )


def _distances(
    design: Design, n: int, fast: bool, sharpen: bool, options: dict[str, Any]
) -> tuple[Fit, Floats]:
    from scipy.spatial.distance import pdist, squareform

    bag = "inbag" if options.get("bootstrap") == "none" else "oob"
    chosen = options | {design.pairing: options.get(design.pairing) or bag}
    fit = grow(design.formula, design.frame, fast, chosen)
    pairs = getattr(fit, design.pairing).to_numpy()[:n, :n]
    # Two rows that no tree takes together are as far apart as can be.
    distances = np.nan_to_num(pairs if design.pairing == "distance" else 1 - pairs, nan=1.0)
    np.fill_diagonal(distances, 0)
    if sharpen and design.pairing == "distance":
        distances = squareform(pdist(distances))
    return fit, distances


def _cut(distances: Floats, counts: list[int]) -> Integers:
    """Row x count: the clusters that remain after all but the last count - 1 merges."""
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import squareform

    merges = linkage(squareform(distances, checks=False), "complete")
    merges[:, 2] = np.arange(1, len(distances))  # equal heights would merge together
    cuts = (fcluster(merges, len(distances) - count, "distance") for count in counts)
    return np.column_stack([pd.factorize(cut)[0] + 1 for cut in cuts])
