"""A survival result's predictions beside what became of its rows, ready to be scored."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from rfsrc.analysis.outcome_selection import choose_column
from rfsrc.data.subsets import read_subset
from rfsrc.forest.results import Result
from rfsrc.model.interface import CurveAt, FittedModel, require_model
from rfsrc.model.rows import Rows
from rfsrc.utils.array_types import Floats, Integers, Mask
from rfsrc.utils.memory import require_memory

_ARRAYS_TO_SCORE = 5


@dataclass(frozen=True, eq=False)
class FollowUp:
    """The chosen rows that have an outcome and weight, predicted out of bag if they can be.

    Attributes:
        positions: Of those rows in the result.
        status: 0 for censored, else 1 + the cause's position.
        cause: The status that is being scored.
        weights, clusters: Those of a fit's own rows, if it has any.
    """

    model: FittedModel
    rows: Rows
    positions: Integers
    time: Floats
    status: Integers
    cause: int
    weights: Floats | None
    clusters: Integers | None

    @classmethod
    def of(cls, obj: Any, purpose: str, subset: Any, cause: Any) -> Self:
        model = require_model(obj, purpose)
        if not model._family.causes:
            raise ValueError(
                f"{purpose} is for survival and competing risks; "
                f"got the family {model._family.name!r}."
            )
        if model._family.has_entry:
            raise ValueError(
                f"{purpose} cannot serve Surv(start, stop, status): its censoring weights assume "
                "that everyone is followed from time 0."
            )
        if model._landmark is not None:
            raise ValueError(
                f"{purpose} scores every row from time 0, so it cannot serve a prediction with a "
                "landmark."
            )
        rows = model._require_rows(purpose)
        positions = read_subset(subset, rows.labels)
        positions = positions[_counts(rows, rows.scored_y)[positions]]
        y = rows.scored_y[positions]
        if not y.size:
            raise ValueError(f"{purpose} needs the rows' times and statuses, and they have none.")
        column = choose_column(model._family, cause, "cause")
        weights = None if rows.weights is None else rows.weights[positions]
        clusters = None if rows.clusters is None else rows.clusters[positions]
        return cls(
            model, rows, positions, y[:, 0], y[:, 1].astype(np.intp), column + 1, weights, clusters
        )

    @property
    def n_training(self) -> int:
        """The independent rows or clusters that the model was fitted to."""
        if isinstance(self.model, Result):
            return self.model._outputs.model.settings.sampling.n_units
        return self.training().n_units

    @property
    def shares(self) -> Floats:
        """The sample weights, or ones."""
        return np.ones(len(self.time)) if self.weights is None else self.weights

    @property
    def effective_size(self) -> float:
        """As many independent rows of equal weight would tell as much, at the least."""
        totals = self.shares if self.clusters is None else np.bincount(self.clusters, self.shares)
        return float(totals.sum() ** 2 / (totals @ totals))

    def weights_of(self, others: Rows) -> Floats | None:
        """Rows that censoring is estimated from are weighted only if the scored ones are."""
        return None if self.weights is None else others.weights

    @property
    def index(self) -> pd.Index:
        return self.rows.index[self.positions]

    def times(self, asked: Any) -> Floats:
        return np.unique(self.model._times_or_own("times", asked))

    def risks(self, times: Floats) -> Floats:
        """Row x time: the predicted probability of an event of this cause by then."""
        curve, n_rows = self.model._family.curves[0], len(self.rows)
        require_memory(
            8.0 * _ARRAYS_TO_SCORE * n_rows * len(times),
            f"Scoring {n_rows:,} rows at {len(times):,} times",
            "Ask for fewer times.",
        )
        own = self.model._own_estimates(CurveAt(curve, times), True)[
            self.positions, :, self.cause - 1
        ]
        return 1 - own if curve == "survival" else own

    def cases(self, times: Floats) -> Any:
        """Row x time: whether there was such an event by then."""
        return (self.time[:, None] <= times) & (self.status == self.cause)[:, None]

    def training(self) -> Rows:
        """The training rows that have an outcome, from which censoring is estimated."""
        rows = self.model._training_rows
        if rows is None:
            raise ValueError(
                "Estimating the censoring needs the training rows, which an anonymous forest or an "
                'optimal tree lacks. Use cens_data="scored".'
            )
        return rows.take(np.flatnonzero(_counts(rows, rows.y, self.weights is not None)))


def _counts(rows: Rows, y: Floats, weighted: bool = True) -> Mask:
    known: Mask = np.asarray(~np.isnan(y).any(axis=1))
    return known & (rows.weights > 0) if weighted and rows.weights is not None else known
