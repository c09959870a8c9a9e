"""A forest's result as a `FittedModel`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data import Schema
from rfsrc.forest.model import Forest
from rfsrc.forest.new_rows import read_new_rows
from rfsrc.forest.outputs import Outputs
from rfsrc.forest.refitting import refit_forest, with_half_nodes
from rfsrc.forest.request import Request
from rfsrc.model.families import Family
from rfsrc.model.interface import CurveAt, Estimator, FittedModel, FlatTrees
from rfsrc.model.rows import Rows
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Floats


class ForestModel(FittedModel):
    _outputs: Outputs

    @property
    def _forest(self) -> Forest:
        if self._outputs.forest is None:
            raise ValueError(
                "This fit kept no trees, as it was grown with forest=False. Grow it again."
            )
        return self._outputs.forest

    @property
    def _schema(self) -> Schema:
        return self._outputs.model.schema

    @property
    def _family(self) -> Family:
        return self._outputs.model.family

    @property
    def _seed(self) -> int:
        return self._outputs.model.settings.seed

    @property
    def _training_rows(self) -> Rows | None:
        outputs = self._outputs
        return outputs.rows if outputs.forest is None else outputs.forest.training

    @property
    def _rows(self) -> Rows | None:
        outputs = self._outputs
        return outputs.rows if outputs.ensemble is None else outputs.ensemble.rows

    @property
    def _has_oob(self) -> bool:
        outputs = self._outputs
        return outputs.ensemble.has_oob if outputs.ensemble else "values_oob" in outputs.arrays

    @property
    def _default_times(self) -> Floats:
        times = self._outputs.request.times
        return super()._default_times if times is None else np.array(times)

    @property
    def _landmark(self) -> float | None:
        return self._outputs.request.landmark

    @property
    def _usual_na_action(self) -> str:
        own = self._outputs.model.settings.na_action
        return "na.random" if own == "na.impute" else own  # the same way, with nothing filled in

    @property
    def _ntree(self) -> int:
        return len(self._outputs.leaf_counts)

    def _refit(self, rows: Rows, seed: int, runner: Runner, ntree: int | None = None) -> Estimator:
        return refit_forest(self._forest, rows, seed, runner, ntree)

    @property
    def _can_halve_nodes(self) -> bool:
        return not self._is_tuned and self._forest.model.settings.splitting.nodesize > 1

    def _refit_half(self, rows: Rows, seed: int, runner: Runner, ntree: int) -> Estimator:
        if not self._can_halve_nodes:
            return self._refit(rows, seed, runner, ntree)
        halved = replace(self._forest, model=with_half_nodes(self._forest.model))
        return refit_forest(halved, rows, seed, runner, ntree)

    def _encode(self, newdata: Any, na_action: Any, seed: int, runner: Runner) -> Rows:
        return read_new_rows(runner, self._forest, newdata, na_action, seed)

    def _estimate(self, rows: Rows, curve: CurveAt | None, oob: bool, runner: Runner) -> Floats:
        return self._forest.estimate(rows, curve, "oob" if oob else "all", runner)

    def _sweep(
        self, rows: Rows, at: int, values: Floats, curve: CurveAt | None, oob: bool, runner: Runner
    ) -> Floats:
        return self._forest.sweep(rows, at, values, curve, "oob" if oob else "all", runner)

    def _own_estimates(self, curve: CurveAt | None, oob: bool) -> Floats:
        """From the result's own store where it can be, which also serves one without trees."""
        outputs, oob = self._outputs, oob and self._has_oob
        if curve is None or np.array_equal(curve.times, self._default_times):
            stored = outputs.get(("values" if curve is None else curve.kind) + "_oob" * oob)
            if stored is not None:
                return stored
        assert curve is not None
        ensemble = outputs.at_work("A curve at other times")
        return ensemble.reported_curves(curve.kind, "oob" if oob else "all", curve.times)

    def _flat_trees(self, rows: Rows, curve: CurveAt | None) -> FlatTrees:
        instead = "vimp and partial, or the shap package's PermutationExplainer"
        self._forest.model.require_single_variable_splits("Exact tree SHAP", instead)
        time_axis = self._family.time_axis
        return FlatTrees(
            self._forest.query(rows), time_axis.event_times if time_axis and curve else None
        )


class BareForest(ForestModel):
    """A `forest` without a result, with its training rows if it keeps them."""

    def __init__(self, forest: Forest) -> None:
        model, leaf_counts = forest.model, forest.trees.leaf_counts
        request, index = Request(model.settings.seed), pd.RangeIndex(0)
        self._outputs = Outputs(model, request, index, leaf_counts, forest, forest.training, None)
