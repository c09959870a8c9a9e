"""An optimal survival tree, and its predictions, as users see them."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.data import Schema, encode_new
from rfsrc.model.families import Family, TimeAxis
from rfsrc.model.families.survival import ProportionalHazards
from rfsrc.model.interface import AppliedModel, CurveAt, Estimator, FittedModel, FlatTrees
from rfsrc.model.registry import draw
from rfsrc.model.rows import Rows, rows_of
from rfsrc.native.arrays import Table
from rfsrc.native.keys import content_keys, seed_key
from rfsrc.native.queries import Query
from rfsrc.native.runner import Runner
from rfsrc.optimal import printing
from rfsrc.optimal.flat_tree import flatten
from rfsrc.optimal.learning import relearn_tree
from rfsrc.optimal.model import Model, filled
from rfsrc.optimal.nodes import depth_of, descend, leaves_of, thetas_of
from rfsrc.optimal.rules import describe
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.display import Facts, Printable, Tables
from rfsrc.utils.lazy import cached_property
from rfsrc.utils.memory import require_memory

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class OptimalTreePrediction(AppliedModel, Printable):
    """An optimal survival tree's predictions, as `OptimalSurvivalTree.predict` returns them."""

    def __init__(self, tree: "OptimalSurvivalTree", rows: Rows, times: Floats) -> None:
        super().__init__(tree, rows)
        self._model, self._leaves, self._index = tree._model, tree._leaves_of(rows), rows.index
        self._times, self._n_omitted = times, rows.n_omitted

    @property
    def _default_times(self) -> Floats:
        return self._times.copy()

    @cached_property
    def predicted(self) -> pd.Series:
        """Each row's theta, which is its hazard ratio against the baseline."""
        return pd.Series(thetas_of(self._model.root)[self._leaves], self._index, name="predicted")

    @cached_property
    def leaf(self) -> pd.Series:
        """Each row's leaf, as numbered in the tree's `leaves`."""
        return pd.Series(self._leaves, self._index, name="leaf", copy=True)

    @property
    def time_interest(self) -> Floats:
        """The times at which the curves are given."""
        return self._times.copy()

    @cached_property
    def chf(self) -> pd.DataFrame:
        """The cumulative hazard, theta times the baseline's, as a row x time table."""
        return self._by_row("chf")

    @cached_property
    def survival(self) -> pd.DataFrame:
        """The survival probability, exp(-chf), as a row x time table."""
        return self._by_row("survival")

    def _by_row(self, kind: str) -> pd.DataFrame:
        curves = self._model.leaf_estimates(CurveAt(kind, self._times))
        require_memory(
            8 * len(self._index) * len(self._times),
            f"Curves for {len(self._index):,} rows at {len(self._times):,} times",
            "Pass fewer times= to predict.",
        )
        columns = pd.Index(self._times, name="time", copy=True)
        return pd.DataFrame(curves[self._leaves], self._index, columns, copy=False)

    def _facts(self) -> Facts:
        omitted = {"Rows omitted for missing values": self._n_omitted} if self._n_omitted else {}
        return {
            "Sample size of test (predict) data": len(self._index),
            **omitted,
            "Leaves reached": len(np.unique(self._leaves)),
            "Theta": f"{self.predicted.min():.3g} to {self.predicted.max():.3g}",
        }

    def _tables(self) -> Tables:
        return []


