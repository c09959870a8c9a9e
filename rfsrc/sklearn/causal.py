"""A causal forest whose outcome and propensity models are any scikit-learn estimators."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import clone, is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils.validation import check_consistent_length, has_fit_parameter

from rfsrc import grf
from rfsrc.data.alignment import RowLabels, is_frame
from rfsrc.data.columns import has_labels, tidy
from rfsrc.grf.centring import expected
from rfsrc.grf.estimates import critical_value
from rfsrc.grf.inputs import indicators, is_binary
from rfsrc.grf.losses import r_loss
from rfsrc.grf.options import Options, Setup
from rfsrc.grf.sample import Sample
from rfsrc.model.folds import assign_folds
from rfsrc.sklearn.base import Estimator, read_weights
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers

_LEAST_PROPENSITY = 0.01
_TREES_FOR_SCORING = 2000  # the forests for the means have a quarter as many


@dataclass(kw_only=True, repr=False, eq=False)
class CausalForest(Estimator):
    """A causal forest, grown on the residuals of cross-fitted outcome and propensity models.

    The parameters from `num_trees` on are those of `grf.causal_forest`, with `random_state` for its
    `seed` and `cores` for its `num_threads`.

    Args:
        outcome_model: A regressor for E[y | X] or, for a y of 0 and 1, a classifier. The default is
            a regression forest's out-of-bag prediction.
        propensity_model: A classifier or a regressor for E[treatment | X], with the same default.
            Its probabilities are kept at least 0.01 from 0 and 1. In a trial, give the known
            probability, or one for each arm.
        cv: The number of folds for cross-fitting, or a scikit-learn splitter. Each row is predicted
            by a clone of the model that was fitted without the row's fold.

    Attributes:
        fit_: The `grf.Forest`, which `grf.average_treatment_effect` and the other summaries take.
    """

    outcome_model: Any = None
    propensity_model: Any = None
    cv: Any = 5
    num_trees: int = 2000
    sample_fraction: float = 0.5
    mtry: int | None = None
    min_node_size: int = 5
    honesty: bool = True
    honesty_fraction: float = 0.5
    honesty_prune_leaves: bool = True
    alpha: float = 0.05
    imbalance_penalty: float = 0
    stabilize_splits: bool = True
    ci_group_size: int = 2
    tune_parameters: Any = "none"

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"treatment": True}
    __metadata_request__score: ClassVar[dict[str, bool]] = {"treatment": True}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def fit(
        self, X: Any, y: Any, treatment: Any, *, sample_weight: Any = None, clusters: Any = None
    ) -> Self:
        """Cross-fit the two models, and grow the forest.

        Args:
            X: The covariates, as a data frame or an array.
            y: The outcome.
            treatment: Numbers, which are 0 and 1 or a dose; or the labels of two or more arms, of
                which the first is the baseline.
            sample_weight: The rows' weights. They are also passed to a model that takes them.
            clusters: Each row's cluster. Folds and trees keep clusters whole.

        Returns:
            The fitted estimator.

        Examples:
            >>> from sklearn.linear_model import LinearRegression, LogisticRegression
            >>> from rfsrc import grf
            >>> from rfsrc.sklearn import CausalForest
            >>> data = grf.generate_causal_data(1000, 3, dgp="nw3", seed=1)  # the effect is 1
            >>> forest = CausalForest(
            ...     outcome_model=LinearRegression(),
            ...     propensity_model=LogisticRegression(),
            ...     num_trees=100,
            ...     random_state=1,
            ... ).fit(data.X, data.Y, data.W)
            >>> round(grf.average_treatment_effect(forest.fit_, "overlap").estimate, 1)
            1.0
        """
        frame, options = self._training_frame(X), self._options()
        for name in ("outcome_model", "propensity_model", "cv"):
            del options[name]
        options["num_threads"] = options.pop("cores")
        rows = _Rows.checked(frame, is_frame(X), y, treatment, sample_weight, clusters)
        grow: Any = grf.causal_forest
        if len(rows.arms) > 2:
            grow = grf.multi_arm_causal_forest
            if options.pop("tune_parameters") != "none":
                raise ValueError("tune_parameters is not available with more than two arms.")
        options["Y_hat"], options["W_hat"] = self._centring(rows, options["seed"])
        options |= {"sample_weights": rows.sample.weights, "clusters": rows.sample.clusters}
        self.fit_, self._arms = grow(frame, rows.y, rows.treatment, **options), rows.arms
        return self

    def predict(self, X: Any) -> Floats:
        """Predict the treatment's effect for each row of `X`.

        Returns:
            An array of effects. With more than two arms it has a column for each but the first.

        Examples:
            >>> from rfsrc import grf
            >>> from rfsrc.sklearn import CausalForest
            >>> data = grf.generate_causal_data(1000, 3, sigma_tau=1, seed=1)
            >>> forest = CausalForest(num_trees=100, random_state=1).fit(data.X, data.Y, data.W)
            >>> forest.predict([[-1, 0, 0], [1, 0, 0]]).round(1).tolist()  # 0 and 1.7 in truth
            [0.1, 1.9]
        """
        return _squeezed(self._prediction(X).predictions)

    def predict_interval(self, X: Any, level: float = 0.95) -> tuple[Floats, Floats]:
        """Give a pointwise confidence interval at this `level` for the effect in each row of `X`.

        Returns:
            The lower and the upper limits, each in the shape of `predict`.

        Examples:
            >>> from rfsrc import grf
            >>> from rfsrc.sklearn import CausalForest
            >>> data = grf.generate_causal_data(1000, 3, sigma_tau=1, seed=1)
            >>> forest = CausalForest(num_trees=500, random_state=1).fit(data.X, data.Y, data.W)
            >>> [limit.round(1).tolist() for limit in forest.predict_interval([[1, 0, 0]])]
            [[1.5], [2.1]]
        """
        multiple, prediction = critical_value(level), self._prediction(X, estimate_variance=True)
        return _squeezed(prediction._limit(-multiple)), _squeezed(prediction._limit(multiple))

    def score(self, X: Any, y: Any, treatment: Any, *, sample_weight: Any = None) -> float:
        """Score the predicted effects on held-out rows, by the R-loss (Nie and Wager, 2021).

        The two models are cross-fitted anew on `X`, `y` and `treatment`, with any `sample_weight`.
        Scores can be compared between forests that have the same two models and `random_state`.

        Returns:
            The proportion by which the loss is below that of the best constant effect.

        Examples:
            >>> from rfsrc import grf
            >>> from rfsrc.sklearn import CausalForest
            >>> train = grf.generate_causal_data(1000, 3, sigma_tau=1, seed=1)
            >>> test = grf.generate_causal_data(1000, 3, sigma_tau=1, seed=2)
            >>> forest = CausalForest(num_trees=100, random_state=1).fit(train.X, train.Y, train.W)
            >>> round(forest.score(test.X, test.Y, test.W), 2)
            0.21
        """
        effects, frame = self.predict(X), self._new_frame(X)
        options = {"num_trees": _TREES_FOR_SCORING, "seed": self.fit_.seed}
        rows = _Rows.checked(frame, is_frame(X), y, treatment, sample_weight, None)
        setup = Setup(
            rows.sample, Options.checked(options, frame.shape[1]), self.fit_._setup.runner
        )
        if not rows.arms.equals(self._arms):
            raise ValueError(
                f"treatment must have the arms of the training rows, {self._arms.tolist()}."
            )
        y_hat, w_hat = self._centring(rows, self.fit_.seed)
        y_rest, w_rest = (
            (observed - expected(setup, name, given, observed)).to_numpy()
            for name, given, observed in (
                ("Y_hat", y_hat, rows.y.to_frame()),
                ("W_hat", w_hat, rows.w),
            )
        )
        w_rest, weights = w_rest[:, int(len(rows.arms) > 2) :], rows.sample.averaging_weights()
        root, loss = np.sqrt(weights)[:, None], r_loss(y_rest, w_rest, weights).error
        constant = np.linalg.lstsq(root * w_rest, root * y_rest, rcond=None)[0].T
        return 1 - loss(effects) / loss(np.repeat(constant, len(effects), axis=0))

    def _prediction(self, X: Any, **options: Any) -> grf.Prediction:
        frame = self._new_frame(X)
        options |= {"num_threads": self.cores, "do_trace": False}
        prediction: grf.Prediction = self.fit_.predict(frame, **options)
        return prediction

    def _centring(self, rows: "_Rows", seed: int) -> tuple[Any, Any]:
        """`Y_hat` and `W_hat`, or None for one that is left to a forest."""
        y_hat, w_hat = self.outcome_model, self.propensity_model
        if y_hat is not None and not hasattr(y_hat, "fit"):
            raise TypeError(f"outcome_model must be a scikit-learn estimator; got {y_hat!r:.80}.")
        if y_hat is None and not hasattr(w_hat, "fit"):
            return y_hat, w_hat
        folds = rows.folds(self.cv, seed)
        if y_hat is not None:
            y_hat = rows.cross_fitted("outcome_model", y_hat, rows.y.to_frame(), folds)
        if hasattr(w_hat, "fit"):
            w_hat = rows.cross_fitted("propensity_model", w_hat, rows.w, folds)
            if not rows.is_dose:
                w_hat = w_hat.clip(_LEAST_PROPENSITY, 1 - _LEAST_PROPENSITY)
                w_hat /= w_hat.sum(axis=1, keepdims=True) if len(rows.arms) > 2 else 1
        return y_hat, w_hat


@dataclass(frozen=True, eq=False)
class _Rows:
    """The arguments of `fit`, matched by position.

    Attributes:
        x: The covariates, as the two models are given them.
        w: The treatment as one number or, with three or more labelled `arms`, as indicators.
    """

    x: Any
    sample: Sample
    y: pd.Series
    treatment: pd.Series
    w: pd.DataFrame
    arms: pd.Index

    @classmethod
    def checked(
        cls, frame: pd.DataFrame, named: bool, y: Any, treatment: Any, weights: Any, clusters: Any
    ) -> Self:
        check_consistent_length(frame, y, treatment, clusters)
        by_position = RowLabels(frame.index, named=False, noun="rows of X")
        clusters = None if clusters is None else by_position.column("clusters", clusters)
        weights = read_weights("sample_weight", weights, len(frame))
        sample = Sample.checked(frame, weights, clusters, False)
        x, y = frame if named else frame.to_numpy(), sample.outcome("y", by_position.column("y", y))
        given = tidy(by_position.column("treatment", treatment), "treatment").set_axis(frame.index)
        if given.dtype.kind == "b" or not has_labels(given):
            numbers = sample.vector("treatment", given)
            return cls(x, sample, y, numbers, numbers.to_frame(), pd.Index([]))
        arms = sample.labels("treatment", given)
        w, labels = indicators(arms), arms.cat.categories
        if len(labels) > 2:
            return cls(x, sample, y, arms, w, labels)
        return cls(x, sample, y, w.iloc[:, -1], w.iloc[:, -1:], labels)

    @property
    def is_dose(self) -> bool:
        return not len(self.arms) and not is_binary(self.treatment)

    def folds(self, cv: Any, seed: int) -> list[tuple[Integers, Integers]]:
        """Each fold's training rows and its own. A number of folds is balanced in the arms."""
        units, strata = (
            self.sample.units,
            None if self.is_dose else pd.factorize(self.treatment)[0].astype(np.float64),
        )
        if isinstance(cv, Integral):
            count = arguments.whole("cv", cv, 2)
            own = assign_folds(units, count, seed, "cross-fitting", strata)
            return [(np.flatnonzero(own != k), np.flatnonzero(own == k)) for k in np.unique(own)]
        folds = list(check_cv(cv).split(self.x, strata, self.sample.clusters))
        held_out = np.sort(np.concatenate([test for _, test in folds]))
        if not np.array_equal(held_out, np.arange(len(units))):
            raise ValueError("cv must hold each row out exactly once, as KFold does.")
        if any(np.isin(units[train], units[test]).any() for train, test in folds):
            raise ValueError("cv must not train on a held-out row or its cluster. Use GroupKFold.")
        return folds

    def cross_fitted(
        self, name: str, model: Any, targets: pd.DataFrame, folds: list[tuple[Integers, Integers]]
    ) -> Floats:
        """The mean of each column of `targets`, from the model that did not see the row."""
        values, weights = targets.to_numpy(), self.sample.weights
        if is_classifier(model) and not np.isin(values, (0, 1)).all():
            raise ValueError(f"{name} is a classifier, but what it predicts is not 0 and 1.")
        x, means = getattr(self.x, "iloc", self.x), np.zeros(values.shape)
        is_weighted = weights is not None and has_fit_parameter(model, "sample_weight")
        for train, test in folds:
            options = (
                {"sample_weight": weights[train]} if is_weighted and weights is not None else {}
            )
            if not is_classifier(model):
                for at, column in enumerate(values.T):
                    fitted = clone(model).fit(x[train], column[train], **options)
                    means[test, at] = np.ravel(fitted.predict(x[test]))
                continue
            classes = values.argmax(axis=1) if values.shape[1] > 1 else values[:, 0].astype(np.intp)
            fitted = clone(model).fit(x[train], classes[train], **options)
            chances = np.zeros((len(test), max(values.shape[1], 2)))
            chances[:, fitted.classes_] = fitted.predict_proba(x[test])
            means[test] = chances[:, -values.shape[1] :]
        return means


def _squeezed(estimates: Any) -> Floats:
    values = np.array(estimates, np.float64)
    return values[:, 0] if values.shape[1:] == (1,) else values
