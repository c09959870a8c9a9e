"""What the estimators share that take outcomes and sample weights."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from rfsrc.sklearn.base import Estimator, read_weights, with_outcomes
from rfsrc.utils.array_types import Floats


class Supervised(Estimator, ABC):
    @abstractmethod
    def _fit_formula(self, formula: str, data: pd.DataFrame, weights: Floats | None) -> Any: ...

    @abstractmethod
    def _prediction(self, X: Any, **options: Any) -> Any: ...

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _grow(
        self,
        frame: pd.DataFrame,
        left_side: str,
        outcomes: Mapping[str, Any],
        sample_weights: Any,
        sample_weight: Any,
    ) -> Self:
        """`left_side` has {} in place of the outcomes' names."""
        names, data = with_outcomes(frame, outcomes)
        if sample_weights is None:
            weights = read_weights("sample_weight", sample_weight, len(frame))
        elif sample_weight is None:
            weights = read_weights("sample_weights", sample_weights, len(frame))
        else:
            raise TypeError("sample_weight and sample_weights mean the same; give one of them.")
        formula = f"{left_side.format(names)} ~ ."
        self.fit_ = self._fit_formula(formula, data, weights)
        return self

    def _predicted(self, X: Any) -> Floats:
        return np.array(self._prediction(X).predicted, dtype=np.float64)
