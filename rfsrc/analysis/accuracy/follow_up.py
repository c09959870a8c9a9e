"""A survival result's predictions beside what became of its rows, ready to be scored."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from rfsrc import arguments
from rfsrc.analysis.choices import choose_column, choose_rows, require_result, rows_of_result
from rfsrc.analysis.predictions import predicted_curves
from rfsrc.array_types import Floats, Integers
from rfsrc.data import decode
from rfsrc.forest.fitting import rfsrc
from rfsrc.forest.prediction import predict
from rfsrc.forest.results import Result
from rfsrc.forest.rows import Rows
from rfsrc.memory import require_memory

_CENSORING_TREES = 50
_ARRAYS_TO_SCORE = 5


@dataclass(frozen=True, eq=False)
class FollowUp:
    """The chosen rows that have an outcome. Predictions are out of bag where they can be.

    Attributes:
        positions: Of those rows in the result.
        status: 0 for censored, else 1 + the cause's position.
        cause: The status that is being scored.
    """

    result: Result
    positions: Integers
    time: Floats
    status: Integers
    cause: int

    @classmethod
    def of(cls, obj: Any, purpose: str, subset: Any, cause: Any) -> Self:
        result = require_result(obj, purpose)
        if not result._family.causes:
            raise ValueError(
                f"{purpose} is for survival and competing risks; got the family {result.family!r}."
            )
        if result._family.has_entry:
            raise ValueError(
                f"{purpose} cannot serve Surv(start, stop, status): its censoring weights assume "
                "that everyone is followed from time 0."
            )
        if result._outputs.request.landmark is not None:
            raise ValueError(
                f"{purpose} scores every row from time 0, so it cannot serve a prediction with a "
                "landmark."
            )
        rows = rows_of_result(result, purpose)
        positions = choose_rows(subset, rows.index)
        y = rows.scored_y[positions]
        known = ~np.isnan(y).any(axis=1)
        if not y.size or not known.any():
            raise ValueError(f"{purpose} needs the rows' times and statuses, and they have none.")
        column = choose_column(result._family, cause, "cause")
        return cls(result, positions[known], y[known, 0], y[known, 1].astype(np.intp), column + 1)

    @property
    def index(self) -> pd.Index:
        return self.result._outputs.index[self.positions]

    def times(self, asked: Any) -> Floats:
        return np.unique(arguments.times(self.result.time_interest if asked is None else asked))

    def risks(self, times: Floats) -> Floats:
        """Row x time: the predicted chance of an event of this cause by then."""
        curve, n_rows = self.result._family.curves[0], self.result.n
        require_memory(
            8.0 * _ARRAYS_TO_SCORE * n_rows * len(times),
            f"Scoring {n_rows:,} rows at {len(times):,} times",
            "Ask for fewer times.",
        )
        own = predicted_curves(self.result, True, curve, times)[self.positions, :, self.cause - 1]
        return 1 - own if curve == "survival" else own

    def cases(self, times: Floats) -> Any:
        """Row x time: whether there was such an event by then."""
        return (self.time[:, None] <= times) & (self.status == self.cause)[:, None]

    def training(self) -> Rows:
        """The training rows that have an outcome, from which censoring is estimated."""
        forest = self.result.forest
        if forest is None:
            rows = rows_of_result(self.result, "Estimating the censoring")
        else:
            rows = forest.training_rows("Estimating the censoring")
        return rows.take(np.flatnonzero(~np.isnan(rows.y).any(axis=1)))

    def censoring_by_forest(self, times: Floats, seed: int, cores: int | None) -> Floats:
        """Row x time: the chance of being uncensored, from a small forest of random splits."""
        training = self.training()
        if training.y[:, 1].all():
            return np.ones((len(self.positions), len(times)))
        outcome = {"time": training.y[:, 0], "censored": training.y[:, 1] == 0}
        forest = rfsrc(
            "Surv(time, censored) ~ .",
            self._predictors(training.x).assign(**outcome),
            ntree=_CENSORING_TREES,
            splitrule="random",
            nodesize=_censoring_nodesize(*training.x.shape),
            na_action="na.impute",
            perf_type="none",
            seed=seed,
            cores=cores,
        )
        rows = self._predictors(rows_of_result(self.result, "Censoring").x[self.positions])
        return np.asarray(
            predict(forest, rows, na_action="na.random", cores=cores).curves(times=times)
        )

    def _predictors(self, x: Floats) -> pd.DataFrame:
        """Under names that no outcome has and no formula could misread."""
        frame = decode(self.result._outputs.model.schema.predictors, x, pd.RangeIndex(len(x)))
        return frame.set_axis([f"x{at}" for at in range(x.shape[1])], axis=1)


def _censoring_nodesize(n_rows: int, n_predictors: int) -> int:
    """R's choice."""
    if n_rows <= 300:
        return 2 if n_predictors > n_rows else 5
    return max(10, n_rows // 200)
