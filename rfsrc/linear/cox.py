"""Cox regression from the forests' formulas, as the baseline to compare them with."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data import Schema, encode_new
from rfsrc.data.formula_objects import FormulaLike
from rfsrc.limits import LARGEST_OUTCOME, check_magnitudes
from rfsrc.linear.cox_estimates import CoxEstimates, CoxOptions
from rfsrc.linear.hazard_ratios import has_robust_errors, hazard_ratios
from rfsrc.model.families import Family, TimeAxis
from rfsrc.model.families.base import pretty
from rfsrc.model.families.survival import CompetingRisks, ProportionalHazards
from rfsrc.model.interface import CurveAt, Estimator, FittedModel
from rfsrc.model.prediction import ModelPrediction
from rfsrc.model.registry import draw
from rfsrc.model.row_arguments import RowArguments, read_training
from rfsrc.model.rows import Rows, rows_of
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.display import Facts, Printable, Tables
from rfsrc.utils.lazy import cached_property

DEFAULT_FOLDS = 10
_NTIME = 150


class CoxModel(FittedModel, Printable):
    """What `cox` returns. Printing it gives the hazard ratios."""

    def __init__(
        self, schema: Schema, rows: Rows, options: CoxOptions, fitted: CoxEstimates
    ) -> None:
        self._variables, self._own_rows, self._options, self._fitted = schema, rows, options, fitted

    @property
    def formula(self) -> str:
        """The formula as it was given."""
        return self._schema.formula

    @property
    def n(self) -> int:
        """The number of training rows, after `na_action`."""
        return len(self._own_rows)

    @property
    def seed(self) -> int:
        """The seed that was given, or else drawn."""
        return self._options.seed

    @property
    def penalty(self) -> float | pd.Series:
        """The ridge penalty that was given or chosen; for competing risks, by cause."""
        return self._by_cause(self._fitted.penalties, "penalty")

    @property
    def log_likelihood(self) -> float | pd.Series:
        """The log partial likelihood, without the penalty; for competing risks, by cause."""
        etas = self._fitted.design.predictor(self._own_rows.x, self._fitted.coefficients).T
        values = [
            self._options.likelihood(self._own_rows, k).value(eta) for k, eta in enumerate(etas)
        ]
        return self._by_cause(np.array(values), "log_likelihood")

    @cached_property
    def hazard_ratios(self) -> pd.DataFrame:
        """By term, and for competing risks by cause: the hazard ratio and its 95% interval.

        The columns are `estimate`, `lower` and `upper`; the logarithm `coef`, with its `std_err`;
        and Wald's `p_value`. A level is compared with its factor's first. Only a model with
        `penalty=0` has intervals, since penalised coefficients are biased by design.
        """
        return hazard_ratios(self._schema, self._own_rows, self._options, self._fitted, 0.95)

    @arguments.checks_names
    def predict(
        self, newdata: Any = None, *, times: Any = None, na_action: str | None = None
    ) -> ModelPrediction:
        """Predict survival or incidence curves.

        Args:
            newdata: A frame with the predictors, matched by name. The training rows by default.
            times: Where to give the curves. By default, at up to 150 of the event times.
            na_action: "na.omit" drops rows that lack a predictor, as happens with a warning by
                default. "na.impute" puts a missing value at the training mean, as is always done
                for an unseen level.

        Returns:
            `survival` and `chf`, with the hazard relative to a row at the training means as
            `predicted`. For competing risks, `cif` and `chf`, with the time lost to each cause.

        Examples:
            >>> import rfsrc as rf
            >>> veteran = rf.datasets.load("veteran")
            >>> model = rf.cox("Surv(time, status) ~ karno + age", veteran, penalty=0)
            >>> model.predict(veteran[:2], times=[90]).survival[90].round(2).tolist()
            [0.47, 0.58]
        """
        return ModelPrediction._of(self, newdata, times, na_action, Runner())

    def plot(self, **options: Any) -> Any:
        """Draw the hazard ratios, with their intervals if there are any.

        Args:
            options: `nvar`, the most terms to draw; and `time_unit` and `cause_names`, as in
                `plot_survival`.

        Returns:
            A matplotlib Figure, whose `frames` hold "hazard_ratios".

        Examples:
            >>> import rfsrc as rf
            >>> veteran = rf.datasets.load("veteran")
            >>> figure = rf.cox("Surv(time, status) ~ karno + age", veteran, penalty=0).plot()
            >>> figure.frames["hazard_ratios"].index.tolist()
            ['karno', 'age']
        """
        return draw(self, **options)

    @property
    def _schema(self) -> Schema:
        return self._variables

    @cached_property
    def _family(self) -> Family:
        family = ProportionalHazards if len(self._schema.causes) == 1 else CompetingRisks
        return family(self._schema, TimeAxis.of(self._own_rows.y, _NTIME, False))

    @property
    def _seed(self) -> int:
        return self.seed

    @property
    def _training_rows(self) -> Rows:
        return self._own_rows

    @property
    def _usual_na_action(self) -> str:
        return self._options.na_action

    def _encode(self, newdata: Any, na_action: Any, seed: int, runner: Runner) -> Rows:
        choices = ("na.omit", "na.impute")
        omits = na_action is None or arguments.choice("na_action", na_action, choices) == "na.omit"
        return rows_of(
            encode_new(self._schema, newdata, omit_missing=omits, warns=na_action is None)
        )

    def _estimate(self, rows: Rows, curve: CurveAt | None, oob: bool, runner: Runner) -> Floats:
        if curve is not None:
            return self._fitted.curves(rows.x, curve)
        if len(self._schema.causes) == 1:
            return self._fitted.relative_hazards(rows.x)
        grid = self._default_times
        lost: Floats = np.diff(grid) @ self._fitted.curves(rows.x, CurveAt("cif", grid))[:, :-1]
        return lost

    def _refit(self, rows: Rows, seed: int, runner: Runner, ntree: int | None = None) -> Estimator:
        options = replace(self._options, seed=seed)
        refitted = CoxModel(
            self._schema, rows, options, CoxEstimates.fit(self._schema, rows, options)
        )
        refitted._family = self._family
        return lambda new, curve: refitted._estimate(new, curve, False, runner)

    def _by_cause(self, values: Floats, name: str) -> float | pd.Series:
        causes = list(self._schema.causes)
        return (
            float(values[0])
            if len(causes) == 1
            else pd.Series(values, causes, name=name, copy=True)
        )

    def _facts(self) -> Facts:
        rows, options = self._own_rows, self._options
        facts: dict[str, object] = {"Sample size": self.n}
        if rows.n_omitted:
            facts["Rows omitted for missing values"] = rows.n_omitted
        facts |= dict(self._family.describe_sample(rows.y))
        facts["Analysis"] = "Cause-specific Cox" if len(self._schema.causes) > 1 else "Cox"
        facts["Ties"] = options.ties
        chosen = " (by cross-validation)" * (options.penalty is None)
        facts["Ridge penalty"] = pretty(*self._fitted.penalties, digits=2) + chosen
        if options.penalty == 0:
            facts["Standard errors"] = "robust" if has_robust_errors(rows) else "model-based"
        return facts | {"Log partial likelihood": pretty(*np.ravel(self.log_likelihood), digits=3)}

    def _tables(self) -> Tables:
        if self._options.penalty == 0:
            return [("Hazard ratios, with 95% intervals:", self.hazard_ratios)]
        title = "Shrunken hazard ratios. For intervals, use penalty=0:"
        return [(title, self.hazard_ratios[["estimate", "coef"]])]


@arguments.checks_names
def cox(
    formula: FormulaLike,
    data: Any,
    *,
    penalty: float | None = None,
    folds: int | None = None,
    ties: str = "efron",
    na_action: str = "na.omit",
    sample_weights: Any = None,
    clusters: Any = None,
    seed: int | None = None,
) -> CoxModel:
    """Fit Cox's proportional hazards model, by default with a ridge penalty.

    With competing risks there is one model for each cause's hazard, and together they give the
    cumulative incidences.

    Args:
        formula: As for `rfsrc`, with `Surv(time, status)` or `Surv(start, stop, status)` on the
            left. A term such as `bs(age, df=4)` allows a curved effect.
        data: A frame, a dict of columns or the path of a file.
        penalty: 0 gives R's `coxph`. Otherwise half of it, times the sum of the squared
            coefficients of standardised columns, is taken from the log partial likelihood. By
            default it is chosen by cross-validation, which also works with more columns than rows.
        folds: The number of folds for choosing the penalty; 10 by default.
        ties: "efron", as in R, or "breslow".
        na_action: "na.omit" drops rows with a missing value. "na.impute" puts a missing predictor
            at its mean, and drops only the rows that lack the outcome.
        sample_weights: A weight for each row, or the name of a column. Unless they are whole
            numbers the standard errors are robust ones, as in R.
        clusters: Groups of dependent rows, such as a subject's episodes. They get robust standard
            errors, and stay together in the folds.
        seed: It fixes the folds.

    Returns:
        A model with `hazard_ratios` and `predict`, for `validate`, `vimp`, `partial` and `save`.

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> model = rf.cox("Surv(time, status) ~ karno + age", veteran, penalty=0)
        >>> model.hazard_ratios.loc["karno", ["estimate", "lower", "upper"]].round(3).tolist()
        [0.967, 0.957, 0.977]
    """
    options = check_cox_options(penalty, ties, folds, na_action, seed)
    omitted = "na.omit" if options.na_action == "na.omit" else "na.mia"
    roles = RowArguments(sample_weights=sample_weights, clusters=clusters)
    schema, rows, _ = read_training(formula, data, omitted, roles)
    if not schema.causes:
        raise ValueError(f"cox needs a formula such as 'Surv(time, status) ~ .'; got {formula!r}.")
    check_magnitudes(schema.predictors, rows.x, LARGEST_OUTCOME)
    if options.penalty is None and rows.n_units < 2:
        raise ValueError("Choosing the penalty needs at least two rows or clusters. Give penalty.")
    return CoxModel(schema, rows, options, CoxEstimates.fit(schema, rows, options, warns=True))


def check_cox_options(penalty: Any, ties: Any, folds: Any, na_action: Any, seed: Any) -> CoxOptions:
    if penalty is not None and folds is not None:
        raise ValueError("folds is for choosing the penalty, and penalty is given.")
    return CoxOptions(
        None if penalty is None else arguments.within("penalty", penalty, 0),
        arguments.choice("ties", ties, ("efron", "breslow")),
        DEFAULT_FOLDS if folds is None else arguments.whole("folds", folds, 2),
        arguments.choice("na_action", na_action, ("na.omit", "na.impute")),
        arguments.as_seed(seed),
    )
