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
from rfsrc.data.frames import Table
from rfsrc.data.labels import listing
from rfsrc.data.matrices import read_matrix
from rfsrc.model.interface import FittedModel
from rfsrc.model.rows import Rows
from rfsrc.native.keys import content_keys, seed_key
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Integers, Mask
from rfsrc.validation import predictions
from rfsrc.validation.cohort import Task
from rfsrc.validation.predictions import Predicted


def named_models(models: Any, data: Any = None) -> dict[str, Any]:
    if any(map(predictions.is_foreign, data.values() if isinstance(data, Mapping) else [data])):
        raise TypeError("The models come first, and then the data. For several, pass a dict.")
    lone_name = models if isinstance(models, str) else "model"
    listed = models if isinstance(models, Mapping) else {lone_name: models}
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
        if outcome_fault(model._schema, frame):  # the outcome that is scored is then a formula's
            needed = {
                name for each in model._schema.predictors for name in columns_of(each.expression)
            }
            frame = frame.drop(
                columns=list(set(outcome_columns(model._schema)) - needed), errors="ignore"
            )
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
        if not self.rows.y.size:
            raise ValueError(
                f"{self.name!r} cannot be refitted, since data does not have the outcome as that "
                "model has it. Pass a function that fits the model."
            )
        training = self.rows.sample(np.flatnonzero(is_used[self.positions]))
        held = self.rows.sample(np.flatnonzero(is_held[self.positions]))
        held = replace(held, keys=content_keys(seed_key(seed, "missing"), held.x))
        estimate = self.model._refit(training, seed, runner)
        found = predictions.of_estimator(self.name, estimate, self.model._family, held, task)
        return Predicted.gather(len(is_held), [(self.positions[is_held[self.positions]], found)])

    def n_seen(self) -> int:
        """How many of the rows it was fitted to, which flatter it; 0 unless they are most."""
        training = self.model._training_rows
        if training is None or not self.rows.y.size:
            return 0
        seen, given = (_row_hashes(each) for each in (training, self.rows))
        # Where few variables take few values, other rows look the same too.
        count = int(np.isin(given, seen).sum())
        return count if len(np.unique(seen)) > 0.9 * len(seen) and count > len(given) / 2 else 0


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


def outcome_fault(schema: Schema, frame: pd.DataFrame) -> str:
    """What is wrong with the frame's times or statuses for a model with this schema, if anything.

    Rows with an unknown cause cannot just be left out: they would be chosen by their outcome.
    """
    table = Table(frame)
    if not schema.causes or not all(name in table for name in outcome_columns(schema)):
        return ""
    try:
        status = read_matrix(schema.outcomes, table)[0][:, 1]
    except ValueError as error:
        return str(error)
    if not len(unknown := np.setdiff1d(status[~np.isnan(status)], (0, *schema.causes))):
        return ""
    time, name = (each.name for each in schema.outcomes[:2])
    return (
        f"{name!r} holds the code {unknown[0]:g}, but the model knows only "
        f"{listing((0, *schema.causes))}, where 0 is censored. Recode it, or say what the event is "
        f"with formula, as in 'Surv({time}, {name} == {unknown[0]:g}) ~ 1'."
    )


def outcome_columns(schema: Schema) -> list[str]:
    return list({name: None for each in schema.outcomes for name in columns_of(each.expression)})
