"""Qini curves, for any number of costly arms (Sverdrup, Wu, Athey and Wager, 2025)."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from rfsrc.grf.base import Forest
from rfsrc.grf.estimates import Estimates
from rfsrc.grf.rewards import by_arm, read_costs, read_rewards
from rfsrc.grf.scored_rows import HalfSamples
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers

_USUAL_POINTS = 20
_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False, repr=False)
class QiniCurve(Estimates):
    """The gain from treating in order of priority, as `qini_curve` returns it.

    Attributes:
        estimate, std_err: The gain over giving everyone the first arm, as a mean over all the rows.
            They are series, indexed by the mean spend.
        differences: That gain less the gain from spending as much without regard to the rows'
            priorities, as an `Estimates`.
    """


@dataclass(frozen=True, eq=False)
class _Upgrades:
    """Each move of a row to a dearer arm, and its `rank` by predicted gain for the money."""

    rows: Integers
    rank: Integers
    cost: Floats
    gain: Floats

    @classmethod
    def of(cls, benefit: Floats, price: Floats, costs: Floats, scores: Floats) -> Self:
        """Moves are chosen by `benefit` and `price`, along each row's upper convex hull."""
        rows, arms, moves = np.arange(len(scores)), np.zeros(len(scores), np.intp), []
        for step in range(scores.shape[1] - 1):
            more, dearer = (each[rows] - each[rows, arms][:, None] for each in (benefit, price))
            ratios = np.divide(more, dearer, out=np.full_like(more, -np.inf), where=dearer > 0)
            # Every row gets some treatment in the end, so that the curve shows any harm.
            go = ratios.max(axis=1) > (0 if step else -np.inf)
            rows, old, arms = rows[go], arms[go], ratios.argmax(axis=1)[go]
            changes = (each[rows, arms] - each[rows, old] for each in (costs, scores))
            moves.append((rows, -ratios[go].max(axis=1), *changes))
        rows, order, cost, gain = map(np.concatenate, zip(*moves, strict=True))
        return cls(rows, np.unique(order, return_inverse=True)[1], cost, gain)

    def path(self, weights: Floats) -> tuple[Floats, Floats]:
        """The mean spend and gain after each run of tied moves."""
        shares = weights[self.rows] / weights.sum()
        spend, gain = (
            np.append(0, np.bincount(self.rank, shares * each).cumsum())
            for each in (self.cost, self.gain)
        )
        return spend, gain


@arguments.checks_names
def qini_curve(
    rewards: Any,
    priorities: Any,
    *,
    costs: Any = 1,
    spend: Any = None,
    R: int = 200,
    sample_weights: Any = None,
    clusters: Any = None,
    seed: int | None = None,
) -> QiniCurve:
    """Estimate what is gained by treating the most promising rows first, at each budget.

    The budget goes first to the row and arm with the largest predicted effect for its cost. With
    one treatment and the default cost, the spend is the fraction that is treated. The priorities
    must not have been learnt from these rows.

    Args:
        rewards: A forest that was grown on the evaluation rows, or their scores, as in
            `policy_tree`.
        priorities: The predicted effects, with a column for each arm but the first. With one
            treatment and one cost, any ranking will do.
        costs: As in `policy_tree`, but in any unit. Each arm must cost more than the first.
        spend: The mean costs per row at which to give the curve. The default is 20 equal steps, up
            to where no more would be spent.
        R: The number of half-samples from which the standard errors are estimated.
        sample_weights, clusters: Those of the rows, if `rewards` is not a forest.
        seed: It fixes the half-samples. It is the forest's by default.

    Returns:
        A `QiniCurve`, whose `differences` show what the priorities add to untargeted treatment.

    Examples:
        >>> from rfsrc import grf
        >>> data = grf.generate_causal_data(1000, 3, sigma_tau=1, seed=1)
        >>> forest = grf.causal_forest(data.X, data.Y, data.W, num_trees=200, seed=1)
        >>> grf.qini_curve(forest, data.X[:, 0], spend=[0.2, 0.5, 1]).estimate.round(2).tolist()
        [0.51, 0.74, 0.82]
    """
    halves = HalfSamples.checked(
        R, rewards.seed if seed is None and isinstance(rewards, Forest) else seed
    )
    rows = read_rewards("qini_curve", rewards, sample_weights, clusters)
    scores, weights = rows.scores.to_numpy(), rows.weights
    benefit = by_arm("priorities", rows.align("priorities", priorities), rows.scores.columns)
    price = np.broadcast_to(read_costs(costs, rows), scores.shape)
    if (price[:, 1:] <= price[:, :1]).any():
        raise ValueError("For a Qini curve, costs must be higher in every arm than in the first.")
    typical = (np.tile(np.average(each, 0, weights), (len(each), 1)) for each in (benefit, price))
    targeted = _Upgrades.of(benefit, price, price, scores)
    untargeted = _Upgrades.of(next(typical), next(typical), price, scores)
    grid = _checked_spend(spend, (weights[targeted.rows] * targeted.cost).sum() / weights.sum())

    def curves(taken: Any) -> Floats:
        gain, baseline = (
            np.interp(grid, *each.path(weights * taken)) for each in (targeted, untargeted)
        )
        # Where the two rules are the same, rounding error would pass for a gain.
        is_same = np.abs(gain - baseline) < _ROUNDING * np.abs(targeted.gain).mean()
        return np.array([gain, np.where(is_same, 0, gain - baseline)])

    index = pd.Index(grid, name="spend")
    estimates, errors = (
        [pd.Series(each, index, name=name) for each in table]
        for name, table in {
            "estimate": curves(1),
            "std_err": halves.std_err(curves, rows.units),
        }.items()
    )
    differences = Estimates(estimates[1], errors[1], None, "Gain from targeting")
    return QiniCurve(estimates[0], errors[0], differences, "Gain")


def _checked_spend(spend: Any, most: float) -> Floats:
    if spend is None:
        steps = np.arange(1, _USUAL_POINTS + 1) * most / _USUAL_POINTS
        return np.array([float(f"{each:.13g}") for each in steps])
    grid = np.unique(arguments.numbers("spend", spend))
    if not grid.size or grid[0] <= 0:
        raise ValueError(f"spend must be one or more numbers above 0; got {spend!r:.80}.")
    return grid
