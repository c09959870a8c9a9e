"""Treatment rules that are small trees, chosen for their doubly robust value."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rfsrc.data.alignment import RowLabels, is_frame
from rfsrc.data.indexes import pack_index, unpack_index
from rfsrc.data.labels import listing
from rfsrc.data.schema import Schema
from rfsrc.grf.base import Forest
from rfsrc.grf.estimates import Drawable, Estimates, Means
from rfsrc.grf.inputs import as_predictors
from rfsrc.grf.options import with_threads
from rfsrc.grf.policy_search import PolicySearch
from rfsrc.grf.rewards import read_costs, read_rewards
from rfsrc.grf.sample import Predictors
from rfsrc.grf.scored_rows import ScoredRows
from rfsrc.grf.single_trees import Splits
from rfsrc.limits import encode_within_limits
from rfsrc.native.policy import DEEPEST
from rfsrc.native.runner import Runner
from rfsrc.native.validation import read_trees
from rfsrc.utils import arguments
from rfsrc.utils.archive import Archive, require
from rfsrc.utils.array_types import Arrays, Floats
from rfsrc.utils.display import Facts, Printable, Summary, Tables
from rfsrc.utils.messages import warn

DIGITS = 15  # of a printed cut


class _Cohort(NamedTuple):
    """Covariates and rewards, row for row."""

    frame: pd.DataFrame
    named: bool
    rows: ScoredRows

    @classmethod
    def checked(cls, function: str, X: Any, rewards: Any, weights: Any, clusters: Any) -> "_Cohort":
        if isinstance(X, Forest):
            if rewards is not None:
                raise TypeError(
                    f"{function} takes a forest alone, or X and then the rewards. After a forest, "
                    "give the other arguments by name."
                )
            rows = read_rewards(function, X, weights, clusters)
            return cls(X.X_orig.iloc[rows.positions], X._setup.sample.named, rows)
        if rewards is None:
            raise TypeError(f"{function} needs a forest, or X and the rewards.")
        labels = RowLabels(as_predictors("X", X).index, is_frame(X), noun="rows of X")
        rows = read_rewards(function, rewards, weights, clusters, labels)
        return cls(rows.align("X", X), is_frame(X), rows)


@dataclass(frozen=True, eq=False, repr=False)
class PolicyTree(Printable, Drawable):
    """A rule that assigns each row a treatment arm, as `policy_tree` returns it.

    Attributes:
        arms: The labels of the arms.
        depth: The greatest depth that was allowed.
    """

    arms: pd.Index
    depth: int
    _splits: Splits
    _costs: Floats | None  # by arm, or None if they were given by row
    _fingerprint: str

    @property
    def _actions(self) -> Any:
        """By leaf, the position of its arm."""
        return self._splits.tree.values.argmax(axis=1)

    @property
    def nodes(self) -> pd.DataFrame:
        """The nodes, as in the table of a `Tree`, with the `arm` of each leaf."""
        leaves = pd.Series(self._labelled(self._actions), self._splits.leaf_nodes)
        return self._splits.table().assign(arm=leaves)

    def _labelled(self, positions: Any) -> pd.Categorical:
        return pd.Categorical.from_codes(positions, self.arms.rename(None))

    @arguments.checks_names
    def predict(self, newdata: Any) -> pd.Series:
        """Assign an arm to each row.

        Args:
            newdata: Rows with the columns of X.

        Returns:
            A series of the arms' labels.

        Examples:
            >>> from rfsrc import grf
            >>> tree = grf.policy_tree([[1], [2], [3], [4]], [-1, -1, 2, 2], depth=1)
            >>> tree.predict([[0], [5]]).tolist()
            [0, 1]
        """
        if newdata is None:
            raise TypeError("A policy tree keeps no training rows, so predict needs newdata.")
        leaves = self._splits.leaves_of(newdata)
        arms = pd.Series(self.arms[self._actions[leaves.to_numpy()]], leaves.index, name="arm")
        arms.attrs = leaves.attrs
        return arms

    @arguments.checks_names
    def value(
        self,
        X: Any,
        rewards: Any = None,
        *,
        costs: Any = None,
        sample_weights: Any = None,
        clusters: Any = None,
    ) -> Estimates:
        """Estimate the mean reward, net of costs, if the rule were followed.

        Use rows that the tree was not fitted to. On its own rows the value is too high.

        Args:
            X, rewards: The held-out rows, as in `policy_tree`. A forest that was grown on them
                serves for both.
            costs: The default is the tree's, unless those were given by row.
            sample_weights, clusters: Those of the rows, if the rewards do not come from a forest.

        Returns:
            An `Estimates` of the value of the "policy", and of giving everyone each arm. Its
            `differences` are the policy's gains over those.

        Examples:
            >>> from rfsrc import grf
            >>> def study(seed):
            ...     data = grf.generate_causal_data(1000, 3, sigma_tau=1, seed=seed)
            ...     return grf.causal_forest(data.X, data.Y, data.W, num_trees=100, seed=seed)
            >>> value = grf.policy_tree(study(1), costs=0.5).value(study(2))
            >>> value.differences.estimate.round(1).to_dict()
            {'policy - always 0': 0.5, 'policy - always 1': 0.3}
        """
        frame, named, rows = _Cohort.checked("value", X, rewards, sample_weights, clusters)
        rows = replace(rows, scores=self._in_order(rows.scores))
        if costs is None and self._costs is None:
            raise ValueError("The tree was fitted with costs by row, so give those of these rows.")
        net = rows.scores.to_numpy() - (self._costs if costs is None else read_costs(costs, rows))
        own = self._splits.predictors
        x, _ = Predictors(own.schema, own.named and named).encode(frame)
        if _fingerprint(x.values) == self._fingerprint:
            warn(
                "These are the rows that the tree was fitted to, so its value is overestimated and "
                "the interval is wrong. Use held-out rows."
            )
        chosen = net[np.arange(len(net)), self._actions[self._splits.leaves_at(x)]]
        means = Means.of(np.column_stack([chosen, net]), rows.weights, rows.units)
        names = [f"always {arm}" for arm in self.arms]
        gains = means.differences([0], np.arange(1, 1 + len(names)))
        labels = pd.Index([f"policy - {name}" for name in names], name="difference")
        differences = Estimates(*gains.labelled(labels), None, "Gain of the policy")
        values = means.labelled(pd.Index(["policy", *names], name="rule"))
        return Estimates(*values, differences, "Mean reward, net of costs", _is_effect=False)

    def _in_order(self, scores: pd.DataFrame) -> pd.DataFrame:
        """Columns that are only numbered are matched by position."""
        ours, theirs = (list(map(str, each)) for each in (self.arms, scores.columns))
        if sorted(ours) == sorted(theirs):
            return scores.iloc[:, [theirs.index(arm) for arm in ours]].set_axis(self.arms, axis=1)
        if len(ours) != len(theirs) or list(map(str, range(len(ours)))) not in (ours, theirs):
            raise ValueError(
                f"The tree has the arms {listing(self.arms.tolist())}, but these rewards have "
                f"{listing(scores.columns.tolist())}."
            )
        return scores.set_axis(self.arms, axis=1)

    def _facts(self) -> Facts:
        costs = "by row"
        if self._costs is not None:
            pairs = zip(self.arms, self._costs, strict=True)
            costs = ", ".join(f"{cost:g} for {arm}" for arm, cost in pairs if cost) or "none"
        return {
            "Policy tree": f"the best of depth at most {self.depth}",
            "Sample size": int(self._splits.tree.covers["size"][0]),
            "Arms": ", ".join(map(str, self.arms)),
            "Costs": costs,
        }

    def _tables(self) -> Tables:
        return []

    def _summary(self) -> Summary:
        outline = self._splits.outline(DIGITS)
        lines = [
            "|   " * (depth - 1)
            + (rule or "all rows")
            + (f": give {self.arms[self._actions[leaf]]} (n = {size})" if leaf >= 0 else "")
            for depth, rule, leaf, size in outline[["depth", "rule", "leaf", "size"]].to_numpy()
            if depth or leaf >= 0
        ]
        return Summary.of(self._facts().items(), "\n".join(lines))


def _fingerprint(x: Floats) -> str:
    """The same for the same values, in whatever order of the rows."""
    ordered = np.sort(np.nan_to_num(x, nan=np.inf) + 0.0, axis=0)
    return hashlib.sha256(ordered.astype("<f8").tobytes()).hexdigest()


@arguments.checks_names
def policy_tree(
    X: Any,
    rewards: Any = None,
    depth: int = 2,
    *,
    costs: Any = 0,
    min_node_size: int = 1,
    sample_weights: Any = None,
    num_threads: int | None = None,
    do_trace: bool | float | None = None,
) -> PolicyTree:
    """Find the tree of a given depth that assigns treatments with the highest estimated value.

    The search is exact. With doubly robust scores as the rewards, this is the method of Athey and
    Wager (2021). A higher outcome must be better; otherwise grow the forest on -Y.

    Args:
        X: The covariates that the rule may use. A factor is split into any two sets of levels or,
            with more than six levels, into one level and the rest. Missing values go to the better
            side. Give a forest here, and no `rewards`, to use all of its covariates.
        rewards: A forest that `get_arm_scores` takes, or an instrumental forest. Or else scores,
            with a column for each arm. One column, or the contrasts of `get_scores`, are taken as
            effects relative to a baseline arm.
        depth: The greatest number of questions that the rule asks about a row: 1, 2 or 3.
        costs: What an arm costs, in the unit of the outcome. It is one number for every arm but the
            first, a list or a mapping by arm, or a table of rows by arms.
        min_node_size: The fewest rows in a leaf.
        sample_weights: The rows' weights, if the rewards do not come from a forest.
        num_threads, do_trace: As in `regression_forest`.

    Returns:
        A `PolicyTree`, which has `predict`, `value` and `plot`, and prints as its rules.

    Examples:
        >>> from rfsrc import grf
        >>> data = grf.generate_causal_data(1000, 3, sigma_tau=1, seed=1)
        >>> forest = grf.causal_forest(data.X, data.Y, data.W, num_trees=100, seed=1)
        >>> grf.policy_tree(forest, depth=1, costs=1)  # the effect is above 1 if X1 > 0.58
        Policy tree: the best of depth at most 1
        Sample size: 1000
        Arms: 0, 1
        Costs: 1 for 1
        <BLANKLINE>
        X1 <= 0.622: give 0 (n = 737)
        X1 > 0.622: give 1 (n = 263)
    """
    frame, named, rows = _Cohort.checked("policy_tree", X, rewards, sample_weights, None)
    depth = arguments.whole("depth", depth, 1, DEEPEST)
    least = arguments.whole("min_node_size", min_node_size, 1, len(frame))
    runner, prices = (
        with_threads(Runner.checked(None, do_trace), num_threads),
        read_costs(costs, rows),
    )
    schema, encoded = encode_within_limits(None, frame, omit_missing=False)
    search = PolicySearch(schema, encoded.x, rows.scores.to_numpy() - prices, rows.weights)
    tree, incomplete = search.best(runner, depth, least), np.isnan(encoded.x).max(axis=0)
    splits = Splits(tree, Predictors(schema, named), incomplete)
    same = prices if prices.ndim == 1 else None
    return PolicyTree(rows.scores.columns, depth, splits, same, _fingerprint(encoded.x))


def pack_policy(policy: PolicyTree) -> tuple[dict[str, Any], Arrays]:
    splits, (arms, arrays) = policy._splits, pack_index(policy.arms, "arms")
    arrays |= {f"trees/{name}": array for name, array in splits.tree.stored_arrays().items()}
    arrays |= {"incomplete": splits.incomplete}
    arrays |= {} if policy._costs is None else {"costs": policy._costs}
    description = {
        "schema": splits.predictors.schema.to_json(),
        "named": splits.predictors.named,
        "arms": {"count": len(policy.arms), "labels": arms},
        "depth": policy.depth,
        "fingerprint": policy._fingerprint,
    }
    return description, arrays


def unpack_policy(stored: Archive) -> PolicyTree:
    description = stored.description
    schema = Schema.from_json(description["schema"])
    n_arms = arguments.whole("the number of arms", description["arms"]["count"], 2)
    tree = read_trees(stored, schema.n_levels, n_arms, None)
    arms = unpack_index(description["arms"]["labels"], stored, n_arms, "arms")
    require(not schema.outcomes, "its schema has an outcome")
    require(arms.is_unique and arms.nlevels == 1 and not arms.hasnans, "its arms are misnamed")
    require(len(tree) == 1 and np.isfinite(tree.values).all(), "its leaves have no rewards")
    require(np.isin(tree.covers["missing_left"], (0, 1)).all(), "a missing value has no way to go")
    if (costs := stored.optional("costs", np.float64, n_arms)) is not None:
        costs = arguments.numbers("costs", costs)
    predictors = Predictors(schema, arguments.flag("named", description["named"]))
    splits = Splits(tree, predictors, stored.array("incomplete", np.bool_, len(schema.predictors)))
    depth = arguments.whole("depth", description["depth"], 1, DEEPEST)
    return PolicyTree(arms, depth, splits, costs, str(description["fingerprint"]))
