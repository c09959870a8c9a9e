"""How unlike the training rows a new row is, by how badly its values predict one another."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.imputation.imputer import Columns, Imputer, Learner
from rfsrc.data.codes import to_levels
from rfsrc.model.families.base import pretty
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.display import Facts, Printable, Tables

N_QUANTILES = 257
_LEAST_CHANCE = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class OodScores(Printable):
    """Out-of-distribution scores, as `impute_ood` returns them.

    Scores run from 0 to 1, and are higher for rows that are less like the training rows.

    Attributes:
        score: The weighted mean of each row's scores for the targets, or NaN if it has none.
        score_percentile: The proportion of training rows whose score is no higher. It is NaN unless
            all the targets count equally, as they did for the training rows.
        targets_used: The number of targets that each score averages.
        unseen_rows: Whether the row has a level that training did not have, which gives it a score
            of 1.
        target_delta: The discrepancy for each row and target, which is the absolute error, or minus
            the logarithm of the observed level's probability.
        target_score: For each row and target, the proportion of training rows whose discrepancy is
            no larger.
    """

    score: pd.Series
    score_percentile: pd.Series
    targets_used: pd.Series
    unseen_rows: pd.Series
    target_delta: pd.DataFrame | None
    target_score: pd.DataFrame | None

    def _facts(self) -> Facts:
        return {
            "Rows scored": int(self.score.count()),
            "Rows with an unseen level": int(self.unseen_rows.sum()),
            "Median score": pretty(self.score.dropna().median(), digits=4),
        }

    def _tables(self) -> Tables:
        table = pd.concat([self.score, self.score_percentile, self.targets_used], axis=1)
        return [("Strangest rows:", table.nlargest(10, "score"))]


@arguments.checks_names
def impute_ood(
    object: Imputer,
    newdata: Any,
    *,
    targets: Any = None,
    max_predict_iter: int = 3,
    eps: float = 1e-3,
    weight: Any = None,
    return_details: bool = False,
    cores: int | None = None,
    do_trace: bool | float | None = None,
) -> OodScores:
    """Score how unlike the training rows each new row is, that is, how far out of distribution.

    The rows are completed as by the imputer's `predict`. Each observed target is then predicted
    from the other columns, and its discrepancy is ranked among the out-of-bag discrepancies of the
    training rows.

    Args:
        object: An imputer from `impute_learn`, preferably with `target_mode="all"`.
        newdata: The rows to score.
        targets: The targets to score. The default is all of them.
        max_predict_iter, eps: When to stop imputing, as in the imputer's `predict`.
        weight: A weight for each of those targets, in the imputer's order, or a mapping from some
            of their names.
        return_details: Report `target_delta` and `target_score`.
        cores, do_trace: As in `rfsrc`.

    Returns:
        An `OodScores`, whose `score` is from 0 to 1, and higher for a more unusual row.

    Examples:
        >>> import rfsrc as rf
        >>> iris = rf.datasets.load("iris")
        >>> imputer = rf.impute_learn(iris, target_mode="all", seed=1)
        >>> rows = iris.head(1), iris.head(1).assign(Species="virginica")  # true, and mislabelled
        >>> [round(rf.impute_ood(imputer, row).score.item(), 1) for row in rows]
        [0.3, 0.8]
    """
    if not isinstance(object, Imputer):
        raise TypeError(
            f"impute_ood takes the result of impute_learn(); got {type(object).__name__}."
        )
    if object._references is None:
        raise ValueError("This imputer has no reference to score by. Learn it with save_ood=True.")
    details = arguments.flag("return_details", return_details)
    runner, learners = Runner.checked(cores, do_trace), object._chosen(targets)
    places = [each.target for each in learners]
    names = [object.columns[at] for at in places]
    given = arguments.labelled_weights("weight", weight, names, "targets")
    weights = np.ones(len(names)) if given is None else np.array(given)
    rows = object._read(newdata)
    x = object._complete(runner, rows.x, object._learners, max_predict_iter, eps)

    deltas = np.column_stack(
        [
            discrepancies(object._columns, learner, rows.x[:, at], learner.values(runner, x))
            for at, learner in zip(places, learners, strict=True)
        ]
    )
    deltas[rows.unseen[:, places]] = np.inf
    references = object._references[[object._learners.index(each) for each in learners]]
    ranks, unseen = _ranks(deltas, references), rows.unseen.any(axis=1)
    scores = np.where(unseen, 1, _weighted_mean(ranks, weights))
    percentiles = np.full(len(x), np.nan)
    if len(learners) == len(object._learners) and np.ptp(weights) == 0:
        percentiles = np.where(unseen, 1, _rank(scores, object._references[-1]))
    index = rows.table.index
    return OodScores(
        pd.Series(scores, index, name="score"),
        pd.Series(percentiles, index, name="score_percentile"),
        pd.Series((~np.isnan(ranks) & (weights > 0)).sum(axis=1), index, name="targets_used"),
        pd.Series(unseen, index, name="unseen_rows"),
        pd.DataFrame(deltas, index, names) if details else None,
        pd.DataFrame(ranks, index, names) if details else None,
    )


def discrepancies(columns: Columns, learner: Learner, observed: Floats, values: Floats) -> Floats:
    """By row; NaN if the value or its prediction is missing."""
    target, codes = learner.target, columns.status_codes(learner)
    if codes is None and not columns.schema.predictors[target].levels:
        return np.abs(observed - (values.round() if columns.is_integer[target] else values)[:, 0])
    levels = observed if codes is None else to_levels(observed, codes)
    chances = values[np.arange(len(values)), np.nan_to_num(levels).astype(np.intp)]
    chances[np.isnan(levels)] = 0  # a status that training did not have
    return np.where(np.isnan(observed), np.nan, 0 - np.log(np.maximum(chances, _LEAST_CHANCE)))


def references_of(deltas: Floats) -> Floats:
    """From training row x target: the quantiles of each target, and last of the rows' scores."""
    by_target = np.array([_quantiles(column) for column in deltas.T])
    scores = _weighted_mean(_ranks(deltas, by_target), np.ones(len(by_target)))
    return np.vstack([by_target, _quantiles(scores)])


def _quantiles(values: Floats) -> Floats:
    known = values[~np.isnan(values)]
    if not len(known):
        raise ValueError(
            "save_ood needs out-of-bag rows for each target, and one has none. Bring more rows, "
            "draw fewer for each tree, or set save_ood=False."
        )
    quantiles = np.quantile(known, np.linspace(0, 1, N_QUANTILES), method="median_unbiased")
    return np.maximum.accumulate(quantiles)


def _rank(values: Floats, reference: Floats) -> Floats:
    """The level of the last quantile reached. If all are equal, only a larger value is strange."""
    side: Any = "left" if reference[0] == reference[-1] else "right"
    levels = (np.searchsorted(reference, values, side) - 1).clip(0) / (N_QUANTILES - 1)
    return np.where(np.isnan(values), np.nan, levels)


def _ranks(deltas: Floats, references: Floats) -> Floats:
    return np.column_stack([_rank(*pair) for pair in zip(deltas.T, references, strict=True)])


def _weighted_mean(ranks: Floats, weights: Floats) -> Floats:
    totals = (~np.isnan(ranks) * weights).sum(axis=1)
    mean: Floats = np.nansum(ranks * weights, axis=1) / np.where(totals, totals, np.nan)
    return mean
