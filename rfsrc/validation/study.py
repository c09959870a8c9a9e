"""Who is validated on what: the data's outcomes and each model's view of its rows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.outcome_selection import one_position
from rfsrc.data import Schema, as_frame, caller_scope, encode_training, quote_name
from rfsrc.data.encoding import encode_outcomes
from rfsrc.data.formula_objects import formula_text
from rfsrc.data.frames import Table
from rfsrc.data.labels import listing
from rfsrc.data.splitting import split_sides
from rfsrc.linear.design import Design
from rfsrc.model.interface import FittedModel
from rfsrc.model.row_arguments import RowArguments
from rfsrc.model.rows import Rows, rows_of
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Floats
from rfsrc.validation import predictions
from rfsrc.validation.sources import OurModel, outcome_columns, outcome_fault

_PLACEHOLDER = "row number"


@dataclass(frozen=True, eq=False)
class Study:
    """The outcomes of all the rows, of which some may be missing, and the models.

    Attributes:
        frame: The data, numbered from 0; None if the rows are the models' training rows.
        others: What is not one of our models: other libraries' models, tables and functions.
    """

    names: list[str]
    schema: Schema
    rows: Rows
    frame: pd.DataFrame | None
    ours: dict[str, OurModel]
    others: dict[str, Any]

    def of_outcome(self, m_target: Any) -> "Study":
        if self.schema.response not in ("single", "multivariate"):
            raise ValueError("m_target picks one of the outcomes of a multivariate forest.")
        outcomes = self.schema.outcomes
        at = one_position("m_target", m_target, [each.name for each in outcomes], "outcomes")
        if np.isnan(self.rows.y[:, at]).all():
            raise ValueError(f"The data lacks the outcome {outcomes[at].name!r}.")
        schema = replace(self.schema, response="single", outcomes=(outcomes[at],))
        return replace(self, schema=schema, rows=replace(self.rows, y=self.rows.y[:, [at]]))

    def covariates(self, formula: Any, roles: RowArguments) -> Floats:
        """For the model of censoring: the formula's right side, or the first model's predictors."""
        right = "1" if formula is None else split_sides(formula_text(formula))[1]
        if right != "1" and self.frame is not None:
            schema, encoded = encode_training(
                formula,
                self.frame,
                omit_missing=False,
                scope=caller_scope(),
                reserved=roles.columns,
            )
            x = encoded.x
        elif first := next(iter(self.ours.values()), None):
            schema, x = (
                first.model._schema,
                np.full((len(self.rows), first.rows.x.shape[1]), np.nan),
            )
            x[first.positions] = first.rows.x
        else:
            raise ValueError(
                'cens_model="cox" needs covariates: put them on the right of formula, as in '
                "'Surv(time, status) ~ age + sex'."
            )
        design = Design.of(schema, x, np.ones(len(x)))
        return design.matrix(x)[:, (design.levels != 0) & np.isfinite(design.scales)]


def read_outcomes(
    models: dict[str, Any], frame: pd.DataFrame, formula: Any
) -> tuple[Schema, Floats]:
    """For every row of the frame: by the formula, or else as the models have them."""
    ours = {name: each for name, each in models.items() if isinstance(each, FittedModel)}
    if formula is None and not ours:
        formula = next(_lifelines_formulas(models), None)
    if formula is not None:
        left = split_sides(formula_text(formula))[0]
        schema, encoded = encode_training(
            f"{left} ~ `{_PLACEHOLDER}`",
            frame.assign(**{_PLACEHOLDER: 0}),
            omit_missing=False,
            scope=caller_scope(),
        )
        y = rows_of(encoded).y
    elif not ours:
        raise ValueError(
            "validate needs the outcome: give formula, as in 'Surv(time, status) ~ 1'."
        )
    else:
        schema = next(iter(ours.values()))._schema
        y = _outcomes_in(schema, frame)
        _require_one_outcome(
            {name: (each._schema, _outcomes_in(each._schema, frame)) for name, each in ours.items()}
        )
    return schema, y


def on_data(
    models: dict[str, Any],
    data: Any,
    formula: Any,
    roles: RowArguments,
    na_action: Any,
    runner: Runner,
) -> Study:
    labelled = as_frame(data)
    frame = labelled.reset_index(drop=True)
    ours = {name: each for name, each in models.items() if isinstance(each, FittedModel)}
    schema, y = read_outcomes(models, frame, formula)
    if list(models) == ["model"]:
        models = (
            predictions.split_table(
                models["model"],
                bool(schema.causes),
                schema.outcomes[0].levels if schema.outcomes else (),
            )
            or models
        )
    rows = with_roles(Rows(np.empty((len(y), 0)), y, labelled.index), roles, labelled)
    viewed = {
        name: OurModel.on(name, each, frame, na_action, runner) for name, each in ours.items()
    }
    others = {
        name: labelled.iloc[:, Table(labelled).position(each)] if isinstance(each, str) else each
        for name, each in models.items()
        if name not in ours
    }
    return Study(list(models), schema, rows, frame, viewed, others)


def on_training_rows(models: dict[str, Any], roles: RowArguments) -> Study:
    """The rows that every model was fitted to, or kept."""
    training = {}
    for name, model in models.items():
        if not isinstance(model, FittedModel) or model._training_rows is None:
            raise ValueError(
                f"{name!r} keeps no training rows, so validate needs data: new rows, or with folds "
                "the rows to refit it on."
            )
        training[name] = model._training_rows
    first = next(iter(training.values()))
    index = first.index
    if not all(each.index.equals(index) for each in training.values()):
        if not all(each.index.is_unique for each in training.values()):
            raise ValueError(
                "The models were fitted to different rows, whose labels repeat. Pass data and "
                "folds."
            )
        for each in training.values():
            index = index[index.isin(each.index)]
        if not len(index):
            raise ValueError("The models have no training rows in common. Pass data.")
    ours = {}
    for name, rows in training.items():
        shared = rows if rows.index.equals(index) else rows.take(rows.index.get_indexer(index))
        ours[name] = OurModel(name, models[name], shared, np.arange(len(index)))
    _require_one_outcome({name: (each.model._schema, each.rows.y) for name, each in ours.items()})
    leading = next(iter(ours.values()))
    omitted = first.n_omitted + len(first) - len(index)
    rows = replace(
        leading.rows,
        stored_x=np.empty((len(index), 0)),
        n_omitted=omitted,
        inbag=None,
        imputed=None,
    )
    if roles.columns:
        raise ValueError(
            f"{listing(roles.columns)} names a column, and there is no data. Pass the column "
            "itself."
        )
    rows = with_roles(rows, roles, pd.DataFrame(index=index))
    return Study(list(models), leading.model._schema, rows, None, ours, {})


def with_roles(rows: Rows, roles: RowArguments, frame: pd.DataFrame) -> Rows:
    weights, clusters = roles.weights_and_clusters(frame)
    return replace(
        rows,
        weights=rows.weights if weights is None else weights,
        clusters=rows.clusters if clusters is None else clusters,
    )


def _lifelines_formulas(models: dict[str, Any]) -> Iterator[str]:
    for each in models.values():
        if all(
            isinstance(getattr(each, name, None), str) for name in ("duration_col", "event_col")
        ):
            yield f"Surv({quote_name(each.duration_col)}, {quote_name(each.event_col)} != 0) ~ 1"


def _outcomes_in(schema: Schema, frame: pd.DataFrame) -> Floats:
    if fault := outcome_fault(schema, frame):
        raise ValueError(fault)
    if schema.outcomes and (y := encode_outcomes(schema, frame)) is not None:
        return y
    if not schema.outcomes:
        return np.empty((len(frame), 0))
    columns = outcome_columns(schema)
    absent = [name for name in columns if name not in Table(frame)] or columns
    raise ValueError(
        f"The data lacks the outcome, {listing(absent)}. If it has other names "
        "there, give formula, as in 'Surv(time, status) ~ 1'."
    )


def _require_one_outcome(outcomes: dict[str, tuple[Schema, Floats]]) -> None:
    (first, (schema, y)), *others = outcomes.items()
    for name, (own, values) in others:
        if not np.array_equal(y, values, equal_nan=True) or len(own.causes) != len(schema.causes):
            raise ValueError(
                f"The models {first!r} and {name!r} have different outcomes. To score both against "
                "one, pass data and formula."
            )
