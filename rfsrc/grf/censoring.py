"""Outcomes that are corrected for censoring, doubly robustly (Cui and others, 2023)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rfsrc.grf.base import chunks
from rfsrc.grf.centring import require_out_of_bag
from rfsrc.grf.inputs import is_binary
from rfsrc.grf.options import Setup
from rfsrc.grf.sample import columns
from rfsrc.grf.survival import SurvivalForest
from rfsrc.native.arrays import Table
from rfsrc.native.queries import Query
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.lazy import cached_property
from rfsrc.utils.messages import warn

_MOST_NUISANCE_TREES = 500
# Up to these shares, treating time as continuous biases an effect by about 1% of itself or less.
_MOST_TIED = 0.005
_MOST_AT_HORIZON = 0.1
_MOST_HAZARD = 0.99  # so that a product-limit curve can be divided by
_FEW_ALIVE = 0.1


class Target(ABC):
    """A function of the survival time that is known once a row has been followed to the horizon.

    Attributes:
        time, event: The follow-up that the nuisance forests are grown on.
        failure_times: The grid that the user gave for those forests, if any.
        grid: The times, up to the horizon, at which their curves are read.
    """

    least_uncensored: float
    outcome: Floats

    def __init__(
        self, time: pd.Series, event: pd.Series, horizon: float, failure_times: Floats | None
    ) -> None:
        self.time, self.event, self.failure_times = time, event, failure_times
        grid = np.unique(time) if failure_times is None else failure_times
        self.grid: Floats = grid[grid <= horizon]
        self.is_known = ((event > 0) | (time > horizon)).to_numpy()
        self.horizon = horizon

    @cached_property
    def is_discrete(self) -> bool:
        """Whether censoring is so often tied with other exits that time is not continuous.

        The measure is the mean, over rows, of the share of those at risk who leave at the time
        when the row is censored.
        """
        _, steps, leaving = np.unique(self.time, return_inverse=True, return_counts=True)
        tied = (leaving - 1) / leaving[::-1].cumsum()[::-1]
        return bool(np.mean(tied[steps] * ~self.is_known) > _MOST_TIED)

    @abstractmethod
    def mean(self, survival: Floats) -> Floats:
        """Its expected value, from curves on the grid."""

    @abstractmethod
    def mean_if_alive(self, survival: Floats) -> Floats:
        """The same given survival past each time: row x time."""


class RestrictedMean(Target):
    least_uncensored = 0.2

    def __init__(
        self, time: pd.Series, event: pd.Series, horizon: float, failure_times: Floats | None
    ) -> None:
        time, event = time.clip(upper=horizon), event.mask(time >= horizon, 1)
        if failure_times is not None:
            failure_times = np.append(failure_times[failure_times < time.max()], time.max())
        super().__init__(time, event, horizon, failure_times)
        self.outcome = time.to_numpy()

    def mean(self, survival: Floats) -> Floats:
        area: Floats = self.grid[0] + (survival[:, :-1] * np.diff(self.grid)).sum(axis=1)
        return area

    def mean_if_alive(self, survival: Floats) -> Floats:
        strips = survival * np.diff(self.grid, append=self.grid[-1])
        mean: Floats = self.grid + strips[:, ::-1].cumsum(axis=1)[:, ::-1] / survival
        return mean


class SurvivalProbability(Target):
    least_uncensored = 0.05

    def __init__(
        self, time: pd.Series, event: pd.Series, horizon: float, failure_times: Floats | None
    ) -> None:
        # A row that is censored at the horizon is alive then, as is one that a grid rounds down to
        # it. Where there are many, their follow-up ends just after it, and so is not lost.
        alive = (time > horizon) | ((time == horizon) & (event == 0))
        grid = np.unique(time) if failure_times is None else failure_times
        at_horizon = alive & (time < grid[grid > horizon].min(initial=np.inf))
        if at_horizon.sum() > _MOST_AT_HORIZON * alive.sum():
            after = np.nextafter(horizon, np.inf)
            time = time.mask(alive & (time == horizon), after)
            failure_times = None if failure_times is None else np.union1d(failure_times, [after])
        super().__init__(time, event, horizon, failure_times)
        self.outcome = np.where(time > horizon, 1.0, 0.0)

    def mean(self, survival: Floats) -> Floats:
        return survival[:, -1]

    def mean_if_alive(self, survival: Floats) -> Floats:
        return survival[:, -1:] / survival


TARGETS = {"RMST": RestrictedMean, "survival.probability": SurvivalProbability}


def product_limit(nelson_aalen: Floats) -> Floats:
    hazards = -np.diff(np.log(nelson_aalen), axis=1, prepend=0)
    curves: Floats = (1 - hazards.clip(max=_MOST_HAZARD)).cumprod(axis=1)
    return curves


@dataclass(eq=False)
class Correction:
    """Survival forests for the event and for censoring, given X and the treatment."""

    setup: Setup
    target: Target
    treatment: pd.Series
    propensity: pd.Series

    def mean_and_residual(self) -> tuple[Floats, Floats]:
        """By row: the target's expected value given X, and the corrected distance from it."""
        mean, residual, uncensored = np.empty((3, len(self.treatment)))
        query, _ = self._events._query(None)
        for rows, _ in chunks(query, len(self.target.grid)):
            mean[rows] = self._mean(rows)
            residual[rows], uncensored[rows] = self._residual(rows, mean[rows])
        require_out_of_bag("Survival", residual)
        least = 0 if self._loses_an_arm() else uncensored.min()
        if least < self.target.least_uncensored:
            warn(
                f"The estimated probability of remaining uncensored falls to {least:.3g}, "
                "so the estimates may be unstable. Choose an earlier horizon."
            )
        return mean, residual

    def _loses_an_arm(self) -> bool:
        """Whether an arm's follow-up ends before the horizon while many in it are still alive.

        The forest for censoring can miss this, as it splits only where both sides have censoring.
        """
        if self.treatment.nunique() > 2:
            return False
        target, arms = self.target, self.treatment.to_numpy()
        time, event = target.time.to_numpy(), target.event.to_numpy()
        for own in (arms == arms.min(), arms == arms.max()):
            order = np.lexsort((-event[own], time[own]))
            survival = np.prod(1 - event[own][order] / np.arange(len(order), 0, -1))
            if time[own].max() < target.horizon and survival > _FEW_ALIVE:
                return True
        return False

    def _mean(self, rows: slice) -> Floats:
        if not is_binary(self.treatment):
            return self.target.mean(self._curves(self._events_given_x, rows))
        control, treated = (self.target.mean(self._curves(self._events, rows, w)) for w in (0, 1))
        mixed: Floats = control + self.propensity.to_numpy()[rows] * (treated - control)
        return mixed

    def _residual(self, rows: slice, mean: Floats) -> tuple[Floats, Floats]:
        """The weighted outcome, less the censoring martingale's compensator; and the weight."""
        target, survival = self.target, self._curves(self._events, rows)
        if_alive = target.mean_if_alive(survival) - mean[:, None]
        forest = self._censorings
        uncensored = np.ones_like(if_alive) if forest is None else self._curves(forest, rows)
        own = np.arange(len(mean)), self._steps[rows]
        seen = np.where(target.is_known[rows], target.outcome[rows] - mean, if_alive[own])
        if not target.is_discrete:
            hazard = -np.diff(np.log(uncensored), axis=1, prepend=0)
            compensator = (hazard / uncensored * if_alive).cumsum(axis=1)[own]
            return seen / uncensored[own] - compensator, uncensored[own]
        # Events come before the censoring that they are tied with, so only earlier times count.
        before = np.insert(uncensored[:, :-1], 0, 1, axis=1)
        jumps = (1 / uncensored - 1 / before) * if_alive
        compensator = jumps.cumsum(axis=1)[own] - jumps[own]
        # Where all are censored at once, no row is left to show a large weight of its own.
        least = np.where(survival > _FEW_ALIVE, before, 1).min(axis=1)
        return seen / before[own] - compensator, np.minimum(before[own], least)

    @cached_property
    def _steps(self) -> Integers:
        """By row, the last time of the grid that it was followed to."""
        return np.searchsorted(self.target.grid, self.target.time.to_numpy(), side="right") - 1

    def _curves(self, forest: SurvivalForest, rows: slice, treatment: int | None = None) -> Floats:
        """Out of bag, with the treatment as it was or set to a value."""
        x = forest._setup.sample.x
        values = np.array(x.values[rows], order="F")
        if treatment is not None:
            values[:, -1] = treatment
        query = Query(forest._trees, Table(values, x.n_levels), None, forest._roles[:, rows], "oob")
        curves = forest._curves(forest._setup.runner, query, self.target.grid, "Nelson-Aalen")
        return product_limit(curves) if self.target.is_discrete else curves

    @cached_property
    def _events(self) -> SurvivalForest:
        return self._grow(self._with_treatment, self.target.time, self.target.event)

    @cached_property
    def _events_given_x(self) -> SurvivalForest:
        return self._grow(self.setup, self.target.time, self.target.event)

    @cached_property
    def _censorings(self) -> SurvivalForest | None:
        target = self.target
        time, censored = target.time, 1 - target.event
        if target.is_discrete:  # a row is not at risk of censoring at the time of its event
            just_before = np.nextafter(target.grid[self._steps], -np.inf)
            time = time.mask(target.event > 0, just_before)
        return self._grow(self._with_treatment, time, censored) if censored.any() else None

    @cached_property
    def _with_treatment(self) -> Setup:
        sample = self.setup.sample
        values = columns(sample.x.values, self.treatment).values
        x = Table(values, np.append(sample.x.n_levels, np.int32(0)))
        return replace(self.setup, sample=replace(sample, x=x))

    def _grow(self, setup: Setup, time: pd.Series, event: pd.Series) -> SurvivalForest:
        n_trees = min(setup.for_nuisance().options.num_trees, _MOST_NUISANCE_TREES)
        nuisance = setup.for_nuisance(
            num_trees=n_trees, min_node_size=15, honesty_prune_leaves=True, imbalance_penalty=0
        )
        given = self.target.failure_times
        grid = np.unique(time[event > 0]) if given is None else given
        # Nelson-Aalen curves never reach 0, so they can be divided by.
        return SurvivalForest(nuisance, time, event, grid, "Nelson-Aalen")._grown(auxiliary=True)
