"""How well a threshold on the probability of a rare class tells it from the common one."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.analysis.options import refuse
from rfsrc.analysis.outcome_selection import warn_if_weighted
from rfsrc.data import decode
from rfsrc.data.alignment import in_order_of
from rfsrc.data.labels import Levels, find_levels
from rfsrc.metrics import classification, inputs
from rfsrc.model.families.base import pretty
from rfsrc.model.families.rfq import QuantileClassifier
from rfsrc.model.interface import require_model
from rfsrc.model.registry import draw
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.display import Facts, Printable, Tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEASURES = ("gmean", "F1", "F1mod", "F1modgmean")
_ERRORS = ("misclass", "brier", "brier_norm", "logloss")
_OF_UNIFORM_GUESSES = {"brier": 1 / 3, "brier_norm": 4 / 3, "auc": 0.5, "logloss": 1.0}


@dataclass(frozen=True, eq=False, repr=False)
class ImbalancedPerformance(Printable):
    """The performance of a two-class classifier, with the rare class as the positive one.

    `result["gmean"]` is short for `result.metrics["gmean"]`.

    Attributes:
        metrics: The class sizes, the threshold and the measures.
        baseline: The same measures for a classifier whose probabilities are uniform random numbers.
        confusion: The confusion matrix of observed by predicted class, if it was asked for.
        sweep: From `get_imbalanced_optimize`, the measures that it can maximise, at each threshold.
    """

    metrics: pd.Series
    baseline: pd.Series
    confusion: pd.DataFrame | None = None
    sweep: pd.DataFrame | None = None

    def __getitem__(self, name: str) -> float:
        return float(self.metrics[arguments.choice("A measure", name, list(self.metrics.index))])

    def plot(self) -> "Figure":
        """Plot the measures in `sweep` against the threshold, and mark the chosen threshold.

        Returns:
            A matplotlib figure, whose `frames` hold the plotted values as "sweep".

        Examples:
            >>> import rfsrc as rf
            >>> rows = rf.datasets.load("airquality").assign(hot=lambda rows: rows["Temp"] >= 88)
            >>> fit = rf.imbalanced("hot ~ Wind + Month + Day", rows, ntree=100, seed=1)
            >>> list(rf.get_imbalanced_optimize(fit).plot().frames["sweep"])
            ['gmean', 'F1', 'F1mod', 'F1modgmean']
        """
        return draw(self)

    def _facts(self) -> Facts:
        names = ("n_majority", "n_minority", "iratio", "threshold")
        return {name: pretty(self[name], digits=4) for name in names}

    def _tables(self) -> Tables:
        model, baseline = self.metrics[self.baseline.index], self.baseline
        delta = (model - baseline) * np.where(baseline.index.isin(_ERRORS), -1, 1)
        gain = 100 * delta / baseline.where(baseline > 0)
        table = pd.DataFrame({"Model": model, "Baseline": baseline, "Delta": delta, "Gain %": gain})
        confusion = [] if self.confusion is None else [("Confusion matrix:", self.confusion)]
        return [("Performance, against random probabilities:", table), *confusion]


@dataclass(frozen=True)
class _Scores:
    """Complete rows. The classes are the common one and then the rare one, which is coded 1."""

    levels: Levels
    y: Integers
    chances: Floats
    threshold: float

    def counts(self, thresholds: Floats) -> Floats:
        """True negatives, false positives, false negatives and true positives, by threshold."""
        cells = []
        for code in (0, 1):
            chances = np.sort(self.chances[self.y == code])
            below = np.searchsorted(chances, thresholds - 1e-12)
            cells += [below, len(chances) - below]
        return np.array(cells, dtype=np.float64)


def get_rfq_threshold(y: Any) -> float:
    """Compute the prevalence of the rarer class, which is the quantile classifier's threshold.

    Args:
        y: An outcome with two classes.

    Returns:
        The proportion of the rows that are in the rarer class.

    Examples:
        >>> import rfsrc as rf
        >>> rf.get_rfq_threshold(["well", "well", "well", "ill"])
        0.25
    """
    return _rarer(_known_classes(y))[1]


@arguments.checks_names
def get_imbalanced_performance(
    obj: Any,
    prob: Any = None,
    *,
    threshold: float | None = None,
    confusion: bool = False,
    robust: bool = False,
) -> ImbalancedPerformance:
    """Compute sensitivity, specificity, their geometric mean (G-mean) and other measures.

    The rare class is predicted wherever its probability reaches a threshold.

    Args:
        obj: A fit, which is evaluated out of bag, or a prediction. With `prob`, it is the observed
            classes.
        prob: The probability of the rarer class, or a column of probabilities for each class.
        threshold: The default is the forest's own if it has `rfq`, and otherwise the prevalence of
            the rare class in these rows.
        confusion: Report the confusion matrix.
        robust: Add 1 to the numerator and the denominator of each rate.

    Returns:
        An `ImbalancedPerformance`, whose `metrics` hold the measures.

    Examples:
        >>> import rfsrc as rf
        >>> rows = rf.datasets.load("airquality").assign(hot=lambda rows: rows["Temp"] >= 88)
        >>> fit = rf.imbalanced("hot ~ Wind + Month + Day", rows, ntree=100, seed=1)
        >>> metrics = rf.get_imbalanced_performance(fit).metrics
        >>> metrics[["threshold", "sens", "spec", "gmean"]].round(2).to_dict()
        {'threshold': 0.14, 'sens': 0.77, 'spec': 0.73, 'gmean': 0.75}
    """
    scores = _read_scores(obj, prob)
    if threshold is not None:
        if not (arguments.is_number(threshold) and 0 <= threshold <= 1):
            raise ValueError(f"threshold must be a number from 0 to 1; got {threshold!r}.")
        scores = replace(scores, threshold=float(threshold))
    return _performance(
        scores, arguments.flag("confusion", confusion), arguments.flag("robust", robust)
    )


@arguments.checks_names
def get_imbalanced_optimize(
    obj: Any, prob: Any = None, *, newdata: Any = None, measure: str = "gmean", ngrid: int = 1000
) -> ImbalancedPerformance:
    """Find the threshold on the rare class's probability that maximises a measure.

    Args:
        newdata: Rows with the outcome, to use in place of a fit's out-of-bag rows.
        measure: "gmean", "F1", "F1mod" or "F1modgmean".
        ngrid: The number of thresholds to try, evenly spaced from 0 to 1.

    The other arguments are as in `get_imbalanced_performance`.

    Returns:
        An `ImbalancedPerformance` at the smallest threshold that attains the maximum. Its `sweep`
        has the measures at every threshold.

    Examples:
        >>> import rfsrc as rf
        >>> rows = rf.datasets.load("airquality").assign(hot=lambda rows: rows["Temp"] >= 88)
        >>> fit = rf.imbalanced("hot ~ Wind + Month + Day", rows, ntree=100, seed=1)
        >>> best = rf.get_imbalanced_optimize(fit)
        >>> round(best["threshold"], 2), round(best["gmean"], 2)
        (0.11, 0.77)
    """
    measure = arguments.choice("measure", measure, _MEASURES)
    if newdata is not None:
        refuse(get_imbalanced_optimize, "does not go with newdata, which a fit predicts", prob=prob)
        obj = require_model(obj, "get_imbalanced_optimize", newdata)
    scores = _read_scores(obj, prob)
    thresholds = np.linspace(0, 1, arguments.whole("ngrid", ngrid, 2))
    sweep = _rates(scores.counts(thresholds))[list(_MEASURES)]
    sweep.index = pd.Index(thresholds, name="threshold")
    if sweep[measure].isna().all():
        raise ValueError(f"{measure} is undefined at every threshold: a class is never predicted.")
    best = replace(scores, threshold=float(thresholds[sweep[measure].argmax()]))
    return replace(_performance(best, confusion=False, robust=False), sweep=sweep)


def _read_scores(obj: Any, prob: Any) -> _Scores:
    family = None
    if prob is None:
        model = require_model(obj, "Without prob, a measure for two classes")
        family = model._family
        if family.name != "class":
            raise ValueError(f"This needs a two-class forest; got the family {family.name!r}.")
        if not (rows := model._require_rows("A measure for two classes")).y.size:
            raise ValueError("This needs the outcome, and the rows that were predicted lack it.")
        warn_if_weighted(model, "A measure for two classes")
        obj = decode(family.outcomes, rows.y, rows.index).iloc[:, 0]
        prob = family.label_values(model._own_estimates(None, True), rows.index)
    elif np.shape(prob)[1:] in ((), (1,)):
        prob = _both_columns(obj, prob)
    levels, y, chances = inputs.read_classes(obj, prob)
    _require_two(levels)
    if isinstance(family, QuantileClassifier):
        rare, threshold = family.rare_class, family.threshold
    else:
        rare, threshold = _rarer(y)
    is_rare = (y == rare).astype(np.intp)
    return _Scores((levels[1 - rare], levels[rare]), is_rare, chances[:, rare], threshold)


def _known_classes(y: Any) -> Integers:
    levels, positions = find_levels(inputs.read_labels("y", y))
    _require_two(levels)
    return positions[~np.isnan(positions)].astype(np.intp)


def _both_columns(y: Any, of_rarer: Any) -> Floats:
    rare, _ = _rarer(_known_classes(y))
    chances = inputs.read_numbers("prob", in_order_of(y, "prob", of_rarer))
    return np.hstack([1 - chances, chances] if rare else [chances, 1 - chances])


def _require_two(levels: Levels) -> None:
    if len(levels) != 2:
        raise ValueError(f"This needs an outcome with two classes; got {len(levels)}.")


def _rarer(y: Integers) -> tuple[int, float]:
    """The rarer class, or the first if they tie, and its share."""
    if not len(y):
        raise ValueError("No row has both a class and its probability.")
    sizes = np.bincount(y, minlength=2)
    return int(sizes.argmin()), float(sizes.min() / len(y))


def _rates(counts: Floats, robust: bool = False) -> pd.DataFrame:
    """The measures that depend on the threshold; NaN where one is undefined."""
    tn, fp, fn, tp = (pd.Series(cell) for cell in counts)
    pairs = {"sens": (tp, fn), "spec": (tn, fp), "prec": (tp, fp), "npv": (tn, fn)}
    rates = pd.DataFrame({name: (a + robust) / (a + b + robust) for name, (a, b) in pairs.items()})
    f1 = 2 * rates["prec"] * rates["sens"] / (rates["prec"] + rates["sens"])
    f1_mod = 4 / (1 / rates.where(rates > 0)).sum(axis=1, skipna=False)
    g_mean = (rates["sens"] * rates["spec"]) ** 0.5
    return rates.assign(
        F1=f1,
        F1mod=f1_mod,
        gmean=g_mean,
        F1gmean=(f1 + g_mean) / 2,
        F1modgmean=(f1_mod + g_mean) / 2,
        misclass=(fp + fn) / (tn + fp + fn + tp),
    )


def _performance(scores: _Scores, confusion: bool, robust: bool) -> ImbalancedPerformance:
    y, threshold = scores.y, scores.threshold
    shares, sizes = np.column_stack([1 - scores.chances, scores.chances]), np.bincount(y, None, 2)
    counts, prevalence = scores.counts(np.array([threshold])), y.mean()
    by_chance = np.outer(sizes.astype(np.float64), [threshold, 1 - threshold]).reshape(4, 1)
    metrics = {
        "n_majority": sizes[0],
        "n_minority": sizes[1],
        "iratio": sizes[0] / (sizes[1] or np.nan),
        "threshold": threshold,
        **_rates(counts, robust).iloc[0].to_dict(),
        "brier": classification.brier_score(y, shares, normalized=False),
        "brier_norm": classification.brier_score(y, shares, normalized=True),
        "auc": classification.auc(y, shares),
        "logloss": classification.log_loss(y, shares),
        "pr_auc": classification.precision_recall_area(y == 1, scores.chances),
        "pr_auc_rand": prevalence,
    }
    baseline = _rates(by_chance, robust).iloc[0].to_dict() | _OF_UNIFORM_GUESSES
    return ImbalancedPerformance(
        pd.Series(metrics, dtype=np.float64),
        pd.Series(baseline | {"pr_auc": prevalence}),
        _confusion(counts, scores.levels) if confusion else None,
    )


def _confusion(counts: Floats, levels: Levels) -> pd.DataFrame:
    cells = counts.reshape(2, 2).astype(np.int64)
    table = pd.DataFrame(
        cells, pd.Index(levels, name="observed"), pd.Index(levels, name="predicted")
    )
    return table.assign(class_error=1 - np.diag(cells) / table.sum(axis=1))
