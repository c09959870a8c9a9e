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
    """A transformer that imputes missing values with a forest for each column.

    It never uses `y`. The parameters are those of `rfsrc.impute_learn` and of its result's
    `predict`, with `random_state` for `seed`. `ntree` applies to every forest. A column with no
    observed training value is left out.

    Attributes:
        fit_: The imputer that `impute_learn` returned.
    """

    ntree: int = 100
    mf_q: float | None = None
    target_mode: str = "all"
    full_sweep_options: Any = None
    max_predict_iter: int = 3

    _fewest_columns = 2

    def fit(self, X: Any, y: Any = None) -> Self:
        """Grow a forest for each column of `X`. `y` is ignored.

        Returns:
            The fitted transformer.

        Examples:
            >>> from rfsrc import datasets
            >>> from rfsrc.sklearn import ForestImputer
            >>> X = datasets.load("airquality")[["Ozone", "Wind", "Temp"]]
            >>> imputer = ForestImputer(ntree=20, random_state=1).fit(X)
            >>> imputer.fit_.targets
            ['Ozone', 'Wind', 'Temp']
        """
        frame, options = self._training_frame(X), self._options()
        del options["max_predict_iter"]
        options["full_sweep_options"] = {"ntree": self.ntree, **(self.full_sweep_options or {})}
        self._names = frame.columns
        self.fit_ = impute_learn(None, frame, save_ood=False, **options)
        return self

    def transform(self, X: Any) -> pd.DataFrame | Floats:
        """Impute the missing values of `X`.

        Returns:
            A pandas data frame, which keeps its factors, if `X` is a data frame; otherwise an
            array.

        Examples:
            >>> from rfsrc import datasets
            >>> from rfsrc.sklearn import ForestImputer
            >>> X = datasets.load("airquality")[["Ozone", "Wind", "Temp"]]
            >>> imputer = ForestImputer(ntree=20, random_state=1).fit(X)
            >>> imputer.transform(X.iloc[[4]]).round()  # its Ozone is missing
               Ozone  Wind  Temp
            4   12.0  14.0    56
        """
        frame = self._new_frame(X)
        filled = self.fit_.predict(
            frame, max_predict_iter=self.max_predict_iter, cores=self.cores, do_trace=False
        )
        return filled if is_frame(X) else filled.to_numpy(copy=True)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """Name the columns that `transform` returns.

        Args:
            input_features: The names of the input columns. The default is those seen by `fit`.

        Returns:
            An array of the names, without the columns that had no observed training value.

        Examples:
            >>> from rfsrc import datasets
            >>> from rfsrc.sklearn import ForestImputer
            >>> X = datasets.load("airquality")[["Ozone", "Wind", "Temp"]]
            >>> imputer = ForestImputer(ntree=20, random_state=1).fit(X)
            >>> imputer.get_feature_names_out().tolist()
            ['Ozone', 'Wind', 'Temp']
        """
        check_is_fitted(self)
        names: NDArray[np.object_] = super().get_feature_names_out(input_features)
        return names[self._names.isin(self.fit_.columns)]
