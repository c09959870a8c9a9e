"""A validation's tables and figures, with what each measure means."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from rfsrc.plots import validation as figures
from rfsrc.plots.naming import Naming
from rfsrc.plots.risk_groups import plot_risk_groups
from rfsrc.plots.validation_panels import comparisons
from rfsrc.reporting import markup, wording
from rfsrc.reporting.effects import MOST_CLASSES
from rfsrc.validation.results import Validation

# Each measure's name, and its meaning.
MEASURES = {
    "auc": ("AUC", "The probability that a case has a higher risk than a non-case. 0.5 is chance."),
    "brier": ("Brier score", "The mean squared difference between risk and outcome. 0 is best."),
    "integrated_brier": (
        "Integrated Brier score",
        "The mean Brier score from time 0 to that time.",
    ),
    "ipa": (
        "Index of prediction accuracy",
        "The share by which the Brier score is lower than without predictors. 1 is best.",
    ),
    "c_index": ("Harrell's C", "The concordance of risk and event time, over all of follow-up."),
    "uno_c": ("Uno's C", "The concordance up to that time, weighted for censoring."),
    "mse": ("Mean squared error", "Of the predictions. 0 is best."),
    "mae": ("Mean absolute error", "Of the predictions. 0 is best."),
    "r_squared": ("R squared", "The share of the outcome's variance that is predicted."),
    "calibration_slope": ("Calibration slope", "1 is ideal. Under 1, predictions are too extreme."),
    "mean_error": ("Mean error", "The outcome less the prediction. 0 is ideal."),
    "observed_expected": ("Observed / expected", "1 is ideal. Over 1, predictions are too low."),
    "net_benefit": (
        "Net benefit",
        "Of acting on risks from the threshold up: true positives less false positives, which are "
        "weighted by the threshold's odds, for each patient.",
    ),
}
_IN_OUTCOMES_UNIT = ("mse", "mae", "mean_error")


def headline(result: Validation, naming: Naming) -> list[list[str]]:
    """Discrimination, overall accuracy and calibration, for each model at the last time."""
    wanted = ["auc", "ipa", "r_squared", "mae", "calibration_slope", "observed_expected"]
    scores = result.scores[result.scores["measure"].isin(wanted)]
    if result._cohort.task.times is not None:
        scores = scores[scores["time"] == scores["time"].max()]
    if len(result._cohort.task.classes) > 2:
        scores = scores[scores["measure"] == "auc"]
    return _by_model(scores, naming)


def scores(result: Validation, naming: Naming) -> Iterator[markup.Html]:
    header, *rows = _by_model(result.scores, naming)
    yield markup.paragraph(f"Estimates, with {100 * result.level:g}% confidence intervals.")
    yield markup.table(header, rows)
    if not len(result.contrasts):
        return
    yield markup.paragraph(
        "Paired differences between the models. The p-values are not adjusted for their number."
    )
    for (model, reference), own in result.contrasts.groupby(["model", "reference"], sort=False):
        rows = [
            [_label(row, naming), _estimate(row), wording.p_value(row["p_value"])]
            for row in own.to_dict("records")
        ]
        yield markup.table(["", f"{model} \N{MINUS SIGN} {reference}", "p"], rows)


def _by_model(table: pd.DataFrame, naming: Naming) -> list[list[str]]:
    """A header, and then a line for each measure."""
    columns = {
        str(name): own.to_dict("records") for name, own in table.groupby("model", sort=False)
    }
    lines = zip(*columns.values(), strict=True)
    return [["", *columns], *([_label(line[0], naming), *map(_estimate, line)] for line in lines)]


def _label(row: dict[Any, Any], naming: Naming) -> str:
    label = MEASURES[row["measure"]][0]
    if not math.isnan(row["time"]):
        label += f" at {naming.moment(row['time'])}"
    if "class" in row:
        label += f", class {row['class']}"
    if not math.isnan(row["threshold"]):
        label += f", threshold {100 * row['threshold']:g}%"
    return label


def _estimate(row: dict[Any, Any]) -> str:
    decimals = None if row["measure"] in _IN_OUTCOMES_UNIT else 3
    return wording.interval(row["estimate"], row["lower"], row["upper"], decimals)


def images(result: Validation, naming: Naming, about: str) -> Iterator[markup.Html]:
    panels = comparisons(result, None, None, None, naming)
    if len(panels) > MOST_CLASSES:
        kind = "classes" if "class" in panels[0].key else "times"
        yield markup.paragraph(f"The figures show {MOST_CLASSES} of the {len(panels)} {kind}.")
        panels = panels[-MOST_CLASSES:]
    yield markup.image(
        figures.plot_calibration(panels, None, result.level, histograms=False),
        f"Calibration{about}",
        "Each point is a group of rows with similar predictions. Points above the diagonal mean "
        "that the predictions are too low.",
    )
    if not panels[0].is_risk:
        return
    yield markup.image(
        figures.plot_roc(panels, result),
        f"ROC curves{about}",
        "Sensitivity and specificity as the threshold on the predicted risk varies.",
    )
    yield markup.image(
        figures.plot_decision(panels, None),
        f"Decision curves{about}",
        "A model is useful at the thresholds where it lies above both treating all and treating "
        "none.",
    )
    if "time" in panels[0].key:
        method = "Aalen-Johansen" if len(result._cohort.task.schema.causes) > 1 else "Kaplan-Meier"
        yield markup.image(
            plot_risk_groups(panels, None, None, naming),
            f"Risk groups{about}",
            f"{method} estimates for the thirds of predicted risk, with {100 * result.level:g}% "
            "pointwise confidence intervals. Rows with the same prediction share a group.",
        )
