"""Forest weights, and the predictions and little bags that the engine works out row by row."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rfsrc.native.arrays import Pins
from rfsrc.native.library import lib
from rfsrc.native.queries import Query
from rfsrc.native.runner import Runner
from rfsrc.native.sampling import ESTIMATES
from rfsrc.native.trees import starts
from rfsrc.utils.array_types import Floats, Integers, Mask
from rfsrc.utils.memory import require_memory

SPREAD = np.dtype([("n_groups", "f8"), ("between", "f8"), ("within", "f8")])  # RfSpread
Spreads = NDArray[np.void]

_WEIGHING_COST = 5  # of a row in a tree, next to sending it down


@dataclass(frozen=True, eq=False)
class Members:
    """The estimating rows of each leaf: `rows[start[leaf] : start[leaf + 1]]`."""

    n_training: int
    start: NDArray[np.int64]
    rows: NDArray[np.int32]

    @classmethod
    def of(cls, runner: Runner, estimating: Query) -> Self:
        assert estimating.inbag is not None
        counts = [np.count_nonzero(roles & ESTIMATES) for roles in estimating.inbag]
        pins, tree_start = Pins(), starts(np.array(counts))
        start = np.zeros(len(estimating.trees.values) + 1, np.int64)
        rows = np.empty(tree_start[-1], np.int32)
        runner.run(
            lib.rf_list_members,
            estimating.struct(pins),
            pins.array(tree_start, np.int64),
            pins.output(start[1:]),
            pins.output(rows),
            work=estimating.work,
        )
        return cls(estimating.n_rows, start, rows)


@dataclass(frozen=True, eq=False)
class Lines:
    """RfLines of rfsrc.h."""

    x: Floats
    centres: Floats
    outcome: Floats
    treatment: Floats | None

    @property
    def n_terms(self) -> int:
        return int((self.x.shape[1] + 1) * (1 if self.treatment is None else 2) + 1)

    def struct(self, pins: Pins) -> Any:
        arrays = {name: pins.array(values) for name, values in vars(self).items()}
        return pins.struct("RfLines", arrays | {"n_variables": self.x.shape[1]})


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The forest weights of a query's rows, times any sample `weights`."""

    runner: Runner
    query: Query
    members: Members
    weights: Floats | None = None

    def sparse(self) -> tuple[Floats, NDArray[np.int32], NDArray[np.int64]]:
        """The weights, their training rows, and where each of the query's rows starts."""
        pins, counts = Pins(), np.empty(self.query.n_rows, np.int64)
        self._run(lib.rf_count_weights, None, pins.output(counts))
        start = starts(counts)
        require_memory(12 * start[-1], "The forest weights", "Ask for fewer rows at a time.")
        weights, columns = np.empty(start[-1]), np.empty(start[-1], np.int32)
        outputs = map(pins.output, (start, columns, weights))
        self._run(lib.rf_list_weights, None, *outputs)
        return weights, columns, start

    def quantiles(self, outcome: Floats, probabilities: Floats) -> Floats:
        """Row x probability, for increasing probabilities."""
        pins, results = Pins(), np.empty((self.query.n_rows, len(probabilities)))
        values, bins = np.unique(outcome, return_inverse=True)
        request = pins.array(values), len(probabilities), pins.array(probabilities)
        self._run(lib.rf_weighted_quantiles, bins, *request, pins.output(results))
        return results

    def survival(
        self, steps: Integers, events: Mask, wanted: Integers, nelson_aalen: bool
    ) -> Floats:
        """Row x step. Steps count event times; `wanted` is one list of them, or a list a row."""
        shape = self.query.n_rows, wanted.shape[-1]
        way_out = "Give fewer failure_times, or predict fewer rows at a time."
        require_memory(8 * shape[0] * shape[1], "The survival curves", way_out)
        pins, results = Pins(), np.empty(shape)
        request = {"n": shape[1], "by_row": wanted.ndim == 2, "steps": pins.array(wanted, np.int32)}
        self._run(
            lib.rf_weighted_survival,
            2 * steps + ~events,
            pins.struct("RfSteps", request),
            nelson_aalen,
            pins.output(results),
        )
        return results

    def line_products(self, lines: Lines) -> Floats:
        """Row x term x term."""
        pins, products = Pins(), np.zeros((self.query.n_rows, lines.n_terms, lines.n_terms))
        self._run(lib.rf_line_products, None, lines.struct(pins), pins.output(products))
        return products

    def line_bags(self, lines: Lines, group_size: int, factors: Floats) -> Spreads:
        """By row, for `factors` of row x 2 x term."""
        pins, spreads = Pins(), np.empty(self.query.n_rows, SPREAD)
        request = lines.struct(pins), group_size, pins.array(factors)
        self._run(lib.rf_line_bags, None, *request, pins.output(spreads))
        return spreads

    def _run(self, function: Callable[..., int], bins: Integers | None, *args: Any) -> None:
        pins = Pins()
        fields = {
            "query": self.query.struct(pins),
            "start": pins.array(self.members.start, np.int64),
            "members": pins.array(self.members.rows, np.int32),
            "weights": pins.array(self.weights),
            "bins": pins.array(bins, np.int32),
            "n_bins": self.members.n_training if bins is None else int(bins.max()) + 1,
        }
        self.runner.run(
            function,
            pins.struct("RfNeighbours", fields),
            *args,
            work=_WEIGHING_COST * self.query.work,
            label="Forest weights",
        )


def little_bags(runner: Runner, query: Query, group_size: int, coefficients: Floats) -> Spreads:
    """Row x score, for `coefficients` of row x score x leaf value."""
    pins, spreads = Pins(), np.empty(coefficients.shape[:2], SPREAD)
    runner.run(
        lib.rf_little_bags,
        query.struct(pins),
        group_size,
        coefficients.shape[1],
        pins.array(coefficients),
        pins.output(spreads),
        work=query.work,
        label="Variances",
    )
    return spreads
