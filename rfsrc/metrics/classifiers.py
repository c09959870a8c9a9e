"""R's get functions for classifiers, on labelled data. Rows with a missing value are left out."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc.data.alignment import in_order_of
from rfsrc.data.labels import Levels, as_categorical, find_levels, listing, match_levels
from rfsrc.metrics import classification, inputs
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Mask


@arguments.checks_names
def get_auc(y: Any, prob: Any) -> float:
    """The area under the ROC curve, averaged over pairs of classes (Hand and Till, 2001).

    Tied probabilities count half. A class of fewer than two rows is left out.

    Args:
        y: The observed classes.
        prob: Row x class, such as `predicted_oob`. A frame's columns are matched by label.
    """
    return classification.auc(*inputs.read_classes(y, prob)[1:])


@arguments.checks_names
def get_brier_error(
    y: Any, prob: Any, normalized: bool = True, vector: bool = False
) -> float | pd.Series:
    """The mean squared error of the probabilities, over rows and classes.

    Args:
        normalized: Rescale it so that guessing equal probabilities scores 1.
        vector: Give each class's part. The parts add up to the score.
    """
    levels, classes, values = inputs.read_classes(y, prob)
    parts = classification.brier_by_class(
        classes, values, normalized=arguments.flag("normalized", normalized)
    )
    if arguments.flag("vector", vector):
        return pd.Series(parts, index=list(levels), name="brier")
    return float(parts.sum())


@arguments.checks_names
def get_logloss(y: Any, prob: Any, robust: bool = True) -> float:
    """The mean of -log(probability of the observed class).

    Args:
        robust: Leave out the rows whose class got probability 0, which would make it infinite.
    """
    _, classes, values = inputs.read_classes(y, prob)
    return classification.log_loss(classes, values, robust=arguments.flag("robust", robust))


@arguments.checks_names
def get_bayes_rule(prob: Any, class_relfrq: Any = None) -> pd.Series:
    """Each row's most probable class; of those that tie the last, as in a fit's `class_`.

    Args:
        class_relfrq: The shares of two classes. The rarer one is then chosen whenever its
            probability reaches its share. A Series or a dict is matched by label.
    """
    values, frame = inputs.read_probabilities(prob), pd.DataFrame(prob)
    levels = tuple(frame.columns)
    if class_relfrq is None:
        chosen = classification.votes(values)
    else:
        chosen = classification.rfq_votes(values, _class_shares(class_relfrq, levels))
    positions = np.where(np.isnan(values).any(axis=1), np.nan, chosen)
    return pd.Series(as_categorical(positions, levels, False), index=frame.index, name="class")


def _class_shares(shares: Any, levels: Levels) -> Floats:
    if len(levels) != 2:
        raise ValueError(f"class_relfrq is for two classes; prob has {len(levels)} columns.")
    values = np.array(arguments.labelled_weights("class_relfrq", shares, levels, "classes"))
    if abs(values.sum() - 1) > 0.01:
        raise ValueError(f"class_relfrq must hold shares that add up to 1; got {values.tolist()}.")
    return values


@arguments.checks_names
def get_confusion(y: Any, class_or_prob: Any) -> pd.DataFrame:
    """Counts of rows, observed x predicted class, and each class's error to four decimals."""
    levels, counts = _count(y, class_or_prob, "class_or_prob")
    table = pd.DataFrame(counts, index=list(levels), columns=list(levels))
    table.insert(len(levels), "class_error", _class_errors(counts).round(4), allow_duplicates=True)
    return table.rename_axis(index="observed", columns="predicted")


@arguments.checks_names
def get_misclass_error(y: Any, yhat: Any) -> pd.Series:
    """For each class that occurs in y, the share of its rows that got another class."""
    levels, counts = _count(y, yhat, "yhat")
    return pd.Series(_class_errors(counts), index=list(levels), name="error").dropna()


