"""Harrell's and Uno's C-index, with each row's influence."""

import numpy as np

from rfsrc.native.scoring import weight_below
from rfsrc.utils.array_types import Floats, Integers, Mask
from rfsrc.validation.censoring import Censoring
from rfsrc.validation.estimates import Estimate


class _Pairs:
    """Each case against the rivals that are `later` than it."""

    def __init__(self, later: Floats, is_case: Mask, is_rival: Mask) -> None:
        order = np.argsort(later, kind="stable")
        self._cases, self._rivals = order[is_case[order]], order[is_rival[order]][::-1]
        self._n_rivals = np.searchsorted(-later[self._rivals], -later[self._cases])
        self._n_cases = np.searchsorted(later[self._cases], later[self._rivals])

    def tally(self, ranks: Integers, as_case: Floats, as_rival: Floats) -> Floats:
        """Role x (concordant, all) x row: the weight of a row's pairs. A tie counts half."""
        totals = np.zeros((2, 2, len(ranks)))
        sides = (
            (self._cases[::-1], self._n_rivals[::-1]),
            (self._rivals[::-1], self._n_cases[::-1]),
        )
        weights = as_case[self._cases], as_rival[self._rivals]
        by_rank = ranks[self._cases].astype(np.int32), ranks[self._rivals].astype(np.int32)
        for role, (own, counts) in enumerate(sides):
            ours, theirs = weights[role][::-1], weights[1 - role]
            below = weight_below(by_rank[1 - role], theirs, counts, by_rank[role][::-1])
            pairs = np.append(0, theirs.cumsum())[counts]
            totals[role, 0, own] = ours * (pairs - below if role else below)
            totals[role, 1, own] = ours * pairs
        return totals


class Concordance:
    """An event is compared with the rows that outlast it, a censoring at its time among them.

    With competing risks it is also compared with those that had another cause by then, who can no
    longer have its own (Wolbers and others, 2014).
    """

    def __init__(self, time: Floats, status: Integers, cause: int, shares: Floats) -> None:
        self._time, self._shares, is_case = time, shares, status == cause
        steps = 2.0 * np.unique(time, return_inverse=True)[1]
        self._outlasting = _Pairs(steps + (status == 0), is_case, np.ones_like(is_case))
        competing = (status > 0) & ~is_case
        self._competing = _Pairs(competing - steps, is_case, competing) if competing.any() else None

    def harrell(self, ranks: Integers) -> Estimate:
        return self._weighted(ranks, np.ones(len(ranks)), self._shares)[0]

    def uno(self, ranks: Integers, censoring: Censoring, horizon: float) -> Estimate:
        """Of the events up to the horizon, with IPCW (Uno and others, 2011)."""
        counted = self._shares * (self._time <= horizon)
        estimate, by_log_weight = self._weighted(ranks, censoring.weights(horizon), counted)
        return Estimate(
            estimate.value, estimate.influence + censoring.influence(by_log_weight, horizon)
        )

    def _weighted(self, ranks: Integers, ipcw: Floats, counted: Floats) -> tuple[Estimate, Floats]:
        """The estimate, and its derivatives by the logarithms of the censoring weights."""
        tallies = [self._outlasting.tally(ranks, counted * ipcw**2, self._shares)]
        if self._competing is not None:
            tallies.append(self._competing.tally(ranks, counted * ipcw, self._shares * ipcw))
        concordant, pairs = np.sum([each[0].sum(axis=1) for each in tallies], axis=0)
        if not pairs > 0:
            return Estimate.unknown(len(ranks)), np.zeros(len(ranks))
        index = float(concordant / pairs)
        outlasting, *competing = ((each[:, 0] - index * each[:, 1]) / pairs for each in tallies)
        of_competing = competing[0].sum(axis=0) if competing else 0
        return Estimate(index, outlasting.sum(axis=0) + of_competing), 2 * outlasting[
            0
        ] + of_competing
