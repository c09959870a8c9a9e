"""The forest that `tune` returns, which is tuned again whenever it is refitted."""

from collections.abc import Callable
from dataclasses import replace

from rfsrc.forest.fit import Fit
from rfsrc.forest.outputs import Outputs
from rfsrc.forest.refitting import refit_forest
from rfsrc.model.interface import Estimator
from rfsrc.model.rows import Rows
from rfsrc.native.runner import Runner


class TunedFit(Fit):
    """A fit. `search` gives the best `nodesize` and `mtry` for other rows and a seed."""

    def __init__(
        self, outputs: Outputs, search: Callable[[Fit, Rows, int, Runner], dict[str, int]]
    ) -> None:
        super().__init__(outputs)
        self._search = search

    @property
    def _is_tuned(self) -> bool:
        return True

    def _refit(self, rows: Rows, seed: int, runner: Runner, ntree: int | None = None) -> Estimator:
        model, best = self._forest.model, self._search(self, rows, seed, runner)
        splitting = replace(model.settings.splitting, nodesize=best["nodesize"], mtry=best["mtry"])
        model = replace(model, settings=replace(model.settings, splitting=splitting))
        return refit_forest(replace(self._forest, model=model), rows, seed, runner, ntree)
