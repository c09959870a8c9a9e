"""Cox's model as plain arrays: fitting it for each cause, and the curves that it gives."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rfsrc.data import Schema
from rfsrc.linear.design import Design
from rfsrc.linear.partial_likelihood import PartialLikelihood
from rfsrc.linear.ridge import fit_ridge, maximise, one_blas_thread
from rfsrc.model.folds import assign_folds
from rfsrc.model.interface import CurveAt
from rfsrc.model.rows import Rows
from rfsrc.utils.array_types import Floats, Integers, Mask
from rfsrc.utils.memory import row_chunks
from rfsrc.utils.messages import warn

_LARGEST_PREDICTOR = 300  # whose exponential still multiplies safely


@dataclass(frozen=True)
class CoxOptions:
    """The arguments of `cox`. A `penalty` of None is to be chosen."""

    penalty: float | None
    ties: str
    folds: int
    na_action: str
    seed: int

    def likelihood(self, rows: Rows, cause: int) -> PartialLikelihood:
        entry = rows.y[:, 2] if rows.y.shape[1] == 3 else None
        is_event = rows.y[:, 1] == cause + 1
        return PartialLikelihood(
            rows.y[:, 0], is_event, rows.frequencies, entry, self.ties == "efron"
        )

    def folds_of(self, rows: Rows) -> Integers:
        return assign_folds(rows.units, self.folds, self.seed, "penalty", rows.y[:, 1])


@dataclass(frozen=True, eq=False)
class CoxEstimates:
    """Cause-specific hazards, each a baseline times exp(the design's columns x coefficients).

    Attributes:
        coefficients: Column x cause.
        penalties: By cause.
        hazards: Event time x cause: the baselines' jumps.
    """

    design: Design
    coefficients: Floats
    penalties: Floats
    event_times: Floats
    hazards: Floats

    @classmethod
    def fit(cls, schema: Schema, rows: Rows, options: CoxOptions, *, warns: bool = False) -> Self:
        design = Design.of(schema, rows.x, rows.frequencies)
        x, folds = design.matrix(rows.x), options.folds_of(rows)
        coefficients, penalties = np.zeros((x.shape[1], len(schema.causes))), []
        with one_blas_thread():
            used = estimable(design, x) if options.penalty == 0 else None
            for cause, column in enumerate(coefficients.T):
                likelihood = options.likelihood(rows, cause)
                if not likelihood.information:
                    penalties.append(options.penalty or 0.0)
                elif used is None:
                    ridge = fit_ridge(likelihood, x, options.penalty, folds)
                    column[:] = ridge.coefficients
                    penalties.append(ridge.penalty)
                else:
                    solution = maximise(likelihood, x[:, used], 0)
                    column[used] = solution.coefficients
                    penalties.append(0.0)
                    if warns:
                        _warn_if_infinite(np.array(design.names(schema))[used], solution.last_step)
        return cls.at(design, coefficients, np.array(penalties), rows, options)

    @classmethod
    def at(
        cls,
        design: Design,
        coefficients: Floats,
        penalties: Floats,
        rows: Rows,
        options: CoxOptions,
    ) -> Self:
        """With the baselines that these rows give at these coefficients."""
        event_times = np.unique(rows.y[rows.y[:, 1] > 0, 0])
        hazards = np.zeros((len(event_times), coefficients.shape[1]))
        for cause, eta in enumerate(design.predictor(rows.x, coefficients).T):
            likelihood = options.likelihood(rows, cause)
            hazards[np.searchsorted(event_times, likelihood.times), cause] = likelihood.hazards(eta)
        return cls(design, coefficients, penalties, event_times, hazards)

    def relative_hazards(self, x: Floats) -> Floats:
        """Row x cause, against a row at the training means."""
        eta = self.design.predictor(x, self.coefficients)
        risks: Floats = np.exp(eta.clip(-_LARGEST_PREDICTOR, _LARGEST_PREDICTOR))
        return risks

    def curves(self, x: Floats, curve: CurveAt) -> Floats:
        risks = self.relative_hazards(x)
        steps = np.searchsorted(self.event_times, curve.times, side="right")
        if curve.kind == "cif" and risks.shape[1] > 1:
            return self._incidences(risks, steps)
        chf: Floats = risks[:, None] * np.insert(self.hazards.cumsum(axis=0), 0, 0, axis=0)[steps]
        return (
            chf
            if curve.kind == "chf"
            else np.exp(-chf)
            if curve.kind == "survival"
            else -np.expm1(-chf)
        )

    def _incidences(self, risks: Floats, steps: Integers) -> Floats:
        """Each fall in event-free survival is shared among the causes by their hazards then."""
        hazards = np.insert(self.hazards[: steps.max()], 0, 0, axis=0)
        result = np.empty((len(risks), len(steps), risks.shape[1]))
        for rows in row_chunks(len(risks), 8 * hazards.size):
            jumps = risks[rows].T[:, :, None] * hazards.T[:, None]
            totals = jumps.sum(axis=0)
            falls = -np.diff(np.exp(-totals.cumsum(axis=1)), axis=1, prepend=1)
            jumps *= falls / np.where(totals > 0, totals, 1)
            result[rows] = jumps.cumsum(axis=2)[:, :, steps].transpose(1, 2, 0)
        return result


def estimable(design: Design, x: Floats) -> Mask:
    """Without a penalty: not a factor's first level, nor a column that earlier ones determine."""
    used: Mask = design.levels != 0
    if used.sum() >= len(x):
        raise ValueError(
            f"With penalty=0 the model needs more rows than its {used.sum()} coefficients; there "
            f"are {len(x)}. Leave penalty out, to have one chosen."
        )
    rest = np.einsum("ij,ik->jk", x, x)
    sizes = rest.diagonal().copy()
    for at in np.flatnonzero(used):
        used[at] = rest[at, at] > 1e-9 * sizes[at]
        if used[at]:
            rest -= np.outer(rest[:, at], rest[at]) / rest[at, at]
    return used


def _warn_if_infinite(names: Floats, last_step: Floats) -> None:
    if len(growing := names[np.abs(last_step) > 1e-2]):
        warn(
            f"The coefficient of {', '.join(growing[:5])} may be infinite: the likelihood keeps "
            "rising with it, as for a level without events. Use a penalty."
        )
