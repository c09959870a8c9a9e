"""What a validation's figures compare in each panel: some models, at one time or for one class."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.outcome_selection import choose_label
from rfsrc.data.labels import listing
from rfsrc.data.times import TimeScale
from rfsrc.plots import style
from rfsrc.plots.naming import Naming
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.validation.cohort import Cohort
from rfsrc.validation.curves import Risks
from rfsrc.validation.results import Validation
from rfsrc.validation.risk_measures import Cases
from rfsrc.validation.scoring import scored_classes


@dataclass(frozen=True, eq=False)
class Comparison:
    """Models' predictions of one thing.

    Attributes:
        key: Its "time" or "class", if any.
        position: Among the times or classes that were scored.
        numbers: Each model's place in the validation, which fixes its look.
    """

    cohort: Cohort
    key: dict[str, Any]
    subject: str
    position: int
    risks: dict[str, Risks]
    numbers: dict[str, int]

    @property
    def is_risk(self) -> bool:
        return bool(self.key)

    @property
    def quantity(self) -> str:
        if not self.key:
            return self.cohort.task.schema.outcomes[0].name
        return "risk" if "time" in self.key else "probability"

    @property
    def names_models(self) -> bool:
        return list(self.numbers) != ["model"]

    def title(self, width: int) -> str:
        return style.plain(self.subject, width)


def comparisons(
    result: Validation, models: Any, time: Any, target: Any, naming: Naming
) -> list[Comparison]:
    cohort, task, names = result._cohort, result._cohort.task, list(result._predictions)
    chosen = names
    if models is not None:
        chosen = [names[at] for at in arguments.positions("models", models, names, "models")]

    def compare(key: Any, subject: str, position: int, cases: Cases | None, at: Any) -> Comparison:
        repeats = {
            name: [own.values[:, at] for own in result._predictions[name]] for name in chosen
        }
        risks = {name: Risks(cohort, cases, own, result._z) for name, own in repeats.items()}
        numbers = {name: number for number, name in enumerate(names)}
        return Comparison(cohort, key, subject, position, risks, numbers)

    if target is not None and not task.classes:
        raise ValueError("target picks a class. A competing risk is picked by validate's cause.")
    if task.times is not None and task.grid is not None:
        risk = naming.risk(task.schema.causes, task.cause)
        return [
            compare(
                {"time": each},
                f"{risk} by {naming.moment(each)}",
                task.times.tolist().index(each),
                cohort.cases_by(each),
                np.searchsorted(task.grid, each),
            )
            for each in _chosen_times(cohort, time).tolist()
        ]
    if time is not None:
        raise ValueError("time is for survival and competing risks.")
    if not task.classes:
        return [compare({}, "", 0, None, 0)]
    scored = scored_classes(cohort)
    shown = scored if target is None else [choose_label("target", target, task.classes, "classes")]
    return [
        compare(
            {"class": task.classes[at]},
            f"{task.schema.outcomes[0].name} = {task.classes[at]}",
            max(0, at - scored.start),  # two classes have the same AUC
            cohort.cases_of(at),
            at,
        )
        for at in shown
    ]


def _chosen_times(cohort: Cohort, time: Any) -> Floats:
    times = cohort.task.times
    assert times is not None
    if time is None:
        return times
    asked = np.unique(TimeScale(cohort.task.schema.outcomes[0]).times("time", time))
    if len(absent := asked[~np.isin(asked, times)]):
        raise ValueError(
            f"time must be among those that were validated, in the outcome's unit: "
            f"{listing(times.tolist(), 10)}; got {absent[0]:g}."
        )
    return asked


def read_groups(groups: Any, usual: int, is_risk: bool) -> int | Floats:
    """A number of groups, or the cut points between them."""
    if groups is None:
        return usual
    if np.ndim(groups) == 0 and not (is_risk and arguments.is_number(groups) and 0 < groups < 1):
        return arguments.whole("groups", groups, 1)
    cuts = np.unique(arguments.numbers("groups", groups))
    if not len(cuts) or (is_risk and not 0 < cuts[0] <= cuts[-1] < 1):
        raise ValueError(
            f"groups must be a number, or cut points, which for risks lie between 0 and 1; got "
            f"{groups!r}."
        )
    return cuts


def stacked(panels: list[Comparison], tables: list[dict[str, pd.DataFrame]]) -> pd.DataFrame:
    """Each panel's tables by model as one, which says the model and any time or class first."""
    parts = [
        pd.DataFrame([{"model": name, **panel.key}] * len(table)).join(table.reset_index(drop=True))
        for panel, own in zip(panels, tables, strict=True)
        for name, table in own.items()
    ]
    return pd.concat(parts, ignore_index=True)
