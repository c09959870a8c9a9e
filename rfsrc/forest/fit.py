"""A grown forest, with its results on the training rows."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, Self

import pandas as pd

from rfsrc.forest.ensemble import Ensemble
from rfsrc.forest.model import Forest
from rfsrc.forest.outputs import Outputs
from rfsrc.forest.prediction import predict
from rfsrc.forest.request import Request
from rfsrc.forest.results import Result
from rfsrc.forest.settings import Settings, Weights
from rfsrc.forest.summary import summarise_fit
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Arrays
from rfsrc.utils.display import Summary


class Fit(Result):
    """A grown forest with its results on the training rows, as `rfsrc` returns it.

    Printing it gives R's summary. An attribute that does not apply to the family is None. Those
    that end in `_oob` are out of bag: each row is predicted only by the trees that were grown
    without it, so use them to judge accuracy.

    Attributes:
        mtry, ytry, nodesize, nodedepth, splitrule, nsplit, oblique, xvar_wt, split_wt: The options
            of `rfsrc` that shaped the trees, with their defaults filled in.
        bootstrap, samptype, sampsize, na_action, nimpute, use_uno: Its options for resampling,
            missing values and the C-index, likewise.
    """

    predict = predict

    @classmethod
    def _of(
        cls,
        runner: Runner,
        forest: Forest,
        request: Request,
        also: Sequence[str] = (),
        known: Arrays | None = None,
    ) -> Self:
        ensemble = Ensemble(forest, forest.training_rows("A fit"), request, runner)
        return cls(replace(Outputs.of(ensemble), arrays=known or {}).compute_requested(also))

    @property
    def _settings(self) -> Settings:
        return self._outputs.model.settings

    @property
    def _summary(self) -> Summary:
        return self._outputs.summarise(summarise_fit)

    def __repr__(self) -> str:
        return self._summary.text()

    def _repr_html_(self) -> str:
        return self._summary.html()

    @property
    def seed(self) -> int:
        """The seed that was given, or else drawn. Passing it to `rfsrc` reproduces the forest."""
        return self._settings.seed

    @property
    def mtry(self) -> int:
        return self._settings.splitting.mtry

    @property
    def ytry(self) -> int | None:
        return self._settings.splitting.ytry

    @property
    def nodesize(self) -> int:
        return self._settings.splitting.nodesize

    @property
    def nodedepth(self) -> int | None:
        return self._settings.splitting.nodedepth

    @property
    def splitrule(self) -> str:
        return self._settings.splitting.splitrule

    @property
    def nsplit(self) -> int:
        return self._settings.splitting.nsplit

    @property
    def oblique(self) -> bool:
        return self._settings.splitting.oblique

    @property
    def bootstrap(self) -> str:
        return self._settings.sampling.bootstrap

    @property
    def samptype(self) -> str:
        return self._settings.sampling.samptype

    @property
    def sampsize(self) -> int:
        return self._settings.sampling.sampsize

    @property
    def na_action(self) -> str:
        return self._settings.na_action

    @property
    def nimpute(self) -> int:
        return self._settings.nimpute

    @property
    def use_uno(self) -> bool | str:
        return self._settings.use_uno

    @property
    def xvar_wt(self) -> pd.Series:
        return _labelled(self._settings.splitting.xvar_wt, self.xvar_names)

    @property
    def split_wt(self) -> pd.Series:
        return _labelled(self._settings.splitting.split_wt, self.xvar_names)

    @property
    def cause_wt(self) -> pd.Series | None:
        """The weight of each competing risk in the splitting rule."""
        causes = self._family.causes
        return _labelled(self._settings.splitting.cause, causes) if len(causes) > 1 else None


def _labelled(weights: Weights, labels: Sequence[Hashable]) -> pd.Series:
    return pd.Series(1.0 if weights is None else weights, index=list(labels))


def require_fit(fit: Any, purpose: str) -> Fit:
    if not isinstance(fit, Fit):
        raise TypeError(f"{purpose} takes a fit from rfsrc(); got {type(fit).__name__}.")
    return fit
