"""What `rfsrc_auto` returns."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from rfsrc.auto.parts import ForestPart, LinearPart, grow_parts
from rfsrc.auto.stacking import SquaredError, scored_curve, stack
from rfsrc.data import Schema, encode_new
from rfsrc.forest.settings import DEFAULT_NTIME
from rfsrc.model.families import Family, TimeAxis, family_of
from rfsrc.model.families.base import Labelled, pretty
from rfsrc.model.families.survival import MeanRisk
from rfsrc.model.folds import assign_folds, strata_of
from rfsrc.model.interface import CurveAt, Estimator, FittedModel
from rfsrc.model.prediction import ModelPrediction
from rfsrc.model.registry import draw
from rfsrc.model.rows import Rows, rows_of
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.display import Facts, Printable, Tables
from rfsrc.utils.lazy import cached_property

NA_ACTIONS = ("na.mia", "na.omit")
_FOLDS, _STEPS = 5, 30


@dataclass(frozen=True, eq=False)
class Mixture:
    """`weights` are by part: first without each of the linear part's folds, and last with all."""

    forests: list[ForestPart]
    linear: LinearPart
    weights: Floats

    @classmethod
    def fit(
        cls,
        schema: Schema,
        rows: Rows,
        ntree: int,
        seed: int,
        runner: Runner,
        is_half: bool = False,
    ) -> Self:
        axis = TimeAxis.of(rows.y, DEFAULT_NTIME, False) if schema.causes else None
        family, strata = family_of(schema, axis), strata_of(schema, rows)
        forests = grow_parts(schema, family, rows, ntree, seed, runner, is_half)
        linear = LinearPart.fit(
            schema, rows, assign_folds(rows.units, _FOLDS, seed, "auto", strata)
        )
        curve, positions = scored_curve(family, rows), np.arange(len(rows))
        held_out = [each.estimate(rows, curve, positions, runner) for each in forests]
        held_out.append(linear.estimate(rows, curve, positions, runner))
        weights = stack(SquaredError.of(family, rows), held_out, linear.folds, rows.n_units)
        return cls(forests, linear, weights)

    @property
    def parts(self) -> list[ForestPart | LinearPart]:
        return [*self.forests, self.linear]

    def estimate(
        self, rows: Rows, curve: CurveAt | None, positions: Integers | None, runner: Runner
    ) -> Floats:
        """A training row's own fold has no say in its weights."""
        weights = self.weights[[-1] if positions is None else self.linear.folds[positions]]
        terms = (
            (each.estimate(rows, curve, positions, runner).T * own).T
            for each, own in zip(self.parts, weights.T, strict=True)
            if own.any()
        )
        total: Floats = sum(terms, np.zeros(()))
        is_probability = (
            curve.kind != "chf" if curve else bool(self.linear.schema.outcomes[0].levels)
        )
        return total.clip(0, 1) if is_probability else total


