"""The schema: all that a model must remember of its training data to read new rows."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rfsrc.data import storage
from rfsrc.data.bases import BASES
from rfsrc.data.expressions import Call, walk
from rfsrc.data.formula import Response
from rfsrc.data.storage import expect, require
from rfsrc.data.survival import LARGEST_CODE
from rfsrc.data.variables import Variable
from rfsrc.utils import arguments
from rfsrc.utils.lazy import cached_property


@dataclass(frozen=True)
class Schema:
    """A formula's variables, with their kinds and levels.

    Attributes:
        formula: The formula as written.
        response: The form of its left side.
        outcomes: Empty when unsupervised; for survival the time, the status and any entry time.
        predictors: In the order of the columns of the encoded matrix.
        causes: For survival, the sorted non-zero status codes.
        ytry: The k of `Unsupervised(k)`.
    """

    formula: str
    response: Response
    outcomes: tuple[Variable, ...]
    predictors: tuple[Variable, ...]
    causes: tuple[int, ...] = ()
    ytry: int | None = None

    @property
    def has_entry(self) -> bool:
        return self.response == "survival" and len(self.outcomes) == 3

    @cached_property
    def terms(self) -> dict[str, tuple[int, ...]]:
        """By term, the positions of its columns among the predictors."""
        terms: dict[str, tuple[int, ...]] = {}
        for at, variable in enumerate(self.predictors):
            terms[variable.term] = (*terms.get(variable.term, ()), at)
        return terms

    @property
    def n_levels(self) -> NDArray[np.int32]:
        """By predictor; 0 for one that splits by order."""
        counts = [len(each.levels) * (each.kind == "factor") for each in self.predictors]
        return np.array(counts, dtype=np.int32)

    def columns(self, name: str, value: Any) -> tuple[int, ...]:
        """The positions that an argument stands for, which names terms or their columns."""
        items = [value] if isinstance(value, str) or not isinstance(value, Iterable) else value
        spelt = [
            at
            for item in items
            for at in (self.terms.get(item, [item]) if isinstance(item, str) else [item])
        ]
        return arguments.positions(
            name, spelt, [each.name for each in self.predictors], "predictors"
        )

    @property
    def format_version(self) -> int:
        """The first version of the model file that can hold it."""
        transforms = (
            each.transform for each in (*self.outcomes, *self.predictors) if each.transform
        )
        calls = (node for each in transforms for node, _ in walk(each) if isinstance(node, Call))
        return 2 if any(call.function in BASES for call in calls) else 1

    def to_json(self) -> dict[str, Any]:
        """Plain JSON types. ValueError if a term uses a function outside the fixed set."""
        return {
            "formula": self.formula,
            "response": self.response,
            "outcomes": [storage.write_variable(each) for each in self.outcomes],
            "predictors": [storage.write_variable(each) for each in self.predictors],
            "causes": list(self.causes),
            "ytry": self.ytry,
        }

    @classmethod
    def from_json(cls, obj: object) -> Self:
        """The inverse of `to_json`, for input that is not trusted. ValueError if malformed."""
        keys = ("formula", "response", "outcomes", "predictors", "causes", "ytry")
        formula, response, outcomes, predictors, causes, ytry = storage.fields(obj, keys)
        schema = cls(
            expect(formula, str, "the formula"),
            response,
            tuple(map(storage.read_variable, expect(outcomes, list, "the outcomes"))),
            tuple(map(storage.read_variable, expect(predictors, list, "the predictors"))),
            tuple(expect(cause, int, "a cause") for cause in expect(causes, list, "the causes")),
            None if ytry is None else expect(ytry, int, "ytry"),
        )
        schema._check_consistent()
        return schema

    def _check_consistent(self) -> None:
        count, is_survival = len(self.outcomes), self.response == "survival"
        suits = {
            "unsupervised": count == 0,
            "single": count == 1,
            "survival": count in (2, 3) and all(each.kind == "numeric" for each in self.outcomes),
            "multivariate": count >= 2,
        }
        require(
            suits.get(expect(self.response, str, "the response"), False),
            "the response does not suit the outcomes",
        )
        require(len(self.predictors) > 0, "there are no predictors")
        require(
            all(outcome.kind == "numeric" or outcome.levels for outcome in self.outcomes),
            "an outcome has no classes",
        )
        variables = (*self.outcomes, *self.predictors)
        require(len({each.name for each in variables}) == len(variables), "a name is repeated")
        statuses = [at for at, each in enumerate(variables) if each.dtype == "status"]
        require(statuses == ([1] if is_survival else []), "a status is absent or out of place")
        require(
            bool(self.causes) == is_survival
            and all(a < b for a, b in pairwise((0, *self.causes, LARGEST_CODE + 1))),
            "the causes must be increasing positive codes, for survival only",
        )
        require(
            self.ytry is None or (self.response == "unsupervised" and 0 < self.ytry < 2**31),
            "ytry must be positive, for an unsupervised model only",
        )
