"""What `validate` returns."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.model.registry import draw
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.display import Facts, Printable, Tables
from rfsrc.utils.lazy import cached_property
from rfsrc.validation.cohort import Cohort
from rfsrc.validation.estimates import Estimate, Key
from rfsrc.validation.predictions import Predicted
from rfsrc.validation.scoring import score

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# In the order of the tables, with the range that an interval is cut to.
_RANGES = {
    **dict.fromkeys(("auc", "brier", "integrated_brier"), (0, 1)),
    "ipa": (-math.inf, 1),
    **dict.fromkeys(("c_index", "uno_c"), (0, 1)),
    **dict.fromkeys(("mse", "mae"), (0, math.inf)),
    "r_squared": (-math.inf, 1),
    **dict.fromkeys(
        ("calibration_slope", "mean_error", "observed_expected", "net_benefit"),
        (-math.inf, math.inf),
    ),
}


class Validation(Printable):
    """Measures of accuracy with their intervals, for models that were scored on the same rows.

    Attributes:
        scores: A row for each model, measure and time, with the `estimate`, its `lower` and `upper`
            limits and its `std_err`. Net benefit also has a `threshold`, and classes a `class`.
        contrasts: The same for each `model` less each earlier `reference`, with a `p_value`.
        method: Where the predictions came from: new rows, out of bag or cross-validation.
        n: The number of rows that were scored.
        level: The intervals' confidence level.
        seed: The seed of the folds, if there were any.
    """

    def __init__(
        self,
        cohort: Cohort,
        predictions: Mapping[str, Sequence[Predicted]],
        thresholds: Sequence[float],
        level: float,
        method: str,
        seed: int | None,
        seen: Mapping[str, int],
        runner: Runner,
    ) -> None:
        """Each model has one set of predictions for each repeat of the cross-validation.

        `seen` counts, by model, the new rows that turned out to be its training rows.
        """
        self._cohort, self._predictions, self._seen = cohort, predictions, seen
        self.method, self.n, self.level, self.seed = method, len(cohort), level, seed
        found = {
            name: _averaged([score(cohort, each, thresholds, runner) for each in repeats])
            for name, repeats in predictions.items()
        }
        self.scores = self._table(
            [
                {"model": name, **self._row(key, each)}
                for name, own in found.items()
                for key, each in own.items()
            ]
        )
        pairs = [
            {
                "model": name,
                "reference": other,
                **self._row(key, Estimate.combine([each, found[other][key]], [1, -1]), True),
            }
            for other, name in itertools.combinations(found, 2)
            for key, each in found[name].items()
        ]
        columns = ["model", "reference", *self.scores.columns[1:], "p_value"]
        self.contrasts = self._table(pairs) if pairs else pd.DataFrame(columns=columns)

    @arguments.checks_names
    def plot(
        self,
        kind: str = "calibration",
        *,
        models: Any = None,
        time: Any = None,
        target: Any = None,
        groups: Any = None,
        thresholds: Any = None,
        max_time: Any = None,
        time_unit: Any = None,
        cause_names: Any = None,
    ) -> "Figure":
        """Draw calibration, decision curves, ROC curves, or the outcomes of risk groups.

        Args:
            kind: "calibration" sets the observed risk against the predicted, in groups of rows.
                "decision" draws net benefit against the threshold, and "roc" the ROC curve.
                "risk_groups" draws each group's Kaplan-Meier or Aalen-Johansen curve with the
                numbers at risk, or for classes its proportion. Regression has only the first.
            models: The names of the models to draw. All of them by default.
            time: One or more of the validated times. By default each has a panel, and risk groups
                are formed by the risk at the last.
            target: One class. By default each class has a panel; of two, only the second.
            groups: The number of groups of equal size, or a list of the risks between them. There
                are 3 risk groups by default, and for calibration 3 to 10 by the number of rows.
            thresholds: The risks at which a decision curve is computed.
            max_time: Where the curves of risk groups end, in the outcome's unit. By default it is
                where 10 rows are left at risk.
            time_unit, cause_names: How times and causes are named, as in `rfsrc.plot_survival`.

        Returns:
            A matplotlib figure, whose `frames` hold the plotted values under the name of the kind.

        Examples:
            >>> import rfsrc as rf
            >>> veteran = rf.datasets.load("veteran")
            >>> model = rf.cox("Surv(time, status) ~ karno + age", veteran[::2], penalty=0)
            >>> result = rf.validate(model, veteran[1::2], times=[90])
            >>> result.plot("calibration", time_unit="days").frames["calibration"]["n"].tolist()
            [23, 22, 23]
        """
        chosen = {"models": models, "time": time, "target": target, "groups": groups}
        extent = {"thresholds": thresholds, "max_time": max_time}
        return draw(self, kind, **chosen, **extent, time_unit=time_unit, cause_names=cause_names)

    @property
    def _degrees_of_freedom(self) -> float:
        return math.inf if self._cohort.rows.clusters is None else self._cohort.rows.n_units - 1

    @cached_property
    def _z(self) -> float:
        """The half-width of an interval, in standard errors."""
        from scipy.special import ndtri, stdtrit

        upper, freedom = (1 + self.level) / 2, self._degrees_of_freedom
        return float(ndtri(upper) if math.isinf(freedom) else stdtrit(freedom, upper))

    def _row(self, key: Key, estimate: Estimate, is_contrast: bool = False) -> dict[str, Any]:
        from scipy.special import ndtr, stdtr

        value, error = estimate.value, estimate.std_err(self._cohort.rows.clusters)
        margin = self._z * error
        limits = np.array([value - margin, value + margin])
        if not is_contrast and key.measure in ("observed_expected", "mse") and value > 0:
            limits = value * np.exp(np.array([-margin, margin]).clip(max=500 * value) / value)
        elif not is_contrast:
            limits = limits.clip(*_RANGES[key.measure])
        row = {"measure": key.measure, "time": math.nan if key.time is None else key.time}
        row |= {"estimate": value, "lower": limits[0], "upper": limits[1], "std_err": error}
        row["threshold"] = math.nan if key.threshold is None else key.threshold
        if key.target is not None:
            row["class"] = self._cohort.task.classes[key.target]
        if is_contrast:
            z, freedom = -abs(value) / max(error, 1e-14), self._degrees_of_freedom
            row["p_value"] = 2 * float(ndtr(z) if math.isinf(freedom) else stdtr(freedom, z))
        return row

    @staticmethod
    def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
        order = list(_RANGES)
        return pd.DataFrame(sorted(rows, key=lambda row: order.index(row["measure"])))

    def _facts(self) -> Facts:
        cohort, task = self._cohort, self._cohort.task
        facts: dict[str, object] = {"Validation": self.method, "Rows": self.n}
        if cohort.rows.n_omitted:
            facts["Rows omitted for missing values"] = cohort.rows.n_omitted
        for name, count in self._seen.items():
            facts[f"Training rows of {name} among them"] = f"{count}, so its scores are too good"
        if cohort.rows.clusters is not None:
            facts["Clusters"] = cohort.rows.n_units
        if cohort.rows.weights is not None:
            facts["Sample weights"] = "yes"
        if task.schema.causes:
            cause = f" of cause {task.cause}" * (len(task.schema.causes) > 1)
            facts[f"Events{cause}"] = (cohort.status == cohort.scored_status).sum()
            facts["Censoring weights"] = (
                "Kaplan-Meier" if cohort.covariates is None else "Cox model"
            )
        return facts

    def _tables(self) -> Tables:
        def shown(table: pd.DataFrame) -> pd.DataFrame:
            table = table[table["measure"] != "net_benefit"].drop(columns=["std_err", "threshold"])
            order = table["measure"].map(list(_RANGES).index)
            table = table.iloc[np.lexsort((table["time"], order))]
            table["time"] = ["" if math.isnan(each) else f"{each:g}" for each in table["time"]]
            keys = [
                each for each in ("measure", "class", "time", "model", "reference") if each in table
            ]
            table = table.set_index(keys)
            return table if self._cohort.task.schema.causes else table.droplevel("time")

        tables = [(f"Scores, with {100 * self.level:g}% intervals:", shown(self.scores))]
        if len(self.contrasts):
            tables.append(("Each model less its reference:", shown(self.contrasts)))
        return tables


def _averaged(repeats: list[dict[Key, Estimate]]) -> dict[Key, Estimate]:
    if len(repeats) == 1:
        return repeats[0]
    shares = [1 / len(repeats)] * len(repeats)
    return {key: Estimate.combine([each[key] for each in repeats], shares) for key in repeats[0]}
