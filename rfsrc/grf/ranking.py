"""The rank-weighted average treatment effect (Yadlowsky and others, 2025)."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rfsrc.data.alignment import only_column
from rfsrc.data.columns import is_categorical
from rfsrc.grf.base import Forest, require_type
from rfsrc.grf.estimates import USUAL_LEVEL, Drawable, WithIntervals, critical_value
from rfsrc.grf.inputs import is_binary, numeric
from rfsrc.grf.scored_rows import HalfSamples, ScoredRows
from rfsrc.grf.scores import ONE_EFFECT, Scoring
from rfsrc.grf.subset import Subset
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.display import Facts, Tables

_DECILES = tuple(k / 10 for k in range(1, 11))


@dataclass(frozen=True, eq=False, repr=False)
class RankedEffect(WithIntervals, Drawable):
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

    @property
    def p_value(self) -> Any:
        """The two-sided p-value for a ranking that is no better or worse than a random one."""
        return self._tests()["p_value"]

    def _index(self) -> Any:
        return pd.Index(self.TOC["priority"].unique(), name="priority")

    @arguments.checks_names
    def curve(self, level: float = USUAL_LEVEL) -> pd.DataFrame:
        """Give the TOC curve with its pointwise confidence intervals.

        Args:
            level: The confidence level.

        Returns:
            `TOC`, with the further columns "lower" and "upper".

        Examples:
            >>> from rfsrc import grf
            >>> rate = grf.rank_average_treatment_effect_fit(range(20), range(20), seed=1)
            >>> rate.curve().head(2).round(1)
               estimate  std_err    q     priority  lower  upper
            0       9.0      1.3  0.1  priorities1    6.4   11.6
            1       8.0      1.2  0.2  priorities1    5.7   10.3
        """
        estimate, margin = self.TOC["estimate"], critical_value(level) * self.TOC["std_err"]
        return self.TOC.assign(lower=estimate - margin, upper=estimate + margin)

    def _facts(self) -> Facts:
        return {"Target": self.target}

    def _tables(self) -> Tables:
        return [("Rank-weighted average treatment effect", self._shown())]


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
    request = _Request.checked(target, q, R, forest.seed if seed is None else seed)
    given = Subset.checked(forest, subset)
    scoring = Scoring.checked(given, debiasing_weights, compliance_score, num_trees_for_weights)
    rows = given.where(True)
    rules = _checked_rules(given.spread_out("priorities", priorities).iloc[rows.rows])
    return _ranked(scoring.scores(rows), rules, rows.weights, rows.units, request)


@arguments.checks_names
def rank_average_treatment_effect_fit(
    DR_scores: Any,
    priorities: Any,
    target: str = "AUTOC",
    *,
    q: Any = _DECILES,
    R: int = 200,
    sample_weights: Any = None,
    clusters: Any = None,
    seed: int | None = None,
) -> RankedEffect:
    """Evaluate rules for whom to treat first, given any scores of the treatment's effect.

    Args:
        DR_scores: A number for each row, whose mean in any group estimates that group's average
            effect. Doubly robust and inverse-propensity weighted scores both do.
        sample_weights, clusters: The rows' weights, and the clusters that half-samples keep whole.
        seed: It fixes the half-samples.

    The other arguments are as in `rank_average_treatment_effect`.

    Returns:
        A `RankedEffect`, with `estimate`, `std_err` and the curve `TOC`.

    Examples:
        >>> import numpy as np
        >>> from rfsrc import grf
        >>> rng = np.random.default_rng(1)
        >>> x, W = rng.random(4000), rng.integers(2, size=4000)
        >>> Y = 2 * x * W + rng.normal(size=4000)  # a trial, in which the AUTOC of x is 0.5
        >>> rate = grf.rank_average_treatment_effect_fit(np.where(W, 2 * Y, -2 * Y), x, seed=1)
        >>> round(rate.estimate, 2), round(rate.std_err, 2)
        (0.51, 0.04)
    """
    request = _Request.checked(target, q, R, seed)
    rows = ScoredRows.given("DR_scores", DR_scores, sample_weights, clusters)
    rules = _checked_rules(rows.align("priorities", priorities))
    scores = only_column("DR_scores", rows.scores).to_numpy()
    return _ranked(scores, rules, rows.weights, rows.units, request)


class _Request(NamedTuple):
    target: str
    shares: Floats
    halves: HalfSamples

    @classmethod
    def checked(cls, target: Any, q: Any, R: Any, seed: Any) -> "_Request":
        target = arguments.choice("target", target, ("AUTOC", "QINI"))
        return cls(target, _checked_shares(q), HalfSamples.checked(R, seed))


def _ranked(
    scores: Floats, rules: pd.DataFrame, weights: Floats, units: Integers, request: _Request
) -> RankedEffect:
    (target, shares, halves), qini = request, request.target == "QINI"
    rankings = [_Ranking.of(rule.to_numpy()) for _, rule in rules.items()]
    names = [str(label) for label in rules.columns]
    names += [" - ".join(names)] * (len(names) - 1)

    def measure(taken: Any) -> Floats:
        """Rule x (the summary, and then the curve)."""
        results = [each.curve(scores, weights * taken, shares, qini) for each in rankings]
        return np.array(results + [results[0] - other for other in results[1:]])

    estimates, errors = measure(1), halves.std_err(measure, units)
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
