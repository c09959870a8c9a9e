"""Regression and classification."""

import math

import numpy as np
import pandas as pd

from rfsrc.data import Variable, decode
from rfsrc.metrics import classification as metrics
from rfsrc.model.families.base import Family, Labelled, ScoredRows, pretty, tagged
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.display import Lines

CLASS_MEASURES = {
    "default": "misclassification rate",
    "brier": "normalized Brier score",
    "gmean": "1 - G-mean",
}


def univariate_family(outcome: Variable) -> Family:
    return Regression(outcome) if outcome.kind == "numeric" else Classification(outcome)


class Regression(Family):
    name, analysis, nodesize = "regr", "RF-R", 5
    rules = ("mse", "mse.unwt", "mse.hvwt", "quantile.regr", "la.quantile.regr")
    custom_families = (1,)
    n_errors = 1

    def __init__(self, outcome: Variable) -> None:
        self.outcomes = (outcome,)
        self.value_labels = (outcome.name,)
        self.error_labels = {0: outcome.name}

    def mtry(self, n_predictors: int) -> int:
        return math.ceil(n_predictors / 3)

    def label_values(self, values: Floats, index: pd.Index) -> Labelled:
        return pd.Series(values[:, 0], index=index, name=self.outcomes[0].name, copy=True)

    def flat_labels(self) -> list[str]:
        return [self.outcomes[0].name]

    def error_scale(self, y: Floats) -> float:
        observed = y[~np.isnan(y)]
        return (float(observed.var(ddof=1)) if len(observed) > 1 else 0) or math.nan

    def measure(self, perf_type: str) -> str:
        return "mean squared error"

    def describe_performance(self, scored: ScoredRows) -> Lines:
        r_squared = 1 - scored.errors[0] / self.error_scale(scored.observed_y)
        return [(tagged(scored, "R squared"), pretty(r_squared))]


class Classification(Family):
    name, analysis, nodesize = "class", "RF-C", 1
    rules = ("gini", "gini.unwt", "gini.hvwt", "entropy", "auc")
    custom_families = (0,)

    def __init__(self, outcome: Variable) -> None:
        self.outcomes = (outcome,)
        self.value_labels = outcome.levels
        self.error_labels = dict(enumerate(("all", *outcome.levels)))
        self.n_errors = 1 + self.width
        self.perf_types = ("misclass", "brier", "gmean")

    def votes(self, shares: Floats) -> Integers:
        return metrics.votes(shares)

    def g_mean(self, y: Integers, shares: Floats) -> float:
        return metrics.g_mean(y, shares)

    def classify(self, values: Floats, index: pd.Index) -> pd.Series:
        votes = np.where(np.isnan(values[:, 0]), np.nan, self.votes(values))
        return decode(self.outcomes, votes[:, None], index).iloc[:, 0]

    def measure(self, perf_type: str) -> str:
        by_class = "" if perf_type == "gmean" else ", overall and by class"
        return CLASS_MEASURES[perf_type] + by_class

    def _counts(self, y: Floats) -> Integers:
        return np.bincount(y[~np.isnan(y)].astype(int), minlength=self.width)

    def describe_sample(self, y: Floats) -> Lines:
        pairs = zip(self.value_labels, self._counts(y), strict=True)
        return [("Frequency of class labels", ", ".join(f"{label}={n}" for label, n in pairs))]

    def describe_performance(self, scored: ScoredRows) -> Lines:
        y, shares = _scored(scored)
        if not len(y):
            return []
        measures = {
            "Brier score": metrics.brier_score(y, shares, normalized=False),
            "Normalized Brier score": metrics.brier_score(y, shares, normalized=True),
            "AUC": metrics.auc(y, shares),
            "Log-loss": metrics.log_loss(y, shares),
        }
        lines: Lines = []
        if self.width == 2:
            rarer, commoner = sorted(self._counts(scored.y).tolist())
            lines = [("Imbalanced ratio", pretty(commoner / (rarer or math.nan), digits=4))]
            measures |= {"PR-AUC": metrics.pr_auc(y, shares), "G-mean": self.g_mean(y, shares)}
        return lines + [(tagged(scored, name), pretty(value)) for name, value in measures.items()]

    def describe_error(self, errors: Floats, perf_type: str) -> str:
        return pretty(*errors[: 1 if perf_type == "gmean" else None])

    def appendix(self, scored: ScoredRows) -> str:
        y, shares = _scored(scored)
        if not len(y) or self.width < 2:
            return ""
        counts = metrics.confusion(y, self.votes(shares), self.width)
        title = "Confusion matrix"
        if np.isnan(scored.values).any():
            title += " (cases with missing OOB predicted values have been removed)"
        rate = "(OOB) Misclassification rate" if scored.out_of_bag else "Misclassification error"
        guess_brier, guess_log_loss = (self.width - 1) / self.width**2, math.log(self.width)
        return (
            f"{title}:\n\n{self._confusion_table(counts)}\n\n"
            f"{rate:>34}: {1 - np.trace(counts) / len(y):.7g}\n\n"
            "Random-classifier baselines (uniform):\n"
            f"   Brier: {pretty(guess_brier)}   Normalized Brier: 1"
            f"   Log-loss: {pretty(guess_log_loss)}"
        )

    def _confusion_table(self, counts: Integers) -> str:
        sizes = counts.sum(axis=1)
        errors = np.round(1 - np.diag(counts) / np.where(sizes, sizes, np.nan), 4)
        decimals = max(len(pretty(error).partition(".")[2]) for error in errors)
        labels = [str(label) for label in self.value_labels]
        columns = [[label, *map(str, own)] for label, own in zip(labels, counts.T, strict=True)]
        columns.append(
            ["class.error", *(f"{e:.{decimals}f}".replace("nan", "NaN") for e in errors)]
        )
        indent = " " * max(2, len("  observed") - max(map(len, labels)))
        stub = ["  observed", *(indent + label for label in labels)]
        stub_width, widths = max(map(len, stub)), [max(map(len, column)) for column in columns]
        rows = (
            " ".join([first.ljust(stub_width), *map(str.rjust, cells, widths)])
            for first, *cells in zip(stub, *columns, strict=True)
        )
        return "\n".join([" " * stub_width + "predicted", *rows])


def _scored(scored: ScoredRows) -> tuple[Integers, Floats]:
    known = ~np.isnan(scored.y[:, 0] + scored.values[:, 0])
    return scored.y[known, 0].astype(np.intp), scored.values[known]
