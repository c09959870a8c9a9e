"""From checked options to a fit: here, or on workers that return the trees or keep them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rfsrc.forest import distributed, fit_warnings
from rfsrc.forest.fit import Fit
from rfsrc.forest.growth import grow_forest
from rfsrc.forest.model import Model
from rfsrc.forest.remote_outputs import RemoteOutputs
from rfsrc.forest.request import Request
from rfsrc.forest.shards import write_main_file, write_whole
from rfsrc.model.rows import Rows
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Arrays, Counts

LARGEST_RETURNED = 1_000_000  # rows x trees: fewer are cheaper to send back than to grow again


@dataclass(frozen=True, eq=False)
class Fitting:
    runner: Runner
    model: Model
    rows: Rows
    request: Request
    ntree: int
    samp: Counts | None
    per_row: Sequence[str]

    def fit(self, keeps_forest: bool, folder: Path | None) -> Fit:
        one_visit = distributed.suits_one_visit(self.model, self.rows, self.request, self.ntree)
        on_workers = one_visit and self.runner.executor is not None
        only_sums = not self.per_row and distributed.needs_only_sums(self.model, self.request)
        stays = on_workers and not keeps_forest and len(self.rows) * self.ntree > LARGEST_RETURNED
        if only_sums and (stays or (one_visit and folder)):
            return self._without_trees(folder)
        fit = self._with_trees(on_workers)
        if folder is not None:
            write_whole(folder, fit)
        return fit if keeps_forest else Fit(fit._outputs.without_forest())

    def _with_trees(self, on_workers: bool) -> Fit:
        runner, model, rows, request = self.runner, self.model, self.rows, self.request
        known: Arrays = {}
        if on_workers:
            forest, known = distributed.grow_and_return(
                runner, model, rows, request, self.ntree, self.samp
            )
        else:
            forest = grow_forest(runner, model, rows, self.ntree, self.samp)
        fit_warnings.explain_if_unsplit(forest)
        fit_warnings.explain_if_all_in_bag(forest, request)
        fit = Fit._of(runner, forest, request, self.per_row, known)
        fit_warnings.explain_if_error_misleads(fit._outputs.at_work("A fit"), fit._outputs.arrays)
        return fit

    def _without_trees(self, folder: Path | None) -> Fit:
        remote = distributed.RemoteEnsemble.grow(
            self.runner, self.model, self.rows, self.request, self.ntree, self.samp, folder
        )
        if folder is not None:
            shards = [each.shard for each in remote.visits if each.shard]
            write_main_file(folder, remote, remote.first_results, shards)
        if remote.forest.trees.leaf_counts.max() == 1:  # roots alone, which are quick to grow again
            roots = grow_forest(self.runner, self.model, self.rows, self.ntree, self.samp)
            fit_warnings.explain_if_unsplit(roots)
        fit_warnings.explain_if_all_in_bag(remote.forest, self.request)
        fit_warnings.explain_if_error_misleads(remote, remote.first_results)
        return Fit(RemoteOutputs(remote))
