"""The plain arrays behind a result, each worked out when it is first wanted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rfsrc.forest.conditional_curves import after_landmark
from rfsrc.forest.model import Forest
from rfsrc.forest.pairs import PAIRINGS, pair_values
from rfsrc.forest.request import Request
from rfsrc.forest.topology import Topology
from rfsrc.model.families import TimeAxis
from rfsrc.model.interface import CurveAt
from rfsrc.model.rows import Rows
from rfsrc.native import queries, scoring
from rfsrc.native.keys import seed_key
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Arrays, Floats, Integers
from rfsrc.utils.lazy import cached_property
from rfsrc.utils.memory import require_memory


@dataclass(frozen=True, eq=False)
class Ensemble:
    """A forest at work on some rows."""

    forest: Forest
    rows: Rows
    request: Request
    runner: Runner

    @property
    def has_oob(self) -> bool:
        return self.rows.inbag is not None and self.forest.model.settings.sampling.has_oob

    @property
    def is_scored(self) -> bool:
        """Whether there is an error: rows that leaves were estimated from count only out of bag."""
        fair = self.has_oob or self.rows.inbag is None
        return fair and self.rows.y.size > 0 and self.request.perf_type != "none"

    @property
    def scored_bag(self) -> str:
        return "oob" if self.has_oob else "all"

    @property
    def scored_query(self) -> queries.Query:
        return self.forest.scored_query(self.rows, self.scored_bag, self.loss, self.runner)

    @property
    def time_axis(self) -> TimeAxis:
        model = self.forest.model
        if model.time_axis is None:
            raise ValueError(f"A forest of the family {model.family.name!r} has no curves.")
        return model.time_axis

    @cached_property
    def recipes(self) -> dict[str, Callable[..., Arrays]]:
        """How to get each array that this ensemble has. A recipe may yield others on the way."""
        family, request = self.forest.model.family, self.request
        recipes: dict[str, Callable[..., Arrays]] = {}
        for suffix in ("", "_oob")[: 1 + self.has_oob] if family.width else ():
            recipes[f"values{suffix}"] = Ensemble._values
            recipes |= {f"{kind}{suffix}": Ensemble._grid_curves for kind in family.curves}
        if self.is_scored:
            recipes["errors"] = Ensemble._errors
            if request.importance:
                recipes["importance"] = Ensemble._importance
            if not family.causes:
                recipes["row_errors"] = recipes["row_importance"] = Ensemble._row_importance
        recipes |= {name: Ensemble._pairs for name in PAIRINGS if getattr(request, name)}
        wanted = {
            "membership": (request.membership, Ensemble._membership),
            "inbag": (request.membership and self.rows.inbag is not None, Ensemble._inbag),
            "var_used": (request.var_used, Ensemble._var_used),
            "split_depth": (request.split_depth, Ensemble._split_depth),
            "case_depth": (request.case_depth, Ensemble._case_depth),
            "ptn_membership": (request.ptn_count, Ensemble._ptn_membership),
        }
        return recipes | {name: recipe for name, (asked, recipe) in wanted.items() if asked}

    def compute(self, name: str) -> Arrays:
        return self.recipes[name](self, name)

    def curves(
        self, kind: str, bag: str, times: Floats, which: slice | Integers | None = None
    ) -> Floats:
        """Row x time x cause, at times in any order."""
        rows = self.rows if which is None else self.rows.take(which)
        return self.forest.estimate(rows, CurveAt(kind, times), bag, self.runner)

    def reported_curves(
        self, kind: str, bag: str, times: Floats, which: slice | Integers | None = None
    ) -> Floats:
        """The same, given survival to the landmark if one was asked for."""
        if self.request.landmark is None:
            return self.curves(kind, bag, times, which)
        return after_landmark(
            lambda own, at: self.curves(own, bag, at, which), kind, times, self.request.landmark
        )

    def _grid_curves(self, name: str) -> Arrays:
        kind, _, bag = name.partition("_")
        times = self.time_axis.grid if self.request.times is None else np.array(self.request.times)
        return {name: self.reported_curves(kind, bag or "all", times)}

    def _values(self, name: str) -> Arrays:
        query = self.forest.query(self.rows, "oob" if name.endswith("_oob") else "all")
        return {name: queries.mean_values(self.runner, query)}

    @property
    def loss(self) -> scoring.Loss:
        return self.forest.model.family.loss(self.rows.scored_y, self.request.perf_type)

    def _errors(self, name: str) -> Arrays:
        loss, step, errors = self.loss, self.request.block_size or len(self.forest.trees), []
        for means in queries.running_means(self.runner, self.scored_query, step, "Predictions"):
            errors.append(loss.errors_of_sets(self.runner, means))
        values = {"values_oob" if self.has_oob else "values": means[-1].copy()}
        return {name: np.concatenate(errors)} | (values if loss.brier_times is None else {})

    def _perturbation(self, groups: list[tuple[int, ...]] | None = None) -> scoring.Perturbation:
        if groups is None:
            groups = [group for _, group in self.request.named_groups(self.forest.model)]
        noise = (self.request.importance or "permute").removesuffix(".ensemble")
        return scoring.Perturbation(noise, seed_key(self.request.seed, "importance"), groups)

    def block_rises(self, block_size: int) -> Floats:
        """Block x group x error."""
        query, perturbation = self.scored_query, self._perturbation()
        return scoring.block_rises(self.runner, query, perturbation, self.loss, block_size)[0]

    def _importance(self, name: str) -> Arrays:
        block_size = self.request.importance_block(len(self.forest.trees))
        return {name: mean_of_known(self.block_rises(block_size))}

    def _row_importance(self, name: str) -> Arrays:
        perturbation = self._perturbation([] if name == "row_errors" else None)
        rises, losses = scoring.row_rises(self.runner, self.scored_query, perturbation, self.loss)
        return {name: losses if name == "row_errors" else rises}

    def _pairs(self, name: str) -> Arrays:
        bag, marginal = getattr(self.request, name), self.request.marginal_xvar
        return {name: pair_values(self.runner, self.forest, self.rows, name, bag, marginal)}

    def _membership(self, name: str) -> Arrays:
        return {name: queries.membership(self.runner, self.forest.query(self.rows))}

    def _inbag(self, name: str) -> Arrays:
        assert self.rows.inbag is not None
        return {name: self.rows.inbag.T.astype(np.int32)}

    def _var_used(self, name: str) -> Arrays:
        counts = Topology(self.forest.trees).split_counts(self.rows.stored_x.shape[1])
        return {name: counts if self.request.var_used == "by.tree" else counts.sum(axis=0)}

    def _leaf_nodes(self) -> tuple[Topology, Integers]:
        topology = Topology(self.forest.trees)
        return topology, topology.nodes_of(self._membership("leaves")["leaves"])

    def _split_depth(self, name: str) -> Arrays:
        by_tree, ntree = self.request.split_depth == "by.tree", len(self.forest.trees)
        shape = (*self.rows.stored_x.shape, ntree if by_tree else 1)
        require_memory(8.0 * np.prod(shape, dtype=float), name, 'Use "all.trees", or fewer rows.')
        topology, leaves = self._leaf_nodes()
        depths = np.zeros(shape)
        for tree in range(ntree):
            depths[:, :, tree * by_tree] += topology.first_split_depths(leaves[:, tree], shape[1])
        return {name: depths if by_tree else depths[:, :, 0] / ntree}

    def _case_depth(self, name: str) -> Arrays:
        topology, leaves = self._leaf_nodes()
        return {name: topology.depth[leaves]}

    def _ptn_membership(self, name: str) -> Arrays:
        topology, leaves = self._leaf_nodes()
        return {name: topology.pruned_leaves(self.request.ptn_count)[leaves].astype(np.int32)}


def mean_of_known(values: Floats, weights: Floats | None = None) -> Floats:
    """The mean along the first axis, without the NaNs; NaN if there is nothing else."""
    known: Any = ~np.isnan(values)
    if weights is not None:
        values, known = (values.T * weights).T, (known.T * weights).T
    counts = known.sum(axis=0)
    mean: Floats = np.nansum(values, axis=0) / np.where(counts, counts, np.nan)
    return mean