class AutoModel(FittedModel, Printable):
    """What `rfsrc_auto` returns. Printing it gives its parts, their weights and its error."""

    def __init__(self, mixture: Mixture, na_action: str, seed: int, runner: Runner) -> None:
        self._mixture, self._na_action, self._own_seed = mixture, na_action, seed
        self._runner = runner.for_later()

    @property
    def formula(self) -> str:
        """The formula as it was given."""
        return self._schema.formula

    @property
    def family(self) -> str:
        """One of "surv", "surv-CR", "regr" and "class"."""
        return self._family.name

    @property
    def n(self) -> int:
        """The number of training rows, after `na_action`."""
        return len(self._training_rows)

    @property
    def seed(self) -> int:
        """The seed that was given, or else drawn."""
        return self._own_seed

    @property
    def weights(self) -> pd.Series:
        """Each part's weight. They add up to 1."""
        names = pd.Index([each.name for each in self._mixture.parts], name="part")
        return pd.Series(self._mixture.weights[-1], names, name="weight", copy=True)

    @property
    def parts(self) -> pd.DataFrame:
        """Each part's `weight`, its own held-out `error`, and its `settings`."""
        descriptions = [each.description for each in self._mixture.parts]
        return self.weights.to_frame().assign(error=self._errors[2:], settings=descriptions)

    @property
    def error(self) -> float:
        """The mean squared error or Brier score of the training rows, each held out.

        A row is predicted by trees that did not see it, and with coefficients, a penalty and
        weights that were chosen without its fold. For survival the Brier score is averaged over 20
        quantiles of the event times, from 10% to 90%. Competing risks add up their causes'.
        """
        return self._errors[0]

    @cached_property
    def predicted_oob(self) -> Labelled:
        """The training rows' held-out predictions, in the form of `predict().predicted`."""
        rows = self._training_rows
        return self._family.label_values(self._estimate(rows, None, True, self._runner), rows.index)

    @arguments.checks_names
    def predict(
        self,
        newdata: Any = None,
        *,
        times: Any = None,
        na_action: str | None = None,
        cores: int | None = None,
    ) -> ModelPrediction:
        """Predict means, class probabilities, or survival or incidence curves.

        Args:
            newdata: A frame with the predictors, matched by name. By default the training rows,
                which the model has seen; `predicted_oob` is honest about those.
            times: Where to give the curves. By default, at up to 150 of the event times.
            na_action: "na.mia" predicts rows that lack a predictor, and "na.omit" drops them. The
                default is the model's.
            cores: As in `rfsrc`.

        Returns:
            `predicted`, and whichever of `class_`, `survival`, `chf` and `cif` apply. For survival,
            `predicted` is the mean risk at the times of `error`. For competing risks it is the time
            lost to each cause.

        Examples:
            >>> import rfsrc as rf
            >>> veteran = rf.datasets.load("veteran")
            >>> model = rf.rfsrc_auto("Surv(time, status) ~ .", veteran, ntree=50, seed=1)
            >>> model.predict(veteran[:2], times=[90]).survival[90].round(1).tolist()
            [0.6, 0.7]
        """
        return ModelPrediction._of(self, newdata, times, na_action, Runner.checked(cores, False))

    def plot(self, *args: Any, **options: Any) -> Any:
        """Draw the predictions against each variable.

        The arguments are as in `plot_variable`.

        Returns:
            A matplotlib Figure, with the numbers in `frames`.

        Examples:
            >>> import rfsrc as rf
            >>> cars = rf.datasets.load("mtcars")
            >>> list(rf.rfsrc_auto("mpg ~ wt + hp", cars, ntree=50, seed=1).plot("wt").frames)
            ['wt']
        """
        return draw(self, *args, **options)

    @property
    def _schema(self) -> Schema:
        return self._mixture.linear.schema

    @cached_property
    def _family(self) -> Family:
        model = self._mixture.forests[0].forest.model
        is_survival = model.time_axis is not None and len(self._schema.causes) == 1
        return (
            MeanRisk(self._schema, model.time_axis)
            if model.time_axis and is_survival
            else model.family
        )

    @property
    def _seed(self) -> int:
        return self._own_seed

    @property
    def _training_rows(self) -> Rows:
        return self._mixture.linear.rows

    @property
    def _has_oob(self) -> bool:
        return True

    @property
    def _usual_na_action(self) -> str:
        return self._na_action

    @property
    def _ntree(self) -> int:
        return len(self._mixture.forests[0].forest.trees)

    def _encode(self, newdata: Any, na_action: Any, seed: int, runner: Runner) -> Rows:
        chosen = arguments.choice(
            "na_action", na_action or self._na_action, (*NA_ACTIONS, "na.impute")
        )
        omits = chosen == "na.omit"
        return rows_of(encode_new(self._schema, newdata, omit_missing=omits, warns=not na_action))

    def _estimate(self, rows: Rows, curve: CurveAt | None, oob: bool, runner: Runner) -> Floats:
        positions = np.arange(len(rows)) if rows.keys is None else rows.keys.astype(np.intp)
        return self._with(self._mixture, rows, curve, positions if oob else None, runner)

    def _refit(self, rows: Rows, seed: int, runner: Runner, ntree: int | None = None) -> Estimator:
        mixture = Mixture.fit(self._schema, rows, ntree or self._ntree, seed, runner)
        return lambda new, curve: self._with(mixture, new, curve, None, runner)

    @property
    def _can_halve_nodes(self) -> bool:
        return True

    def _refit_half(self, rows: Rows, seed: int, runner: Runner, ntree: int) -> Estimator:
        mixture = Mixture.fit(self._schema, rows, ntree, seed, runner, is_half=True)
        return lambda new, curve: self._with(mixture, new, curve, None, runner)

    def _with(
        self,
        mixture: Mixture,
        rows: Rows,
        curve: CurveAt | None,
        positions: Integers | None,
        runner: Runner,
    ) -> Floats:
        if curve is not None or not self._family.causes:
            return mixture.estimate(rows, curve, positions, runner)
        summed, widths = self._risk_score
        curves = mixture.estimate(rows, summed, positions, runner)
        risks = 1 - curves if summed.kind == "survival" else curves
        score: Floats = (risks * widths[:, None]).sum(axis=1)
        return score

    @cached_property
    def _risk_score(self) -> tuple[CurveAt, Floats]:
        """The risks that add up to `predicted`, and their factors."""
        if (curve := scored_curve(self._family, self._training_rows)) and curve.kind == "survival":
            return curve, np.full(len(curve.times), 1 / len(curve.times))
        edges = np.quantile(self._default_times, np.linspace(0, 1, _STEPS + 1))
        return CurveAt("cif", (edges[1:] + edges[:-1]) / 2), np.diff(edges)

    @cached_property
    def _errors(self) -> list[float]:
        """Its own, that of a model without predictors, and each part's."""
        rows, mixture = self._training_rows, self._mixture
        loss = SquaredError.of(self._family, rows)
        asked = rows, scored_curve(self._family, rows), np.arange(len(rows)), self._runner
        estimates = [mixture.estimate(*asked), loss.null_estimates]
        estimates += [each.estimate(*asked) for each in mixture.parts]
        losses = np.array([loss.by_row(each) for each in estimates])
        shares = rows.frequencies * ~np.isnan(losses).any(axis=0)
        return list(map(float, np.nansum(losses * shares, axis=1) / (shares.sum() or np.nan)))

    def _facts(self) -> Facts:
        rows, (error, null, *_) = self._training_rows, self._errors
        facts: dict[str, object] = {"Sample size": self.n}
        if rows.n_omitted:
            facts["Rows omitted for missing values"] = rows.n_omitted
        facts |= dict(self._family.describe_sample(rows.y))
        facts |= {"Family": self.family, "Trees in each forest": self._ntree}
        measure, share = (
            ("mean squared error", "R squared") if self.family == "regr" else ("Brier score", "IPA")
        )
        facts[f"(Held out) {measure}"] = pretty(error, digits=4)
        return facts | {f"(Held out) {share}": pretty(1 - error / (null or np.nan), digits=4)}

    def _tables(self) -> Tables:
        return [("Parts:", self.parts)]
