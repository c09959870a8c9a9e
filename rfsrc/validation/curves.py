"""The numbers of a validation's figures, for one model at one time or class."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.metrics.horizon import standard_error
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.validation.cohort import Cohort
from rfsrc.validation.estimates import mean_of
from rfsrc.validation.incidence import Incidence, wilson
from rfsrc.validation.risk_measures import Cases, net_benefit, tally

_MOST_STEPS = 400


@dataclass(frozen=True, eq=False)
class Groups:
    """Rows by predicted risk. Only the groups that have rows are kept, the lowest risk first."""

    members: list[Integers]
    bounds: list[tuple[float, float]] | None  # if the user gave them


@dataclass(frozen=True, eq=False)
class Risks:
    """Predictions for a cohort.

    Attributes:
        cases: None for regression.
        repeats: The predictions of each repeat of the cross-validation.
        z: The multiple of a standard error that makes a limit.
    """

    cohort: Cohort
    cases: Cases | None
    repeats: list[Floats]
    z: float

    def groups(self, wanted: int | Floats) -> Groups:
        """So many of about equal weight, or between cut points. Tied rows stay together."""
        risk = self.repeats[0]
        if isinstance(wanted, int):
            ranks = np.unique(risk, return_inverse=True)[1]
            shares = np.bincount(ranks, self.cohort.shares)
            middles = np.cumsum(shares) - shares / 2
            numbers = np.minimum(wanted * middles + 1e-9, wanted - 1).astype(np.intp)[ranks]
            return Groups([np.flatnonzero(numbers == at) for at in np.unique(numbers)], None)
        numbers = np.searchsorted(wanted, risk, side="right")
        bounds, used = list(itertools.pairwise([-np.inf, *wanted, np.inf])), np.unique(numbers)
        return Groups([np.flatnonzero(numbers == at) for at in used], [bounds[at] for at in used])

    def calibration(self, groups: Groups) -> pd.DataFrame:
        rows = [
            (
                number,
                len(own),
                np.average(self.repeats[0][own], None, self.cohort.shares[own]),
                *self._observed(own),
            )
            for number, own in enumerate(groups.members, 1)
        ]
        return pd.DataFrame(rows, columns=["group", "n", "predicted", "estimate", "lower", "upper"])

    def _observed(self, own: Integers) -> tuple[float, float, float]:
        cohort, cases, clusters = self.cohort, self.cases, self._clusters(own)
        shares = cohort.shares[own] / cohort.shares[own].sum()
        if cases is None:
            mean = mean_of(cohort.rows.y[own, 0], shares)
            margin = self.z * mean.std_err(clusters) if len(own) > 1 else np.nan
            return mean.value, mean.value - margin, mean.value + margin
        if cases.horizon is None:
            mean = mean_of(cases.is_case[own].astype(np.float64), shares)
            value, error = mean.value, standard_error(mean.influence, clusters)
        elif cohort.covariates is None:
            value, error = self._incidence(own).at(cases.horizon, clusters)
            if cohort.time[own].max() < cases.horizon and self._ends_censored(own):
                return np.nan, np.nan, np.nan
        else:
            is_member = np.bincount(own, minlength=len(cohort)) > 0
            mean = cases.mean(is_member & cases.is_case).over(cases.mean(is_member))
            value, error = mean.value, mean.std_err(cohort.rows.clusters)
        return value, *wilson(value, error, shares * (cases.weights[own] > 0), self.z)

    def _ends_censored(self, own: Integers) -> bool:
        time = self.cohort.time[own]
        return bool((self.cohort.status[own][time == time.max()] == 0).any())

    def _clusters(self, own: Integers) -> Integers | None:
        return None if self.cohort.rows.clusters is None else self.cohort.rows.clusters[own]

    def _incidence(self, own: Integers) -> Incidence:
        cohort, status = self.cohort, self.cohort.status[own]
        is_case = status == cohort.scored_status
        return Incidence.of(cohort.time[own], status > 0, is_case, cohort.shares[own])

    def incidence(self, own: Integers, end: float) -> pd.DataFrame:
        """A group's curve, at its events up to `end` and at the end of its follow-up."""
        cohort, curve, clusters = self.cohort, self._incidence(own), self._clusters(own)
        time, status = cohort.time[own], cohort.status[own]
        steps = np.unique(time[(status == cohort.scored_status) & (time <= end)])
        steps = steps[np.linspace(0, len(steps) - 1, min(len(steps), _MOST_STEPS)).astype(np.intp)]
        rows = []
        for moment in np.union1d(steps, min(end, time.max())).tolist():
            value, error = curve.at(moment, clusters)
            known = curve.weights * ((status > 0) | (time >= moment))
            rows.append((moment, value, *wilson(value, error, known, self.z)))
        return pd.DataFrame(rows, columns=["time", "estimate", "lower", "upper"])

    def roc(self) -> pd.DataFrame:
        """For calling each risk from the threshold up a case. Repeats are pooled."""
        assert self.cases is not None
        cases, count = self.cases, len(self.repeats)
        pooled = Cases(np.tile(cases.is_case, count), np.tile(cases.weights, count))
        distinct, ranks = np.unique(np.concatenate(self.repeats), return_inverse=True)
        weights = tally(pooled, ranks)
        true, false = (np.append(0, own[::-1].cumsum()) / (own.sum() or np.nan) for own in weights)
        columns: dict[str, Any] = {"threshold": np.append(np.inf, distinct[::-1])}
        return pd.DataFrame(columns | {"sensitivity": true, "specificity": 1 - false})

    def net_benefits(self, thresholds: Floats) -> pd.DataFrame:
        """The model's, and that of treating everyone."""
        cases = self.cases
        assert cases is not None
        # The weights are fixed here, which spares the influence of estimating them.
        fixed, everyone = Cases(cases.is_case, cases.weights), np.ones(len(self.cohort))
        rows = [
            (
                each,
                np.mean([net_benefit(fixed, risk, each).value for risk in self.repeats]),
                net_benefit(fixed, everyone, each).value,
            )
            for each in thresholds.tolist()
        ]
        return pd.DataFrame(rows, columns=["threshold", "estimate", "treat_all"])
