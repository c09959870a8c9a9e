"""Several outcomes at once, or none."""

import math
from collections.abc import Sequence

import numpy as np

from rfsrc.data import Variable
from rfsrc.model.families.base import Family, Part, pretty
from rfsrc.model.families.univariate import CLASS_MEASURES, univariate_family
from rfsrc.utils.array_types import Floats

_KINDS = {  # by the families of the outcomes: the name, the analysis and the node size
    frozenset({"regr"}): ("regr+", "mRF-R", 5),
    frozenset({"class"}): ("class+", "mRF-C", 1),
    frozenset({"regr", "class"}): ("mix+", "mRF-RC", 3),
}


class Multivariate(Family):
    rules: tuple[str, ...] = ("mv", "mv.unwt", "mv.hvwt")
    custom_rule = "custom.mv"

    def __init__(self, outcomes: Sequence[Variable]) -> None:
        self.outcomes = tuple(outcomes)
        self._parts: list[Part] = []
        labels: list[str] = []
        for family in map(univariate_family, outcomes):
            values = slice(len(labels), len(labels) + family.width)
            errors = slice(self.n_errors, self.n_errors + family.n_errors)
            self._parts.append(Part(family, values, errors))
            labels += family.flat_labels()
            self.n_errors = errors.stop
        families = [part.family for part in self._parts]
        self.value_labels = tuple(labels)
        self.error_labels = {part.errors.start: part.name for part in self._parts}
        self.name, self.analysis, self.nodesize = _KINDS[frozenset(each.name for each in families)]
        self.rules += ("mahalanobis",) * (self.name == "regr+")
        self.custom_families = tuple({each.custom_families[0] for each in families})
        self.perf_types = max((each.perf_types for each in families), key=len)

    def mtry(self, n_predictors: int) -> int:
        return math.ceil(n_predictors / 3) if self.name == "regr+" else super().mtry(n_predictors)

    def ytry_limits(self) -> tuple[int, int]:
        return len(self.outcomes), len(self.outcomes)

    def parts(self) -> list[Part]:
        return self._parts

    def measure(self, perf_type: str) -> str:
        names = {"regr": "mean squared error", "class": CLASS_MEASURES[perf_type]}
        used = dict.fromkeys(names[part.family.name] for part in self._parts)
        return f"{' or '.join(used)}, averaged and by outcome"

    def describe_error(self, errors: Floats, perf_type: str) -> str:
        overall = errors[list(self.error_labels)]
        known = overall[~np.isnan(overall)]
        return pretty(known.mean() if len(known) else math.nan, *overall, digits=3)


class Unsupervised(Family):
    """The predictors stand in as outcomes while trees grow, and leaves estimate nothing."""

    name, analysis, nodesize = "unsupv", "RF-U", 3
    rules = ("unsupv", "unsupv.unwt", "unsupv.hvwt")

    def __init__(self, predictors: Sequence[Variable]) -> None:
        if len(predictors) < 2:
            raise ValueError(
                "An unsupervised forest splits each variable by the others, so it needs at least "
                f"two; got only {predictors[0].name!r}."
            )
        self._n_others = len(predictors) - 1

    def ytry_limits(self) -> tuple[int, int]:
        return 1, self._n_others

    def parts(self) -> list[Part]:
        return []
