"""The outcome under each treatment: for each row, and on average."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from rfsrc.grf.base import Forest, require_type
from rfsrc.grf.causal import CausalForest
from rfsrc.grf.causal_survival import CausalSurvivalForest
from rfsrc.grf.estimates import Estimates, Means
from rfsrc.grf.inputs import indicators, is_binary
from rfsrc.grf.prediction import Prediction
from rfsrc.grf.regression import RegressionForest
from rfsrc.grf.scores import check_overlap, require_possible_centring
from rfsrc.grf.slopes import MultiArmCausalForest
from rfsrc.grf.subset import Subset
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats


@dataclass(frozen=True, eq=False)
class Arms:
    """A forest's training rows by treatment arm, of which the first is the baseline.

    Attributes:
        received, propensity: Row x arm.
        outcome, mean: By row, the outcome (for survival, corrected for censoring) and `Y_hat`.
    """

    forest: CausalForest | CausalSurvivalForest | MultiArmCausalForest
    labels: pd.Index
    received: Floats
    propensity: Floats
    outcome: Floats
    mean: Floats

    @classmethod
    def of(cls, function: str, given: object) -> Self:
        types: tuple[type[Any], ...] = CausalForest, CausalSurvivalForest, MultiArmCausalForest
        forest = require_type(function, given, *types)
        if isinstance(forest, MultiArmCausalForest):
            if forest.Y_orig.shape[1] > 1:
                raise ValueError(f"{function} needs a forest that was grown on one outcome.")
            labels, arms = forest.W_orig.cat.categories, (indicators(forest.W_orig), forest.W_hat)
            received, propensity = (each.to_numpy() for each in arms)
        elif is_binary(forest.W_orig):
            labels, treatment = pd.Index([0, 1]), (forest.W_orig, forest.W_hat)
            received, propensity = (np.column_stack([1 - each, each]) for each in treatment)
        else:
            raise ValueError(
                f"{function} needs a treatment of 0 and 1, or a multi_arm_causal_forest."
            )
        is_censored = isinstance(forest, CausalSurvivalForest)
        outcome = np.ravel(forest.Y_hat + forest._residual if is_censored else forest.Y_orig)
        return cls(
            forest, labels.rename("arm"), received, propensity, outcome, np.ravel(forest.Y_hat)
        )

    def inverse_weights(self, rows: Subset) -> Floats:
        require_possible_centring(self.forest)
        check_overlap("W", rows.of(self.propensity))
        return rows.of(self.received) / rows.of(self.propensity)

    def scores(self, rows: Subset) -> pd.DataFrame:
        weights, effects = self.inverse_weights(rows), _with_baseline(rows.predictions())
        baseline = rows.of(self.mean) - (rows.of(self.propensity) * effects).sum(axis=1)
        fitted = baseline[:, None] + effects
        scores = fitted + weights * (rows.of(self.outcome)[:, None] - fitted)
        return pd.DataFrame(scores, self.forest._setup.sample.index[rows.rows], self.labels)

    @property
    def shares(self) -> Floats:
        weights = self.forest._setup.sample.averaging_weights()
        shares: Floats = np.average(self.received, axis=0, weights=weights)
        return shares

    def typical_outcome(self, runner: Runner) -> RegressionForest:
        """The forest for the mean outcome if every row were given the arms in their `shares`.

        Centred so, its error is nearly uncorrelated with that of the effects.
        """
        forest = self.forest
        if "_typical_outcome" not in vars(forest):
            effects = _with_baseline(Subset.checked(forest, None).predictions())
            outcome = self.outcome - ((self.received - self.shares) * effects).sum(axis=1)
            setup = replace(forest._setup.with_defaults(forest.num_trees), runner=runner)
            setup = setup.with_options(ci_group_size=forest._setup.options.ci_group_size)
            typical = RegressionForest(setup, pd.Series(outcome, setup.sample.index))
            vars(forest)["_typical_outcome"] = typical._grown(auxiliary=True)
        grown: RegressionForest = vars(forest)["_typical_outcome"]
        return grown


def _with_baseline(effects: Floats) -> Floats:
    return np.insert(effects.reshape(len(effects), -1), 0, 0, axis=1)


@arguments.checks_names
def get_arm_scores(forest: Forest, *, subset: Any = None) -> pd.DataFrame:
    """Compute each row's doubly robust score for its outcome under each treatment arm.

    A column's mean in a group estimates the group's mean outcome if all of it had that arm. The
    differences between the columns are the scores of `get_scores`.

    Args:
        forest: A causal or causal survival forest with a treatment of 0 and 1, or a multi-arm
            causal forest. The outcome of a causal survival forest is its `target`.
        subset: The training rows to use, as a mask, positions or labels.

    Returns:
        A data frame with a column for each arm.

    Examples:
        >>> from rfsrc import grf
        >>> data = grf.generate_causal_data(500, 3, seed=1)
        >>> forest = grf.causal_forest(data.X, data.Y, data.W, num_trees=100, seed=1)
        >>> scores = grf.get_arm_scores(forest)
        >>> bool((scores[1] - scores[0] - grf.get_scores(forest)).abs().max() < 1e-9)
        True
    """
    scores = Arms.of("get_arm_scores", forest).scores(Subset.checked(forest, subset))
    return forest._setup.sample.rows.mark(scores)


@arguments.checks_names
def average_outcomes(forest: Forest, *, subset: Any = None) -> Estimates:
    """Estimate the mean outcome if everyone were given each treatment arm.

    The estimates are doubly robust. The arguments are as in `get_arm_scores`.

    Returns:
        An `Estimates` by arm, whose `differences` are the average treatment effects.

    Examples:
        >>> from rfsrc import datasets, grf
        >>> rows = datasets.load("veteran")
        >>> X, Y, D = rows[["karno", "age"]], rows["time"], rows["status"]
        >>> W = rows["trt"] - 1
        >>> forest = grf.causal_survival_forest(X, Y, W, D, horizon=180, num_trees=200, seed=1)
        >>> grf.average_outcomes(forest).to_frame().round()  # days alive, of the first 180
             estimate  std_err  lower  upper
        arm
        0        95.0      8.0   79.0  112.0
        1        81.0      8.0   66.0   96.0
    """
    arms, rows = Arms.of("average_outcomes", forest), Subset.checked(forest, subset).where(True)
    means = Means.of(arms.scores(rows).to_numpy(), rows.weights, rows.units)
    differences = means.against_first(arms.labels)
    return Estimates(*means.labelled(arms.labels), differences, "Mean outcome", _is_effect=False)


@arguments.checks_names
def expected_outcomes(
    forest: Forest,
    newdata: Any = None,
    *,
    estimate_variance: bool = False,
    num_threads: int | None = None,
    do_trace: bool | float | None = None,
) -> Prediction:
    """Estimate each row's expected outcome under each treatment arm, E[Y(w) | X].

    The differences between the arms are exactly the forest's predicted effects. Their common level
    comes from a regression forest, which is grown on the first call.

    Args:
        forest: A forest that `get_arm_scores` takes.
        newdata: Rows with the columns of X. Without it the training rows are used, out of bag.
        estimate_variance: Also estimate the variances, as the sum of those of the two forests.
        num_threads, do_trace: As in `regression_forest`.

    Returns:
        A `Prediction`, whose `predictions` have a column for each arm.

    Examples:
        >>> import numpy as np
        >>> from rfsrc import grf
        >>> rng = np.random.default_rng(1)
        >>> X, W = rng.random((1000, 2)), rng.integers(2, size=1000)
        >>> Y = 5 + 2 * X[:, 0] * W + rng.normal(size=1000)
        >>> forest = grf.causal_forest(X, Y, W, W_hat=0.5, num_trees=200, seed=1)
        >>> grf.expected_outcomes(forest, [[0.75, 0.5]]).predictions.round(1)  # 5 and 6.5 in truth
        arm    0    1
        0    5.1  6.6
    """
    arms = Arms.of("expected_outcomes", forest)
    runner, wanted = forest._runner(num_threads, do_trace), arms.forest._wants(estimate_variance)
    (query, rows), typical = forest._query(newdata), arms.typical_outcome(runner)
    own = typical._query(None)[0] if newdata is None else replace(query, trees=typical._trees)
    departures = (np.eye(len(arms.labels)) - arms.shares)[:, 1:]
    level, level_variance = typical._solved(runner, own, wanted)
    rest, rest_variance = arms.forest._solved(runner, query, wanted, departures)
    estimates = rows.mark(pd.DataFrame(level + rest, rows.index, arms.labels))
    if level_variance is None or rest_variance is None:
        return Prediction(estimates)
    variances = pd.DataFrame(level_variance + rest_variance, rows.index, arms.labels)
    return Prediction(estimates, rows.mark(variances))
