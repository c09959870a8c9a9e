"""The parameters and prediction that the four forests share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from rfsrc.forest.fitting import DEFAULT_NTREE, rfsrc
from rfsrc.sklearn.supervised import Supervised
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats

# No row may be dropped, as results line up with X by position.
_WHEN_PREDICTING = {"na.mia": "na.mia", "na.impute": "na.random"}


@dataclass(kw_only=True, repr=False, eq=False)
class Forest(Supervised):
    ntree: int = DEFAULT_NTREE
    mtry: int | None = None
    nodesize: int | None = None
    nodedepth: int | None = None
    splitrule: str | None = None
    nsplit: int | None = None
    oblique: bool = False
    bootstrap: str = "by.root"
    samptype: str = "swor"
    sampsize: Any = None
    xvar_wt: Any = None
    na_action: str = "na.mia"
    importance: bool | str = False

    _kept_dtypes = (np.float64, np.float32, np.int16, np.uint16, np.int8, np.uint8)

    def _fit_formula(self, formula: str, data: pd.DataFrame, weights: Floats | None) -> Any:
        arguments.choice("na_action", self.na_action, tuple(_WHEN_PREDICTING))
        arguments.choice("bootstrap", self.bootstrap, ("by.root", "none"))
        return rfsrc(formula, data, sample_weights=weights, **self._options())

    def _prediction(self, X: Any, **options: Any) -> Any:
        frame = self._new_frame(X)
        na_action = _WHEN_PREDICTING[self.fit_.na_action]
        return self.fit_.predict(
            frame, na_action=na_action, cores=self.cores, do_trace=False, **options
        )

    @property
    def feature_importances_(self) -> Floats:
        """Each variable's importance, which is the increase in out-of-bag error.

        It needs `importance=True`. For classification it is that of the overall error, and with
        several causes or outcomes it is their mean.
        """
        check_is_fitted(self)
        if self.fit_.importance is None:
            raise AttributeError("feature_importances_ needs a forest fitted with importance=True.")
        rises = pd.DataFrame(self.fit_.importance)
        return np.array(rises.iloc[:, 0] if self.fit_.family == "class" else rises.mean(axis=1))
