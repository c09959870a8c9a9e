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
    """Compute the area under the ROC curve (AUC) of predicted class probabilities.

    With more than two classes it is averaged over the pairs of classes (Hand and Till, 2001). Tied
    probabilities count as a half. Rows with a missing value are left out, and so is a class with
    fewer than two rows.

    Args:
        y: The observed classes.
        prob: The probabilities, with a column for each class, such as a fit's `predicted_oob`. A
            data frame's columns are matched by label.

    Returns:
        The AUC, which is 0.5 for random probabilities and 1 for perfect discrimination.

    Examples:
        >>> import rfsrc as rf
        >>> iris = rf.datasets.load("iris")
        >>> fit = rf.rfsrc("Species ~ .", iris, ntree=50, seed=1)
        >>> round(rf.get_auc(iris["Species"], fit.predicted_oob), 2)
        0.99
    """
    return classification.auc(*inputs.read_classes(y, prob)[1:])


@arguments.checks_names
def get_brier_error(
    y: Any, prob: Any, normalized: bool = True, vector: bool = False
) -> float | pd.Series:
    """Compute the Brier score, which is the mean squared error of predicted class probabilities.

    The mean is taken over rows and classes, and lower is better.

    Args:
        y, prob: As in `get_auc`.
        normalized: Rescale the score so that giving every class the same probability scores 1.
        vector: Give each class's contribution. The contributions add up to the score.

    Returns:
        The score or, with `vector`, a series by class.

    Examples:
        >>> import rfsrc as rf
        >>> iris = rf.datasets.load("iris")
        >>> fit = rf.rfsrc("Species ~ .", iris, ntree=50, seed=1)
        >>> round(rf.get_brier_error(iris["Species"], fit.predicted_oob), 2)
        0.12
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
    """Compute the log loss, which is the mean of -log(probability of the observed class).

    Args:
        y, prob: As in `get_auc`.
        robust: Leave out the rows whose class was given probability 0, which would make the loss
            infinite.

    Returns:
        The log loss. Lower is better.

    Examples:
        >>> import rfsrc as rf
        >>> iris = rf.datasets.load("iris")
        >>> fit = rf.rfsrc("Species ~ .", iris, ntree=50, seed=1)
        >>> round(rf.get_logloss(iris["Species"], fit.predicted_oob), 2)
        0.09
    """
    _, classes, values = inputs.read_classes(y, prob)
    return classification.log_loss(classes, values, robust=arguments.flag("robust", robust))


@arguments.checks_names
def get_bayes_rule(prob: Any, class_relfrq: Any = None) -> pd.Series:
    """Classify each row by the Bayes rule, which chooses the most probable class.

    A tie goes to the last of the tied classes, as in a fit's `class_`.

    Args:
        prob: The probabilities, with a column for each class.
        class_relfrq: The prevalences of two classes. The rarer class is then chosen wherever its
            probability reaches its prevalence. A series or a dict is matched by label.

    Returns:
        A categorical series of the predicted classes.

    Examples:
        >>> import pandas as pd
        >>> import rfsrc as rf
        >>> prob = pd.DataFrame({"well": [0.95, 0.7], "ill": [0.05, 0.3]})
        >>> rf.get_bayes_rule(prob).tolist()
        ['well', 'well']
        >>> rf.get_bayes_rule(prob, {"well": 0.9, "ill": 0.1}).tolist()
        ['well', 'ill']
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
        raise ValueError(
            f"class_relfrq must hold proportions that add up to 1; got {values.tolist()}."
        )
    return values


@arguments.checks_names
def get_confusion(y: Any, class_or_prob: Any) -> pd.DataFrame:
    """Compute the confusion matrix of observed by predicted class.

    Args:
        y: The observed classes.
        class_or_prob: The predicted classes, or a column of probabilities for each class.

    Returns:
        A data frame of counts, with a row for each observed class and a column for each predicted
        one. The column "class_error" has each class's misclassification rate, to four decimals.

    Examples:
        >>> import rfsrc as rf
        >>> iris = rf.datasets.load("iris")
        >>> fit = rf.rfsrc("Species ~ .", iris, ntree=50, seed=1)
        >>> rf.get_confusion(iris["Species"], fit.class_oob)
        predicted   setosa  versicolor  virginica  class_error
        observed
        setosa          50           0          0         0.00
        versicolor       0          47          3         0.06
        virginica        0           4         46         0.08
    """
    levels, counts = _count(y, class_or_prob, "class_or_prob")
    table = pd.DataFrame(counts, index=list(levels), columns=list(levels))
    table.insert(len(levels), "class_error", _class_errors(counts).round(4), allow_duplicates=True)
    return table.rename_axis(index="observed", columns="predicted")


@arguments.checks_names
def get_misclass_error(y: Any, yhat: Any) -> pd.Series:
    """Compute the misclassification rate of each class.

    Args:
        y: The observed classes.
        yhat: The predicted classes, or a column of probabilities for each class.

    Returns:
        A series with, for each class that occurs in `y`, the proportion of its rows that were
        assigned to another class.

    Examples:
        >>> import rfsrc as rf
        >>> rf.get_misclass_error(["a", "a", "b", "b"], ["a", "b", "b", "b"]).to_dict()
        {'a': 0.5, 'b': 0.0}
    """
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
    """Compute the area under the precision-recall curve.

    Args:
        truth: The observed outcome, with two classes. The positive class is 1 or True if they are
            coded so, and otherwise the rarer.
        yhat: Scores for the positive class, or a column of probabilities for each class.

    Returns:
        A series with the area for the "model", and the area expected of "random" scores, which is
        the prevalence.

    Examples:
        >>> import rfsrc as rf
        >>> rf.get_pr_auc([0, 0, 1, 0, 1], [0.1, 0.2, 0.4, 0.6, 0.9]).round(2).to_dict()
        {'model': 0.8, 'random': 0.4}
    """
    positive, score = _positives(truth, yhat)
    areas = [math.nan, math.nan]
    if positive.any() and not positive.all():
        areas = [classification.precision_recall_area(positive, score), positive.mean()]
    return pd.Series(areas, index=["model", "random"], name="pr_auc")


@arguments.checks_names
def get_pr_curve(truth: Any, yhat: Any) -> pd.DataFrame:
    """Compute the precision-recall curve.

    At each threshold, the rows that score at least that much are classified as positive. The
    arguments are as in `get_pr_auc`.

    Returns:
        A data frame with the columns "recall", "precision" and "threshold". Its rows run from the
        lowest threshold to the highest, and end at a recall of 0.

    Examples:
        >>> import rfsrc as rf
        >>> rf.get_pr_curve([1, 0, 1], [0.4, 0.6, 0.9]).round(2)
           recall  precision  threshold
        0     1.0       0.67        0.4
        1     0.5       0.50        0.6
        2     0.5       1.00        0.9
        3     0.0       1.00        0.9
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
