"""The models that are validated, each with the rows that it is to predict."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.tuning.searches import Tuning
from rfsrc.data import Schema
from rfsrc.data.alignment import RowLabels
from rfsrc.data.expressions import columns_of
from rfsrc.model.interface import FittedModel
from rfsrc.model.rows import Rows
from rfsrc.native.keys import content_keys, seed_key
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Integers, Mask
from rfsrc.utils.messages import warn
from rfsrc.validation import predictions
from rfsrc.validation.cohort import Task
from rfsrc.validation.predictions import Predicted


def named_models(models: Any) -> dict[str, Any]:
    listed = models if isinstance(models, Mapping) else {"model": models}
    if isinstance(models, list | tuple) and any(map(predictions.is_foreign, models)):
        listed = {f"model {number}": each for number, each in enumerate(models, 1)}
    named = {
        str(name): each.rf if isinstance(each, Tuning) else each for name, each in listed.items()
    }
    if not named or any(each is None for each in named.values()):
        raise ValueError("validate needs a fitted model, or a dict of them by name.")
    for name, each in named.items():
        if isinstance(each, FittedModel) and not hasattr(each, "predict"):
            raise TypeError(f"{name!r} is a prediction. Pass its model, with the rows as data.")
    return named


@dataclass(frozen=True, eq=False)
class OurModel:
    """One of this package's models, and its encoding of the rows at `positions` in the cohort."""

    name: str
    model: FittedModel
    rows: Rows
    positions: Integers

    @classmethod
    def on(
        cls, name: str, model: FittedModel, frame: pd.DataFrame, na_action: Any, runner: Runner
    ) -> "OurModel":
        """`frame` is numbered from 0."""
        if na_action is None or model._usual_na_action is None:
            na_action = model._usual_na_action
        rows = model._encode(frame, na_action, model._seed, runner)
        return cls(name, model, rows, rows.index.to_numpy())

    def predict(self, task: Task, n_rows: int, oob: bool, runner: Runner) -> Predicted:
        def estimate(rows: Rows, curve: Any) -> Any:
            if oob and rows is self.model._rows:  # which serves a fit that kept no trees too
                return self.model._own_estimates(curve, True)
            return self.model._estimate(rows, curve, oob, runner)

        found = predictions.of_estimator(self.name, estimate, self.model._family, self.rows, task)
        return Predicted.gather(n_rows, [(self.positions, found)])

    def held_out(
        self, task: Task, is_held: Mask, is_used: Mask, seed: int, runner: Runner
    ) -> Predicted:
        """For the cohort's rows that are held out, from a refit to those that are used."""
        training = self.rows.sample(np.flatnonzero(is_used[self.positions]))
        held = self.rows.sample(np.flatnonzero(is_held[self.positions]))
        held = replace(held, keys=content_keys(seed_key(seed, "missing"), held.x))
        estimate = self.model._refit(training, seed, runner)
        found = predictions.of_estimator(self.name, estimate, self.model._family, held, task)
        return Predicted.gather(len(is_held), [(self.positions[is_held[self.positions]], found)])

    def warn_if_seen(self) -> None:
        """Rows that a model was fitted to flatter it."""
        training = self.model._training_rows
        if training is None or not self.rows.y.size:
            return
        seen, given = (_row_hashes(each) for each in (training, self.rows))
        # Where few variables take few values, other rows look the same too.
        if (
            len(np.unique(seen)) > 0.9 * len(seen)
            and (count := np.isin(given, seen).sum()) > len(given) / 2
        ):
            warn(
                f"{count} of the {len(given)} rows are among those that {self.name!r} was fitted "
                "to, so its scores are too good. Leave data out, or set folds."
            )


def _row_hashes(rows: Rows) -> Any:
    return pd.util.hash_pandas_object(
        pd.DataFrame(np.hstack([rows.x[:, :50], rows.y])), index=False
    ).to_numpy()


def predict_frame(
    name: str,
    model: Any,
    frame: pd.DataFrame,
    labels: RowLabels,
    task: Task,
    na_action: Any,
    runner: Runner,
) -> Predicted:
    """Of any fitted model or table, for a frame that is numbered from 0."""
    if isinstance(model, FittedModel):
        return OurModel.on(name, model, frame, na_action, runner).predict(
            task, len(frame), False, runner
        )
    if predictions.is_foreign(model):
        return predictions.of_foreign(name, model, frame, outcome_columns(task.schema), task)
    return predictions.of_table(name, model, labels, task)


def is_recipe(model: object) -> bool:
    """A function from a frame of training rows to a fitted model."""
    return callable(model) and not predictions.is_foreign(model)


def outcome_columns(schema: Schema) -> list[str]:
    return list({name: None for each in schema.outcomes for name in columns_of(each.expression)})
