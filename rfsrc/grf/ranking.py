"""The rank-weighted average treatment effect (Yadlowsky and others, 2025)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.columns import is_categorical
from rfsrc.grf.base import Forest, require_type
from rfsrc.grf.inputs import is_binary, numeric
from rfsrc.grf.scores import ONE_EFFECT, Scoring
from rfsrc.grf.subset import Subset
from rfsrc.native.keys import seed_key
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.display import Facts, Printable, Tables

_DECILES = tuple(k / 10 for k in range(1, 11))


@dataclass(frozen=True, eq=False, repr=False)
class RankedEffect(Printable):
    """A rank-weighted average treatment effect, as `rank_average_treatment_effect` returns it.

    It says how much more the rows that a rule ranks first benefit than the average row does.

    Attributes:
        estimate, std_err: The estimate and its standard error. For two rules they are series, whose
            last entry is the difference.
        target: "AUTOC" or "QINI".
        TOC: The targeting operator characteristic curve, which is that extra benefit in each top
            fraction q of the rows. Its columns are "estimate", "std_err", "q" and "priority".
    """

    estimate: Any
    std_err: Any
    target: str
    TOC: pd.DataFrame

    def _facts(self) -> Facts:
        return {"Target": self.target}

    def _tables(self) -> Tables:
        rules = self.TOC["priority"].unique()
        table = pd.DataFrame({"estimate": self.estimate, "std_err": self.std_err}, rules)
        return [("Rank-weighted average treatment effect", table)]


@arguments.checks_names
def rank_average_treatment_effect(
    forest: Forest,
    priorities: Any,
    target: str = "AUTOC",
    *,
    q: Any = _DECILES,
    R: int = 200,
    subset: Any = None,
    debiasing_weights: Any = None,
    compliance_score: Any = None,
    num_trees_for_weights: int = 500,
    seed: int | None = None,
) -> RankedEffect:
    """Evaluate rules for whom to treat first, by the rank-weighted average treatment effect.

    This effect (RATE) is positive if the rows that a rule ranks first benefit more than the average
    row. The rules must not have been learnt from the forest's rows.

    Args:
        priorities: One or two columns of scores, of which the highest is treated first. Tied rows
            are given their mean effect.
        target: "AUTOC" is the area under the targeting operator characteristic (TOC) curve. "QINI"
            weights that curve by the fraction treated.
        q: The fractions treated at which to give the curve, increasing up to 1.
        R: The number of half-samples from which the standard errors are estimated.
        seed: It fixes those half-samples. It is the forest's by default.

    The other arguments are as in `get_scores`.

    Returns:
        A `RankedEffect`, with `estimate`, `std_err` and the curve `TOC`.

    Examples:
        >>> import numpy as np
        >>> from rfsrc import grf
        >>> rng = np.random.default_rng(1)
        >>> X, W = rng.random((1000, 2)), rng.integers(2, size=1000)
        >>> Y = 2 * X[:, 0] * W + rng.normal(size=1000)  # the effect is 2 X[:, 0], with mean 1
        >>> forest = grf.causal_forest(X, Y, W, W_hat=0.5, num_trees=200, seed=1)
        >>> rate = grf.rank_average_treatment_effect(forest, X[:, 0])
        >>> round(rate.estimate, 1), round(rate.std_err, 1)
        (0.4, 0.1)
    """
    types: tuple[type[Any], ...] = ONE_EFFECT
    if not is_binary(require_type("rank_average_treatment_effect", forest, *types).W_orig):
        raise ValueError("rank_average_treatment_effect needs a treatment of 0 and 1.")
    qini = arguments.choice("target", target, ("AUTOC", "QINI")) == "QINI"
    shares, n_halves = _checked_shares(q), arguments.whole("R", R, 2)
    key = seed_key(forest.seed if seed is None else arguments.as_seed(seed), "half-samples")
    given = Subset.checked(forest, subset)
    scoring = Scoring.checked(given, debiasing_weights, compliance_score, num_trees_for_weights)
    rows = given.where(True)
    rules = _checked_rules(given.spread_out("priorities", priorities).iloc[rows.rows])
    scores, weights = scoring.scores(rows), rows.weights
    rankings = [_Ranking.of(rule.to_numpy()) for _, rule in rules.items()]
    names = [str(label) for label in rules.columns]
    names += [" - ".join(names)] * (len(names) - 1)

    def measure(taken: Any) -> Floats:
        """Rule x (the summary, and then the curve)."""
        results = [each.curve(scores, weights * taken, shares, qini) for each in rankings]
        return np.array(results + [results[0] - other for other in results[1:]])

    groups = np.unique(rows.units, return_inverse=True)[1]
    half, random = np.arange(groups.max() + 1) % 2, np.random.default_rng(key)
    estimates = measure(1)
    errors = np.std([measure(random.permutation(half)[groups]) for _ in range(n_halves)], 0, ddof=1)
    curve = {
        "estimate": estimates[:, 1:].ravel(),
        "std_err": errors[:, 1:].ravel(),
        "q": np.tile(shares, len(names)),
        "priority": np.repeat(names, len(shares)),
    }
    estimate, std_err = (
        pd.Series(each[:, 0], names) if len(names) > 1 else float(each[0, 0])
        for each in (estimates, errors)
    )
    return RankedEffect(estimate, std_err, target, pd.DataFrame(curve))


@dataclass(frozen=True, eq=False)
class _Ranking:
    """The rows from the highest priority down, and the number of each one's run of ties."""

    order: Integers
    runs: Integers

    @classmethod
    def of(cls, priorities: Floats) -> "_Ranking":
        order = np.argsort(-priorities, kind="stable")
        return cls(order, np.unique(-priorities[order], return_inverse=True)[1])

    def curve(self, scores: Floats, weights: Floats, shares: Floats, qini: bool) -> Floats:
        taken = weights[self.order] > 0
        order, runs = self.order[taken], self.runs[taken]
        if runs[0] == runs[-1]:  # all are tied, and rounding error would pass for a gain
            return np.zeros(1 + len(shares))
        own = weights[order] / weights.sum()
        means = np.bincount(runs, own * scores[order])[runs] / np.bincount(runs, own)[runs]
        reached, gained = own.cumsum(), (own * means).cumsum()
        excess = gained / reached - gained[-1]
        summary = (own * excess * (reached if qini else 1)).sum()
        on_grid = np.interp(shares, np.append(0, reached), np.append(0, gained)) / shares
        return np.append(summary, on_grid - on_grid[-1])


def _checked_shares(q: Any) -> Floats:
    shares = np.atleast_1d(arguments.numbers("q", q))
    increasing = shares.ndim == 1 and shares.size and (np.diff(shares, prepend=0) > 0).all()
    if not increasing or abs(shares[-1] - 1) > 1e-9:
        raise ValueError(f"q must be increasing fractions above 0 that end at 1; got {q!r:.80}.")
    return shares


def _checked_rules(priorities: pd.DataFrame) -> pd.DataFrame:
    if priorities.shape[1] > 2:
        raise ValueError(f"priorities must be one or two columns; got {priorities.shape[1]}.")
    if n_missing := priorities.isna().any(axis=1).sum():
        raise ValueError(
            f"priorities is missing in {n_missing} row(s). Rank them too, or leave them out with "
            "subset."
        )
    ranks = priorities.apply(lambda rule: rule.cat.codes if is_categorical(rule) else rule)
    if not ranks.columns.is_unique:
        ranks = ranks.set_axis(["priorities1", "priorities2"], axis=1)
    return numeric("priorities", ranks)