def _count(y: Any, predicted: Any, name: str) -> tuple[Levels, NDArray[np.intp]]:
    if np.ndim(predicted) == 2:
        levels, classes, values = inputs.read_classes(y, predicted)
        return levels, classification.confusion(classes, classification.votes(values), len(levels))
    observed, called = (
        inputs.read_labels("y", y),
        inputs.read_labels(name, in_order_of(y, name, predicted)),
    )
    inputs.require_same_rows(y=observed, **{name: called})
    levels, positions = find_levels(observed)
    strangers = called[np.isnan(match_levels(called, levels))].dropna()
    if strangers.dtype.kind == "f" and (strangers % 1).any():
        raise ValueError(
            f"{name} must hold classes, or a column of probabilities for each class; "
            f"got {listing(strangers.tolist(), 3)}."
        )
    levels += tuple(strangers.unique().tolist())
    pairs = np.array([positions, match_levels(called, levels)])
    classes, votes = pairs[:, ~np.isnan(pairs).any(axis=0)].astype(np.intp)
    return levels, classification.confusion(classes, votes, len(levels))


def _class_errors(counts: NDArray[np.intp]) -> Floats:
    sizes = counts.sum(axis=1)
    errors: Floats = 1 - np.diag(counts) / np.where(sizes, sizes, np.nan)
    return errors


@arguments.checks_names
def get_pr_auc(truth: Any, yhat: Any) -> pd.Series:
    """The area under the precision-recall curve, for the "model" and for "random" scores.

    Args:
        truth: Two classes. The positive one is 1 or True if they are coded so, else the rarer.
        yhat: Scores for the positive class, or a column of probabilities for each class.
    """
    positive, score = _positives(truth, yhat)
    areas = [math.nan, math.nan]
    if positive.any() and not positive.all():
        areas = [classification.precision_recall_area(positive, score), positive.mean()]
    return pd.Series(areas, index=["model", "random"], name="pr_auc")


@arguments.checks_names
def get_pr_curve(truth: Any, yhat: Any) -> pd.DataFrame:
    """Recall and precision when scores from each threshold up are called positive.

    The rows run from the lowest threshold to the highest, and end at a recall of 0. Arguments are
    as in `get_pr_auc`.
    """
    positive, score = _positives(truth, yhat)
    if positive.all() or not positive.any():
        raise ValueError("A precision-recall curve needs rows of both classes; truth lacks one.")
    thresholds, rows, hits = classification.tally_by_score(positive, score)
    precision = hits.cumsum() / rows.cumsum()
    curve = {
        "recall": np.append(0, hits.cumsum() / hits.sum()),
        "precision": np.append(precision[0], precision),
        "threshold": np.append(thresholds[0], thresholds),
    }
    return pd.DataFrame({name: column[::-1] for name, column in curve.items()})


def _positives(truth: Any, yhat: Any) -> tuple[Mask, Floats]:
    labels = inputs.read_labels("truth", truth)
    levels, positions = find_levels(labels)
    if len(levels) > 2:
        raise ValueError(f"truth must have two classes; got {len(levels)}: {listing(levels)}.")
    if not levels or not np.isnan(match_levels(pd.Series(levels), (0, 1))).any():
        positive: Any = 1
    else:
        counts = np.bincount(positions[~np.isnan(positions)].astype(np.intp), minlength=len(levels))
        positive = levels[counts.argmin()]
    if np.ndim(yhat) == 2 and np.shape(yhat)[1] > 1:
        levels, classes, values = inputs.read_classes(truth, yhat)
        column = match_levels(pd.Series([positive]), levels)[0]
        if len(levels) != 2 or np.isnan(column):
            raise ValueError(f"yhat must have a column for each of two classes; got {len(levels)}.")
        return classes == column, values[:, int(column)]
    score = inputs.read_numbers("yhat", in_order_of(truth, "yhat", yhat))[:, 0]
    inputs.require_same_rows(truth=labels, yhat=score)
    complete = ~np.isnan(positions + score)
    return match_levels(labels, (positive,))[complete] == 0, score[complete]
