"""Whether what a search found in small forests beats the defaults in a forest of full size."""

from dataclasses import dataclass, replace

import pandas as pd

from rfsrc.analysis.tuning.trial_errors import Trial, jackknife_error
from rfsrc.forest.ensemble import Ensemble
from rfsrc.forest.fitting import DEFAULT_NTREE
from rfsrc.forest.growth import grow_forest
from rfsrc.forest.model import Model
from rfsrc.forest.request import Request
from rfsrc.forest.sampling import check_sampling
from rfsrc.forest.settings import check_splitting
from rfsrc.model.rows import Rows
from rfsrc.native.runner import Runner

CLEARLY = 2.5  # standard errors; more than 2, since the best of several is taken

Candidate = tuple[int, int]  # nodesize and mtry


@dataclass(frozen=True, eq=False)
class FullForests:
    """Forests as `rfsrc` grows them by default, but with the other options of a search."""

    model: Model
    rows: Rows
    request: Request
    runner: Runner

    def compare(self, found: Candidate, *, with_neighbours: bool) -> pd.DataFrame:
        """A row for the defaults, and then one for each other candidate.

        A search's trees see few rows, so its neighbours include its node size in proportion.
        """
        settings, rows = self.model.settings, self.rows
        own = settings.splitting
        usual = check_splitting(
            self.model.schema,
            self.model.family,
            oblique=own.oblique,
            n_rows=rows.cases_in(rows.n_units),
        )
        sampling, _ = check_sampling(rows, "by.root", settings.sampling.samptype, None, None)
        candidates = [(usual.nodesize, usual.mtry), found]
        if with_neighbours:
            scaled = max(1, round(found[0] * sampling.sampsize / settings.sampling.sampsize))
            sizes = (usual.nodesize, found[0], scaled, 2 * usual.nodesize)
            candidates += [(size, mtry) for size in sizes for mtry in (usual.mtry, found[1])]

        trials = {}
        for nodesize, mtry in dict.fromkeys(candidates):
            splitting = replace(own, nodesize=nodesize, mtry=mtry, nsplit=usual.nsplit)
            model = replace(
                self.model, settings=replace(settings, splitting=splitting, sampling=sampling)
            )
            forest = grow_forest(self.runner, model, rows, DEFAULT_NTREE)
            scored = forest.training_rows("Tuning")
            trials[nodesize, mtry] = Trial.of(Ensemble(forest, scored, self.request, self.runner))
        default = trials[candidates[0]]
        records = [
            (
                *candidate,
                each.error,
                default.error - each.error,
                jackknife_error(default.without_groups - each.without_groups),
            )
            for candidate, each in trials.items()
        ]
        return pd.DataFrame(records, columns=["nodesize", "mtry", "err", "gain", "std_err"])


def clear_winner(compared: pd.DataFrame) -> pd.Series:
    """The best row of those that clearly beat the defaults; or else that of the defaults."""
    winners = compared[compared["gain"] > CLEARLY * compared["std_err"]]
    return compared.iloc[0] if winners.empty else winners.iloc[winners["err"].argmin()]
