"""Average treatment effects within groups, and a test of their difference."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.alignment import RowLabels, only_column
from rfsrc.data.labels import listing
from rfsrc.grf.base import Forest, require_type
from rfsrc.grf.causal import InstrumentalForest
from rfsrc.grf.estimates import Estimates, Means, each_with_each, p_value_text
from rfsrc.grf.sample import read_labels
from rfsrc.grf.scores import ONE_EFFECT, Scoring
from rfsrc.grf.slopes import MultiArmCausalForest
from rfsrc.grf.subset import Subset
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Mask
from rfsrc.utils.display import Tables
from rfsrc.utils.memory import require_memory


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupEffects(Estimates):
    """Average treatment effects by group, as `effects_by_group` returns them.

    Attributes:
        estimate, std_err: Series by group or, with several arms, by group and contrast.
        differences: Each group's effect less that of the first group, as an `Estimates`.
        test: The test that all the groups have the same effect, with a row for each contrast. Its
            columns are `F`, the degrees of freedom `df1` and `df2`, and `p_value`.
    """

    test: pd.DataFrame

    def _tables(self) -> Tables:
        shown = self.test.assign(p_value=self.test["p_value"].map(p_value_text))
        return [*super()._tables(), ("Test of equal effects", shown)]


@arguments.checks_names
def effects_by_group(
    forest: Forest,
    groups: Any,
    *,
    subset: Any = None,
    debiasing_weights: Any = None,
    compliance_score: Any = None,
    num_trees_for_weights: int = 500,
) -> GroupEffects:
    """Estimate the average treatment effect in each group, and test whether the effects differ.

    Each estimate is that of `average_treatment_effect` for the group's rows. The test is Welch's
    analysis of variance of the doubly robust scores, and is cluster-robust.

    Args:
        groups: Each training row's group. It must have been known before treatment, and should be
            a function of X.

    The other arguments are as in `get_scores`.

    Returns:
        A `GroupEffects`, with the estimates, their `differences` and the `test`.

    Examples:
        >>> from rfsrc import grf
        >>> data = grf.generate_causal_data(1000, 3, sigma_tau=1, seed=1)
        >>> forest = grf.causal_forest(data.X, data.Y, data.W, num_trees=200, seed=1)
        >>> effects = grf.effects_by_group(forest, data.X[:, 0] > 0)
        >>> effects.estimate.round(1).to_dict(), bool(effects.test.loc["effect", "p_value"] < 0.001)
        ({False: 0.2, True: 1.5}, True)
    """
    require_type("effects_by_group", forest, *ONE_EFFECT, MultiArmCausalForest)
    given = Subset.checked(forest, subset)
    scoring = Scoring.checked(given, debiasing_weights, compliance_score, num_trees_for_weights)
    rows = given.where(True)
    labels = _checked_groups(given.spread_out("groups", groups).iloc[rows.rows], rows)
    names, codes = labels.cat.categories.rename("group"), labels.cat.codes.to_numpy()
    scores = scoring.scores(rows).reshape(len(codes), -1)
    require_memory(24.0 * scores.size * len(names), "The groups' scores", "Use fewer groups.")
    members = [codes == at for at in range(len(names))]
    parts = [Means.of(scores, rows.weights * inside, rows.units) for inside in members]
    influence = np.hstack([each.influence for each in parts])
    means, contrasts = (
        Means(np.ravel([each.values for each in parts]), influence),
        forest._columns(),
    )
    index = names if contrasts is None else each_with_each(names, contrasts)
    sizes = np.array([len(np.unique(rows.units[inside])) for inside in members])
    tests = [
        _welch(means, np.arange(at, len(index), scores.shape[1]), sizes)
        for at in range(scores.shape[1])
    ]
    test = pd.DataFrame(tests, ["effect"] if contrasts is None else contrasts)
    title = "Average treatment effects"
    return GroupEffects(*means.labelled(index), means.against_first(index), title, test=test)


def _checked_groups(given: pd.DataFrame, rows: Subset) -> pd.Series:
    column = only_column("groups", given).reset_index(drop=True)
    if n_missing := column.isna().sum():
        raise ValueError(
            f"groups is missing in {n_missing} row(s). Give them a group of their own, or leave "
            "them out with subset."
        )
    groups = read_labels(RowLabels(column.index), "groups", column)
    if len(groups.cat.categories) < 2:
        raise ValueError("groups must take at least two values. Use average_treatment_effect.")
    if (small := _are_too_small(groups, rows)).any():
        raise ValueError(
            f"The group(s) {listing(groups.cat.categories[small].tolist())} do not have two rows "
            "or clusters in each treatment arm. Merge them with others, or leave them out with "
            "subset. To group by a number, use pandas.qcut."
        )
    return groups


def _are_too_small(groups: pd.Series, rows: Subset) -> Mask:
    forest: Any = rows.forest
    arms = forest.Z_orig if isinstance(forest, InstrumentalForest) else forest.W_orig
    keys = [groups]
    if isinstance(forest, MultiArmCausalForest) or arms.nunique() == 2:
        keys.append(arms.astype("category").iloc[rows.rows].reset_index(drop=True))
    counts = pd.Series(rows.units).groupby(keys, observed=False).nunique().to_numpy()
    small: Mask = np.asarray((counts.reshape(len(groups.cat.categories), -1) < 2).any(axis=1))
    return small


def _welch(means: Means, columns: Any, sizes: Floats) -> dict[str, float]:
    """Wald's statistic, with Welch's (1951) allowance for variances from few units."""
    from scipy.stats import f

    k, gaps = len(columns), means.differences(columns[1:], columns[:1])
    covariance = gaps.influence.T @ gaps.influence
    wald = gaps.values @ np.linalg.pinv(covariance, hermitian=True) @ gaps.values
    with np.errstate(divide="ignore", invalid="ignore"):
        precisions = means.std_err[columns] ** -2.0
        doubt = ((1 - precisions / precisions.sum()) ** 2 / (sizes - 1)).sum()
    statistic = wald / (k - 1) / (1 + 2 * (k - 2) * doubt / (k**2 - 1))
    freedom = min((k**2 - 1) / (3 * doubt), len(means.influence) - 1)
    p_value = float(f.sf(statistic, k - 1, freedom))
    return {"F": statistic, "df1": k - 1, "df2": freedom, "p_value": p_value}
