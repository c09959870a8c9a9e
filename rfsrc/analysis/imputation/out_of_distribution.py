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
    """What `impute_ood` returns. Scores run from 0 to 1; higher is stranger.

    Attributes:
        score: The weighted mean of each row's target scores; NaN if it has none.
        score_percentile: The share of training rows with no higher a score. NaN unless all the
            targets count equally, as they did for the training rows.
        targets_used: How many targets each score is a mean of.
        unseen_rows: Whether the row has an unseen level, which gives it the score 1.
        target_delta: Row x target: the absolute error, or -log of the level's probability.
        target_score: Row x target: the share of training rows with no larger a discrepancy.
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
    """Score rows for being out of distribution.

    The rows are completed as by the imputer's `predict`. Each observed target is then predicted
    from the rest, and its discrepancy ranked among the out-of-bag ones of the training rows.

    Args:
        object: An imputer from `impute_learn`, best with `target_mode="all"`.
        targets: The targets to score; all by default.
        weight: Of each of those, in the imputer's order, or a mapping from some of their names.
        return_details: Report `target_delta` and `target_score`.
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
