"""The quantile classifier for two unequal classes (O'Brien and Ishwaran, 2019)."""

from dataclasses import replace
from typing import Any

import numpy as np

from rfsrc.data import Variable
from rfsrc.model.families.base import Family
from rfsrc.model.families.univariate import Classification
from rfsrc.native.scoring import Loss
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers

ClassSizes = tuple[int, int]


class QuantileClassifier(Classification):
    """Calls the rarer class wherever its probability reaches its share of the training rows."""

    analysis = "RFQ"

    def __init__(self, outcome: Variable, sizes: ClassSizes) -> None:
        super().__init__(outcome)
        self.rare_class, self.threshold = int(sizes[1] < sizes[0]), min(sizes) / sum(sizes)

    def votes(self, shares: Floats) -> Integers:
        called = shares[:, self.rare_class] >= self.threshold - 1e-12
        return np.where(called, self.rare_class, 1 - self.rare_class)

    def g_mean(self, y: Integers, shares: Floats) -> float:
        hits = np.bincount(y, self.votes(shares) == y, minlength=2)
        return float(np.sqrt(hits.prod() / (np.bincount(y, minlength=2).prod() or np.nan)))

    def loss(self, y: Floats, perf_type: str) -> Loss:
        plain = super().loss(y, perf_type)
        return replace(plain, rare_class=self.rare_class, threshold=self.threshold)


def count_classes(y: Floats) -> list[int]:
    """The rows of each class, if that is what the first outcome holds; else nothing of use."""
    first = y[:, :1].ravel()
    return [int((first == code).sum()) for code in (0, 1)]


def check_class_sizes(family: Family, sizes: Any, purpose: str = "rfq") -> ClassSizes:
    if not isinstance(family, Classification) or family.width != 2:
        got = f"{family.width} classes" if family.name == "class" else f"the family {family.name!r}"
        raise ValueError(
            f"{purpose} needs one outcome with two classes; got {got}. For an outcome coded 0 and "
            "1, write factor(y) ~ ."
        )
    first, second = (
        arguments.whole(f"For {purpose}, the number of rows of the class {label!r}", size, 1)
        for label, size in zip(family.value_labels, sizes, strict=True)
    )
    return first, second
