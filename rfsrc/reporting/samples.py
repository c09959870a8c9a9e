"""The training and the validation rows, by variable, and which variables may identify a patient."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from rfsrc.analysis.dependence.sweeps import columns_at, settable, typical_sweep
from rfsrc.data import Schema, Variable, encode_new
from rfsrc.model.interface import FittedModel
from rfsrc.utils.array_types import Floats, Integers

Columns = dict[str, tuple[Variable, Floats]]

_MOST_LEVELS, _FEW_LEVELS = 50, 4
_IDENTIFYING = re.compile(r"(pat(ient)?|subj(ect)?|[ps]|usubj)?id|mrn|name|patient|subject|ssn")
_BASIS_POINTS = 100_001


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows, with NaN for what they lack.

    Attributes:
        schema: Of the outcomes `y`.
        predictors: By term.
        used: The positions of the rows that were analysed.
        n_dropped: Rows that a fit left out, of which nothing else is known.
    """

    name: str
    schema: Schema
    y: Floats
    predictors: Columns
    used: Integers
    n_dropped: int = 0

    @classmethod
    def of_training(cls, name: str, models: Sequence[FittedModel]) -> Self:
        """The models have the same rows."""
        predictors: Columns = {}
        for model in models:
            rows = model._training_rows
            assert rows is not None
            predictors = _by_term(model._schema, rows.x) | predictors
        assert rows is not None
        used = np.flatnonzero(rows.frequencies)
        return cls(name, model._schema, rows.y, _in_order(predictors, models), used, rows.n_omitted)

    @classmethod
    def of_frame(
        cls, frame: pd.DataFrame, schema: Schema, y: Floats, models: Sequence[FittedModel]
    ) -> Self:
        predictors: Columns = {}
        for model in models:
            own = replace(model._schema, response="unsupervised", outcomes=(), causes=())
            predictors = _by_term(own, encode_new(own, frame, omit_missing=False).x) | predictors
        return cls("Validation", schema, y, _in_order(predictors, models), np.arange(len(y)))


def training_samples(models: dict[str, FittedModel]) -> list[Sample]:
    """One for each set of rows that some model was fitted to and keeps."""
    sets: dict[bytes, dict[str, FittedModel]] = {}
    for name, model in models.items():
        if (rows := model._training_rows) is not None:
            sets.setdefault(rows.y.tobytes(), {})[name] = model
    return [
        Sample.of_training(
            "Training" + f" ({', '.join(own)})" * (len(own) < len(models)), list(own.values())
        )
        for own in sets.values()
    ]


def _in_order(predictors: Columns, models: Sequence[FittedModel]) -> Columns:
    return {term: predictors[term] for model in models for term in model._schema.terms}


def _by_term(schema: Schema, x: Floats) -> Columns:
    columns = {}
    for term, (at, *_) in schema.terms.items():
        variable = schema.predictors[at]
        values = x[:, at] if variable.basis is None else _operand(schema, at, x)
        columns[term] = settable(variable), values
    return columns


def _operand(schema: Schema, at: int, x: Floats) -> Floats:
    """The x of bs(x), which a model does not keep: the nearest point of a fine grid."""
    from scipy.spatial import KDTree

    sweep = typical_sweep(schema, at, x[:, at], _BASIS_POINTS)
    basis, values = columns_at(schema, sweep), np.full(len(x), np.nan)
    known = ~np.isnan(x[:, at])
    nearest = KDTree(np.column_stack([*basis.values()])).query(x[:, list(basis)][known])[1]
    values[known] = sweep.values[nearest]
    return values


def identifiers(samples: Sequence[Sample], models: Iterable[FittedModel]) -> set[str]:
    """The terms whose values could name a patient, by any model's levels or any sample's rows."""
    found: set[str] = set()
    for model in models:
        rows = model._training_rows
        n_rows = getattr(model, "n", len(samples[0].y)) if rows is None else len(rows)
        most = min(_MOST_LEVELS, max(_FEW_LEVELS, n_rows / 3))
        found |= {each.term for each in model._schema.predictors if len(each.levels) > most}
    for sample in samples:
        for term, (variable, values) in sample.predictors.items():
            counts = np.unique(values[~np.isnan(values)], return_counts=True)[1]
            words = re.findall("[A-Z]?[a-z]+|[A-Z]+", variable.name)
            is_named = bool(words and _IDENTIFYING.fullmatch(words[-1].lower()))
            if variable.kind == "numeric":
                is_one = is_named and len(counts) > _FEW_LEVELS
            else:
                is_mostly_unique = (counts == 1).sum() > len(counts) / 2
                is_one = len(variable.levels) > _FEW_LEVELS and (is_named or is_mostly_unique)
            found |= {term} if is_one else set()
    return found
