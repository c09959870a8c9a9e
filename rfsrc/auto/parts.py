"""The models that are averaged. Each can predict a training row without having seen it."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from rfsrc.data import Schema
from rfsrc.forest import settings
from rfsrc.forest.growth import grow_trees
from rfsrc.forest.model import Forest, Model
from rfsrc.forest.refitting import with_half_nodes
from rfsrc.forest.sampling import check_sampling
from rfsrc.linear.cox_estimates import CoxEstimates, CoxOptions
from rfsrc.linear.glm import GlmEstimates, GlmLikelihood
from rfsrc.linear.ridge import Likelihood, fit_ridge, one_blas_thread
from rfsrc.linear.score_design import ScoreDesign
from rfsrc.model.families import Family
from rfsrc.model.interface import CurveAt
from rfsrc.model.rows import Rows
from rfsrc.native.keys import seed_key
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.lazy import cached_property

_BRESLOW = CoxOptions(None, "breslow", 0, "na.impute", 0)


@dataclass(frozen=True, eq=False)
class ForestPart:
    name: str
    forest: Forest

    @property
    def description(self) -> str:
        own = self.forest.model.settings
        options = {name: getattr(own.splitting, name) for name in ("mtry", "nodesize", "nsplit")}
        options["sampsize"] = own.sampling.sampsize
        listed = ", ".join(f"{name}={value}" for name, value in options.items())
        return listed if self.forest.trees.leaf_counts.max() > 1 else f"{listed} (no tree split)"

    def estimate(
        self, rows: Rows, curve: CurveAt | None, positions: Integers | None, runner: Runner
    ) -> Floats:
        """Given the rows' `positions` among the training rows, they are predicted as held out."""
        if positions is None:
            return self.forest.estimate(rows, curve, "all", runner)
        inbag = self.forest.training_rows("An out-of-bag estimate").inbag
        assert inbag is not None
        held = replace(rows, inbag=np.ascontiguousarray(inbag[:, positions]))
        return self.forest.estimate(held, curve, "oob", runner)


def forest_plans(
    family: Family, n_rows: int, n_predictors: int
) -> dict[str, tuple[float, dict[str, Any]]]:
    """By name, the share of the rows in a tree and the options of its splits."""
    oblique = {"oblique forest": (0.632, {"oblique": True})}
    if family.causes:  # small samples and few cut points smooth the curves of so few events
        mtry, nodesize = math.ceil(2 * math.sqrt(n_predictors)), min(10, max(1, n_rows // 12))
        return {"forest": (0.35, {"mtry": mtry, "nodesize": nodesize, "nsplit": 2})} | oblique
    randomised = {"mtry": min(n_predictors, 100 + n_predictors // 10), "nsplit": 1, "nodesize": 2}
    return {"forest": (0.632, {}), "extra trees": (0.8, randomised)} | oblique


def grow_parts(
    schema: Schema, family: Family, rows: Rows, ntree: int, seed: int, runner: Runner, is_half: bool
) -> list[ForestPart]:
    parts = []
    for name, (share, options) in forest_plans(family, len(rows), len(schema.predictors)).items():
        sampling, _ = check_sampling(rows, sampsize=max(1, share * rows.n_units))
        splitting = settings.check_splitting(schema, family, n_rows=len(rows), **options)
        own_seed = seed_key(seed, name) >> 1
        chosen = settings.Settings(
            splitting, sampling, settings.DEFAULT_NTIME, False, "na.mia", 1, own_seed
        )
        model = Model(schema, chosen, family.time_axis)
        model = with_half_nodes(model) if is_half else model
        parts.append(ForestPart(name, grow_trees(runner, model, rows, ntree)))
    return parts


@dataclass(frozen=True, eq=False)
class LinearPart:
    """Ridge regression: Cox's by cause, logistic by class, or linear.

    Attributes:
        coefficients: Column x equation: first without each fold in turn, and last from all rows.
    """

    schema: Schema
    rows: Rows
    folds: Integers
    design: ScoreDesign
    coefficients: Floats

    @classmethod
    def fit(cls, schema: Schema, rows: Rows, folds: Integers) -> Self:
        n_classes = len(schema.outcomes[0].levels)
        trim = 0.01 if schema.causes or n_classes else 0
        design = ScoreDesign.trimmed(schema, rows.x, rows.frequencies, trim)
        x = design.matrix(rows.x)
        coefficients = np.zeros((folds.max() + 2, x.shape[1], n_equations(schema)))
        unit = 1.0 if schema.causes or n_classes else float(rows.y.std()) or 1.0
        scaled = replace(rows, y=rows.y / unit, weights=rows.frequencies / rows.frequencies.mean())
        with one_blas_thread():
            for k in range(coefficients.shape[2]):
                likelihood: Likelihood = (
                    _BRESLOW.likelihood(scaled, k)
                    if schema.causes
                    else GlmLikelihood.of(scaled, n_classes, k)
                )
                if likelihood.information:
                    ridge = fit_ridge(likelihood, x, None, folds)
                    coefficients[:-1, :, k], coefficients[-1, :, k] = (
                        ridge.by_fold,
                        ridge.coefficients,
                    )
        return cls(schema, rows, folds, design, unit * coefficients)

    @property
    def name(self) -> str:
        kind = "logistic" if self.schema.outcomes[0].levels else "linear"
        return "ridge " + ("Cox" if self.schema.causes else kind)

    @property
    def description(self) -> str:
        return f"{len(self.design.levels)} columns"

    @cached_property
    def whole(self) -> CoxEstimates | GlmEstimates:
        return self._at(self.coefficients[-1], self.rows)

    @cached_property
    def _without_folds(self) -> list[CoxEstimates | GlmEstimates]:
        return [
            self._at(own, self.rows.sample(np.flatnonzero(self.folds != fold)))
            for fold, own in enumerate(self.coefficients[:-1])
        ]

    def _at(self, coefficients: Floats, rows: Rows) -> CoxEstimates | GlmEstimates:
        if self.schema.causes:
            return CoxEstimates.at(self.design, coefficients, np.empty(0), rows, _BRESLOW)
        return GlmEstimates.at(self.design, coefficients, rows, len(self.schema.outcomes[0].levels))

    def estimate(
        self, rows: Rows, curve: CurveAt | None, positions: Integers | None, runner: Runner
    ) -> Floats:
        if positions is None:
            return _estimate(self.whole, rows.x, curve)
        folds = self.folds[positions]
        by_fold = [
            _estimate(each, rows.x[folds == fold], curve)
            for fold, each in enumerate(self._without_folds)
        ]
        return np.concatenate(by_fold)[np.argsort(np.argsort(folds, kind="stable"))]


def n_equations(schema: Schema) -> int:
    n_classes = len(schema.outcomes[0].levels)
    return len(schema.causes) or (n_classes if n_classes > 2 else 1)


def _estimate(model: CoxEstimates | GlmEstimates, x: Floats, curve: CurveAt | None) -> Floats:
    if isinstance(model, GlmEstimates):
        return model.values(x)
    assert curve is not None
    return model.curves(x, curve)
