"""`rfsrc_auto`, for survival, regression and classification."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from rfsrc.auto.fitting import FEWEST_UNITS, rfsrc_auto
from rfsrc.forest.fitting import DEFAULT_NTREE
from rfsrc.sklearn.supervised import Supervised
from rfsrc.sklearn.survival import Survival
from rfsrc.sklearn.univariate import Classification, Regression
from rfsrc.utils.array_types import Floats


@dataclass(kw_only=True, repr=False, eq=False)
class Auto(Supervised):
    ntree: int = DEFAULT_NTREE

    def _fit_formula(self, formula: str, data: pd.DataFrame, weights: Floats | None) -> Any:
        if len(data) < FEWEST_UNITS:  # in the words that scikit-learn's checks look for
            raise ValueError(
                f"{type(self).__name__} needs at least {FEWEST_UNITS} rows; "
                f"got n_samples={len(data)}."
            )
        return rfsrc_auto(formula, data, sample_weights=weights, **self._options())

    def _prediction(self, X: Any, **options: Any) -> Any:
        frame = self._new_frame(X)
        return self.fit_.predict(frame, cores=self.cores, **options)


class AutoSurvival(Survival, Auto):
    """`rfsrc.rfsrc_auto` for survival, with the methods of scikit-survival's estimators.

    The parameters are `ntree`, `cores`, and `random_state` for its `seed`.

    Attributes:
        fit_: The `rfsrc.AutoModel`, which has the parts' weights and the held-out error.
    """


class AutoRegressor(Regression, Auto):
    """`rfsrc.rfsrc_auto` for one numeric outcome.

    The parameters are `ntree`, `cores`, and `random_state` for its `seed`.

    Attributes:
        fit_: The `rfsrc.AutoModel`, which has the parts' weights and the held-out error.
    """


class AutoClassifier(Classification, Auto):
    """`rfsrc.rfsrc_auto` for classes.

    The parameters are `ntree`, `cores`, and `random_state` for its `seed`.

    Attributes:
        fit_: The `rfsrc.AutoModel`, which has the parts' weights and the held-out error.
    """
