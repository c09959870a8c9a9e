"""Local linear prediction: a ridge regression at each row, under its forest weights.

The method is that of Friedberg, Tibshirani, Athey and Wager (2021).
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from rfsrc.grf.base import chunks
from rfsrc.grf.equations import debiased_variance
from rfsrc.grf.moments import MomentForest
from rfsrc.grf.prediction import Prediction
from rfsrc.grf.sample import Sample
from rfsrc.native.arrays import Table
from rfsrc.native.neighbours import Lines
from rfsrc.native.queries import Query
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.lazy import cached_property

_LAMBDAS = (0, 0.001, 0.01, 0.05, 0.1, 0.3, 0.5, 0.7, 1, 10)
_LEAST_RIDGE = 1e-13  # relative; it keeps collinear terms solvable when lambda is 0


@dataclass(eq=False, repr=False)
class CorrectableForest(MomentForest):
    """A forest that can also predict with a local linear correction."""

    @abstractmethod
    def _outcome_and_treatment(self) -> tuple[Floats, Floats | None]: ...

    def _usual_variables(self) -> Any:
        """What to correct for when nothing is named."""
        return None

    @arguments.checks_names
    def predict(
        self,
        newdata: Any = None,
        *,
        linear_correction_variables: Any = None,
        ll_lambda: float | None = None,
        ll_weight_penalty: bool = False,
        estimate_variance: bool = False,
        num_threads: int | None = None,
        do_trace: bool | float | None = None,
    ) -> Prediction:
        """Compute the forest's estimates for new rows, or for the training rows out of bag.

        Args:
            newdata: Rows with the columns of X. Without it the training rows are used.
            linear_correction_variables: The variables of a local linear correction, by name or
                position.
            ll_lambda: The correction's ridge penalty. The default is the one with the smallest
                out-of-bag error.
            ll_weight_penalty: Scale the penalty on each slope by its own variable's spread, rather
                than by the mean spread.
            estimate_variance: Also estimate the variance of each estimate. This needs many trees.
            num_threads, do_trace: As in `regression_forest`.

        Returns:
            A `Prediction`, with `predictions` and, if asked for, `variance_estimates`. With a
            correction it also has the `ll_lambda` that was used.

        Examples:
            >>> from rfsrc import datasets, grf
            >>> air = datasets.load("airquality")
            >>> X, Y = air[["Wind", "Month"]], air["Temp"]
            >>> forest = grf.regression_forest(X, Y, num_trees=500, seed=1)
            >>> prediction = forest.predict(X.head(2), estimate_variance=True)
            >>> prediction.predictions.round().tolist()
            [69.0, 68.0]
            >>> (prediction.variance_estimates**0.5).round(1).tolist()  # standard errors
            [2.4, 1.2]
        """
        by_term = arguments.flag("ll_weight_penalty", ll_weight_penalty)
        chosen = linear_correction_variables
        if chosen is None and (chosen := self._usual_variables()) is None:
            if ll_lambda is not None or by_term:
                raise ValueError(
                    "ll_lambda and ll_weight_penalty need linear_correction_variables."
                )
            return super().predict(
                newdata,
                estimate_variance=estimate_variance,
                num_threads=num_threads,
                do_trace=do_trace,
            )
        variables = linear_variables("linear_correction_variables", chosen, self._setup.sample)
        regression = _LocalRegression(self, self._runner(num_threads, do_trace), variables, by_term)
        wants_variance, (query, labels) = self._wants(estimate_variance), self._query(newdata)
        _require_complete("newdata", query.x, variables, self._setup.sample)
        penalty = (
            regression.best() if ll_lambda is None else arguments.within("ll_lambda", ll_lambda, 0)
        )
        estimates, variances = regression.predict(query, penalty, wants_variance)
        return Prediction(
            self._labelled(estimates, labels),
            self._labelled(variances, labels, "variance_estimates") if wants_variance else None,
            ll_lambda=float(penalty),
        )

    @cached_property
    def _best_penalties(self) -> dict[tuple[tuple[int, ...], bool], float]:
        return {}


def linear_variables(name: str, value: Any, sample: Sample) -> tuple[int, ...]:
    """The positions of variables that can have a slope; for None, of all such."""
    has_order = sample.x.n_levels <= 2
    if value is None and not has_order.any():
        raise ValueError("A local linear fit needs a variable that is not an unordered factor.")
    chosen = np.flatnonzero(has_order) if value is None else value
    variables = arguments.positions(name, chosen, sample.names, "variables")
    if factors := [sample.names[at] for at in variables if not has_order[at]]:
        raise ValueError(f"{name} names {factors[0]!r}, an unordered factor, which has no slope.")
    _require_complete("X", sample.x, variables, sample)
    return variables


def _require_complete(name: str, x: Table, variables: tuple[int, ...], sample: Sample) -> None:
    if faulty := [sample.names[at] for at in variables if np.isnan(x.values[:, at]).any()]:
        raise ValueError(
            f"{name} has missing values in {faulty[0]!r}, so no line can be fitted in it. "
            "Fill them, or name the other variables."
        )


class _LocalRegression:
    """The estimate is the intercept or, with a treatment, that term's coefficient."""

    def __init__(
        self, forest: CorrectableForest, runner: Runner, variables: tuple[int, ...], by_term: bool
    ) -> None:
        self.forest, self.runner, self.variables, self.by_term = forest, runner, variables, by_term
        self.x = np.ascontiguousarray(forest._setup.sample.x.values[:, variables])
        outcome, self.treatment = forest._outcome_and_treatment()
        self.origin = np.median(outcome) if self.treatment is None else 0.0
        self.outcome = outcome - self.origin
        self.target = 0 if self.treatment is None else len(variables) + 1
        self.n_cells = (self.target + len(variables) + 2) ** 2

    def best(self) -> float:
        """The penalty with the least out-of-bag error; for an effect, the R-learner's."""
        known, key = self.forest._best_penalties, (self.variables, self.by_term)
        if key not in known:
            known[key] = _LAMBDAS[int(np.argmin(self._out_of_bag_errors()))]
        return known[key]

    def predict(self, query: Query, penalty: float, wants_variance: bool) -> tuple[Floats, Floats]:
        estimates, variances = np.empty((2, query.n_rows))
        group_size = self.forest._setup.options.ci_group_size
        for rows, part in chunks(query, self.n_cells):
            neighbours, lines = self.forest._neighbours(self.runner, part), self._lines(part)
            theta, leverage = self._solve(neighbours.line_products(lines), penalty)
            estimates[rows] = theta[:, self.target] + self.origin
            if wants_variance:  # a row's influence is its leverage times its residual
                factors = np.zeros((len(theta), 2, lines.n_terms))
                factors[:, 0, :-1], factors[:, 1, :-1], factors[:, 1, -1] = leverage, -theta, 1
                spreads = neighbours.line_bags(lines, group_size, factors)
                variances[rows] = debiased_variance(spreads, group_size)
        return estimates, variances

    def _out_of_bag_errors(self) -> Floats:
        query, _ = self.forest._query(None)
        fitted = np.empty((len(_LAMBDAS), query.n_rows))
        for rows, part in chunks(query, self.n_cells):
            products = self.forest._neighbours(self.runner, part).line_products(self._lines(part))
            for at, penalty in enumerate(_LAMBDAS):
                fitted[at, rows] = self._solve(products, penalty)[0][:, self.target]
        errors = (self.outcome - fitted * (1 if self.treatment is None else self.treatment)) ** 2
        if not (scored := ~np.isnan(errors).any(axis=0)).any():
            raise ValueError("No row is out of bag, so ll_lambda cannot be chosen. Give it.")
        weights = self.forest._setup.sample.averaging_weights()
        totals: Floats = (errors * weights)[:, scored].sum(axis=1)
        return totals

    def _lines(self, query: Query) -> Lines:
        return Lines(self.x, query.x.values[:, self.variables], self.outcome, self.treatment)

    def _solve(self, products: Floats, penalty: float) -> tuple[Floats, Floats]:
        """The coefficients, and the target's row of the inverse: both row x term."""
        gram, terms = products[:, :-1, :-1].copy(), np.arange(products.shape[1] - 1)
        squares = gram[:, terms, terms]
        ridge = penalty * (squares if self.by_term else squares.mean(axis=1, keepdims=True))
        diagonal = squares + ridge * ((terms != 0) & (terms != self.target))
        gram[:, terms, terms] = np.where(diagonal > 0, diagonal * (1 + _LEAST_RIDGE), 1)
        sides = np.zeros((*squares.shape, 2))
        sides[:, :, 0], sides[:, self.target, 1] = products[:, :-1, -1], 1
        solution = np.linalg.solve(gram, sides).astype(np.float64, copy=False)
        solution[squares[:, self.target] == 0] = np.nan
        return solution[:, :, 0], solution[:, :, 1]
