"""A transformer that fills missing values with forests."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from rfsrc.analysis.imputation.learning import impute_learn
from rfsrc.sklearn.base import Estimator, is_frame
from rfsrc.utils.array_types import Floats


@dataclass(kw_only=True, repr=False, eq=False)
class ForestImputer(OneToOneFeatureMixin, TransformerMixin, Estimator):  # type: ignore[misc]
    """Learns a forest for each column, and completes rows with them. It never looks at `y`.

    The parameters are those of `rfsrc.impute_learn` and its `predict`, with `random_state` for
    `seed`. `ntree` is for every forest. A column with no training value is left out.

    Attributes:
        fit_: What `impute_learn` returns.
    """

    ntree: int = 100
    mf_q: float | None = None
    target_mode: str = "all"
    full_sweep_options: Any = None
    max_predict_iter: int = 3

    _fewest_columns = 2

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn a forest for each column of X. `y` is ignored."""
        frame, options = self._training_frame(X), self._options()
        del options["max_predict_iter"]
        options["full_sweep_options"] = {"ntree": self.ntree, **(self.full_sweep_options or {})}
        self._names = frame.columns
        self.fit_ = impute_learn(None, frame, save_ood=False, **options)
        return self

    def transform(self, X: Any) -> pd.DataFrame | Floats:
        """A frame comes back as a pandas frame, which keeps its factors; else an array."""
        frame = self._new_frame(X)
        filled = self.fit_.predict(
            frame, max_predict_iter=self.max_predict_iter, cores=self.cores, do_trace=False
        )
        return filled if is_frame(X) else filled.to_numpy(copy=True)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        check_is_fitted(self)
        names: NDArray[np.object_] = super().get_feature_names_out(input_features)
        return names[self._names.isin(self.fit_.columns)]