class OptimalSurvivalTree(FittedModel):
    """A fitted tree, as `optimal_survival_tree` returns it. It prints as a summary and rules."""

    def __init__(self, model: Model) -> None:
        self._model = model

    @property
    def formula(self) -> str:
        """The formula as it was given."""
        return self._model.schema.formula

    @property
    def n(self) -> int:
        """The number of training rows, after `na_action`."""
        return self._model.root.size

    @property
    def loss(self) -> float:
        """The training loss: the sum of `m - status * (log(m) + 1)`, with m = theta H(time)."""
        return self._model.loss

    @property
    def optimal(self) -> bool:
        """Whether the search, and any tuning, finished within the limits of time and memory."""
        return self._model.optimal

    @property
    def depth(self) -> int:
        """The largest number of splits on the way to a leaf."""
        return depth_of(self._model.root)

    @property
    def n_nodes(self) -> int:
        """The number of splits, which is one less than the number of leaves."""
        return len(thetas_of(self._model.root)) - 1

    @property
    def seed(self) -> int:
        """The seed that was given, or else drawn."""
        return self._model.seed

    @property
    def features(self) -> list[str]:
        """The binary features that the search chose among."""
        return [describe(rule, self._model.schema.predictors) for rule in self._model.rules]

    @property
    def leaves(self) -> pd.DataFrame:
        """Each leaf's rule, its numbers of training rows and events, and its hazard ratio theta."""
        predictors = self._model.schema.predictors
        rows = [
            (printing.path_text(path, predictors), leaf.size, leaf.events, leaf.theta)
            for path, leaf in leaves_of(self._model.root)
        ]
        return pd.DataFrame(rows, columns=["rule", "n", "events", "theta"]).rename_axis("leaf")

    @property
    def baseline(self) -> pd.Series:
        """The Nelson-Aalen cumulative hazard of the training rows, by event time."""
        times = pd.Index(self._model.baseline.times, name="time", copy=True)
        return pd.Series(self._model.baseline.chf, times, name="baseline", copy=True)

    @property
    def tuning(self) -> pd.DataFrame | None:
        """With `tune`, the held-out loss of each size of tree, summed over the folds."""
        if not len(self._model.tuning):
            return None
        table = pd.DataFrame(
            self._model.tuning, columns=["max_depth", "max_nodes", "loss"], copy=True
        )
        return table.astype({"max_depth": int, "max_nodes": int})

    @arguments.checks_names
    def predict(
        self,
        newdata: Any,
        *,
        na_action: str | None = None,
        times: Any = None,
        seed: int | None = None,
    ) -> OptimalTreePrediction:
        """Predict the hazard ratio and the survival curve of new rows.

        Args:
            newdata: A data frame with the predictors, which are matched by name.
            na_action: "na.omit" drops the rows that lack a predictor; the default does the same
                with a warning. "na.impute" uses the training median or most frequent level. With
                "na.random", a missing value takes each branch with the probability that the
                training rows did. A level that training did not have counts as missing, but its row
                is never dropped.
            times: The times at which to give the curves. The default is the training event times.
            seed: It fixes the branches taken with "na.random". It is the tree's by default.

        Returns:
            An `OptimalTreePrediction`, with each row's `leaf`, its hazard ratio `predicted`, and
            the curves `survival` and `chf`.

        Examples:
            >>> import rfsrc as rf
            >>> veteran = rf.datasets.load("veteran")
            >>> tree = rf.optimal_survival_tree("Surv(time, status) ~ .", veteran, max_depth=1)
            >>> tree.predict(veteran.head(2), times=[30, 180]).survival.round(2)
            time  30.0   180.0
            0      0.75   0.31
            1      0.75   0.31
        """
        grid = self._times_or_own("times", times)
        seed = self._seed if seed is None else arguments.as_seed(seed)
        return OptimalTreePrediction(self, self._encode(newdata, na_action, seed, Runner()), grid)

    @property
    def _schema(self) -> Schema:
        return self._model.schema

    @property
    def _family(self) -> Family:
        times = self._model.baseline.times
        return ProportionalHazards(self._schema, TimeAxis.without_rows(times, self._model.end))

    @property
    def _seed(self) -> int:
        return self._model.seed

    def _encode(self, newdata: Any, na_action: Any, seed: int, runner: Runner) -> Rows:
        asked, choices = na_action is not None, ("na.omit", "na.impute", "na.random")
        na_action = arguments.choice("na_action", na_action if asked else choices[0], choices)
        omits = na_action == "na.omit"
        rows = rows_of(encode_new(self._schema, newdata, omit_missing=omits, warns=not asked))
        x = filled(rows.x, self._model.typical) if na_action == "na.impute" else rows.x
        return replace(rows, stored_x=x, keys=content_keys(seed_key(seed, "missing"), x))

    @property
    def _usual_na_action(self) -> str:
        return "na.impute" if self._model.n_imputed else "na.omit"

    def _refit(self, rows: Rows, seed: int, runner: Runner, ntree: int | None = None) -> Estimator:
        tree = OptimalSurvivalTree(relearn_tree(self._model, rows, seed, runner))
        return lambda new, curve: tree._estimate(new, curve, False, runner)

    def _leaves_of(self, rows: Rows) -> Integers:
        assert rows.keys is not None
        draws = (rows.keys >> np.uint64(11)).astype(np.float64) / 2**53
        return descend(self._model.root, rows.x, draws)

    def _estimate(self, rows: Rows, curve: CurveAt | None, oob: bool, runner: Runner) -> Floats:
        estimates = self._model.leaf_estimates(curve)[self._leaves_of(rows)]
        return estimates if curve is None else estimates[:, :, None]

    def _flat_trees(self, rows: Rows, curve: CurveAt | None) -> FlatTrees:
        if np.isnan(rows.x).any():
            raise ValueError(
                "An optimal tree has SHAP values only for rows with no missing value or unseen "
                'level. Use na_action="na.impute".'
            )
        tree = flatten(self._model.root, self._schema, self._model.leaf_estimates(curve))
        return FlatTrees(Query(tree, Table(rows.x, self._schema.n_levels), None, None, "all"))

    def plot(self, *, time_unit: Any = None, cause_names: Any = None) -> "Figure":
        """Draw the tree, with a survival curve in each leaf.

        Args:
            time_unit, cause_names: How times and the event are named, as in `rfsrc.plot_survival`.

        Returns:
            A matplotlib figure, whose `frames` hold the table "leaves".

        Examples:
            >>> import rfsrc as rf
            >>> veteran = rf.datasets.load("veteran")
            >>> tree = rf.optimal_survival_tree("Surv(time, status) ~ .", veteran, max_depth=1)
            >>> list(tree.plot().frames)
            ['leaves']
        """
        return draw(self, time_unit=time_unit, cause_names=cause_names)

    def __repr__(self) -> str:
        return printing.summarise(self._model).text()

    def _repr_html_(self) -> str:
        return printing.summarise(self._model).html()
