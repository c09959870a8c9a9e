"""The two kinds of part whose weighted sum is an exported model: trees, and linear models."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rfsrc.linear.cox_estimates import CoxEstimates
from rfsrc.linear.design import Design
from rfsrc.linear.glm import GlmEstimates
from rfsrc.linear.score_design import ScoreDesign
from rfsrc.native.trees import END, LEAF, TERM, Trees
from rfsrc.utils.array_types import Floats, Integers, Mask

Score = tuple[Floats, Floats]  # the times and the factors of the incidences that add up to it
NONE = -1
_SLACK = 1e-13


@dataclass(frozen=True, eq=False)
class TreePart:
    """The mean of trees' leaves. Nodes, words, terms and leaves are numbered through the forest.

    A leaf leads to itself. The last node is a leaf of NaN, for a route that would be random.

    Attributes:
        left, missing: By node, its left daughter, and where a missing value goes.
        first_word: By node, where a factor's levels that go left begin in `words`; or NONE.
        first_term: By node, where an oblique split's terms begin; or 0, which ends a sum.
        leaf: By node, its row of `values` and `incidences`.
        counts: By leaf, 1, or 0 if it has no estimate.
        incidences: Leaf x time x cause.
    """

    weight: float
    depth: int
    roots: Integers
    variable: Integers
    cut: Floats
    left: Integers
    missing: Integers
    first_word: Integers
    first_term: Integers
    leaf: Integers
    words: NDArray[np.uint32]
    terms: NDArray[np.void]
    counts: Floats
    values: Floats
    incidences: Floats

    @classmethod
    def of(
        cls, weight: float, trees: Trees, incidences: Floats, is_factor: Mask, is_exact: Mask
    ) -> Self:
        """The masks are by predictor."""
        tree = np.repeat(np.arange(len(trees)), np.diff(trees.node_start))
        variable, following = trees.nodes["variable"].astype(np.int64), trees.nodes["next"]
        own, sink, is_leaf = np.arange(len(tree)), len(tree), variable == LEAF
        left = np.where(is_leaf, own, trees.node_start[tree] + following)
        share = trees.covers["missing_left"]
        missing = np.select([is_leaf | (share == 1), share == 0], [left, left + 1], sink)
        by_level = (variable >= 0) & is_factor[variable.clip(min=0)]
        cut = trees.nodes["cut"].copy()
        word = trees.subset_start[tree] + np.where(by_level, cut, 0).astype(np.int64)
        for at in np.flatnonzero(~is_exact & ~is_factor):
            cut[variable == at] = _with_slack(cut[variable == at])
        depth, level = 0, trees.node_start[:-1]
        while len(level := left[level[~is_leaf[level]]]):
            depth, level = depth + 1, np.append(level, level + 1)
        has_estimate = ~np.isnan(trees.values[:, 0])

        def with_sink(by_leaf: Floats) -> Floats:
            return np.append(np.nan_to_num(by_leaf), np.full_like(by_leaf[:1], np.nan), axis=0)

        return cls(
            weight,
            depth,
            trees.node_start[:-1],
            np.append(variable.clip(min=0), 0),
            np.append(np.select([is_leaf, by_level], [np.inf, 0.5], cut), np.inf),
            np.append(left, sink),
            np.append(missing, sink),
            np.append(np.where(by_level, word, NONE), NONE),
            np.append(np.where(variable < LEAF, trees.term_start[tree] + LEAF - variable, 0), 0),
            np.append(np.where(is_leaf, trees.leaf_start[tree] + following, 0), len(trees.values)),
            trees.subsets,
            np.append(np.array([(0, 0, END, 0)], TERM), trees.terms),
            np.append(has_estimate, 1.0),
            with_sink(trees.values),
            with_sink(incidences),
        )


def _with_slack(cuts: Floats) -> Floats:
    """A cut is a training value, which must still go left if its logarithm rounds otherwise."""
    if not len(cuts):
        return cuts
    distinct, places = np.unique(cuts, return_inverse=True)
    gaps = np.diff(distinct, append=np.inf)
    near_zero = np.minimum(_SLACK * np.abs(distinct).max(), 1e-6 * gaps)
    raised: Floats = distinct + np.maximum(_SLACK * np.abs(distinct), near_zero)
    return raised[places]


@dataclass(frozen=True, eq=False)
class LinearPart:
    """A linear, logistic or Cox model. A missing value adds nothing to its linear predictor.

    Attributes:
        link: "identity", "logit" or "cox".
        variables, levels, centres: By column, as in `Design`.
        knots, slopes, starts: The broken line that each column passes through, if there are knots.
        coefficients: Column x equation.
        hazards: Jump x cause, of the baselines.
        steps: By time, the number of jumps up to it.
        score_factors: By jump, what its rise in incidence adds to `predicted`. Without them,
            `predicted` is the relative hazard.
    """

    weight: float
    link: str
    variables: Integers
    levels: Integers
    centres: Floats
    knots: Floats
    slopes: Floats
    starts: Floats
    coefficients: Floats
    intercepts: Floats
    hazards: Floats
    steps: Integers
    score_factors: Floats | None

    @classmethod
    def of(
        cls, weight: float, model: CoxEstimates | GlmEstimates, times: Floats, score: Score | None
    ) -> Self:
        design, coefficients = model.design, model.coefficients / model.design.scales[:, None]
        if isinstance(model, CoxEstimates):
            link, intercepts = "cox", np.zeros(coefficients.shape[1])
            baseline = _baseline(model, times, score)
        else:
            link, intercepts = "logit" if model.n_classes else "identity", model.intercepts
            baseline = np.empty((0, 0)), np.empty(0, np.int64), None
            if model.n_classes == 2:
                coefficients, intercepts = coefficients * [-1, 1], intercepts * [-1, 1]
        columns = design.variables, design.levels, design.centres
        return cls(weight, link, *columns, *_lines(design), coefficients, intercepts, *baseline)


def _lines(design: Design) -> tuple[Floats, Floats, Floats]:
    if not isinstance(design, ScoreDesign):
        return np.empty((0, 0)), np.empty((0, 0)), np.empty(0)
    widths = np.diff(design.knots)
    slopes = np.diff(design.heights) / np.where(widths > 0, widths, np.inf)
    return design.knots, slopes, design.heights[:, 0]


def _baseline(
    model: CoxEstimates, times: Floats, score: Score | None
) -> tuple[Floats, Integers, Floats | None]:
    moments, hazards = model.event_times, model.hazards
    if hazards.shape[1] == 1:  # with one cause, the jumps between two times act as one
        moments = np.union1d(times, times if score is None else score[0])
        reached = np.searchsorted(model.event_times, moments, side="right")
        hazards = np.diff(np.append(0, hazards.cumsum())[reached], prepend=0)[:, None]
    factors = None if score is None else (moments[:, None] <= score[0]) @ score[1]
    return hazards, np.searchsorted(moments, times, side="right"), factors
