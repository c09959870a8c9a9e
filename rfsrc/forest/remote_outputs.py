"""The outputs of a fit whose trees stayed on the workers, or lie in shards."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rfsrc.forest.distributed import RemoteEnsemble
from rfsrc.forest.ensemble import Ensemble
from rfsrc.forest.model import Forest
from rfsrc.forest.outputs import Outputs
from rfsrc.forest.shard_files import read_shard
from rfsrc.native.trees import Trees
from rfsrc.utils.array_types import Arrays, Floats
from rfsrc.utils.display import Summary
from rfsrc.utils.lazy import cached_property


class RemoteOutputs(Outputs):
    """What the first visit did not bring takes another, when it is first wanted."""

    def __init__(self, remote: RemoteEnsemble) -> None:
        forest, self.remote = remote.forest, remote
        self.model, self.request, self.rows = forest.model, remote.request, remote.rows
        self.index, self.leaf_counts = remote.rows.index, forest.trees.leaf_counts
        self.arrays = {name: x for name, x in remote.first_results.items() if name != "errors"}

    @cached_property
    def forest(self) -> Forest | None:  # type: ignore[override]
        """Read from the shards, if there are any, when something needs the trees."""
        folder, rows = self.remote.plan.folder, self.remote.rows
        if folder is None:
            return None
        shards = [each.shard for each in self.remote.visits if each.shard]
        parts = [read_shard(folder, each, self.model, len(rows)) for each in shards]
        trees, inbag = zip(*parts, strict=True)
        self.rows = replace(rows, inbag=np.concatenate(inbag))
        return Forest(self.model, Trees.join(trees), self.rows)

    @cached_property
    def ensemble(self) -> Ensemble | None:  # type: ignore[override]
        if (forest := self.forest) is None:
            return None
        runner = self.remote.runner.for_later()
        return Ensemble(forest, forest.training_rows("A fit"), self.request, runner)

    def get(self, name: str) -> NDArray[Any] | None:
        if name not in self.arrays and name in self.remote.recipes:
            is_local = "forest" in vars(self) and self.forest is not None
            if is_local or name.startswith("row_"):
                found = self.ensemble.compute(name) if self.ensemble else {}
                self.arrays = found | self.arrays
            else:
                self.arrays = self.remote.compute(name) | self.arrays
        return self.arrays.get(name)

    def final_errors(self) -> Floats | None:
        return self.remote.first_results.get("errors")

    def summarise(self, summariser: Callable[[Ensemble, Arrays], Summary]) -> Summary:
        if self.summary is None:
            if self.model.family.name == "surv" and self.remote.is_scored:
                self.get("survival_oob")
            self.summary = summariser(self.remote, self.arrays | self.remote.first_results)
        return self.summary

    def __reduce_ex__(self, protocol: Any) -> Any:
        """A pickle holds the trees of a sharded fit, and does not depend on their folder."""
        if self.forest is None:
            return super().__reduce_ex__(protocol)
        self.get("errors")
        return Outputs, tuple(getattr(self, each.name) for each in fields(Outputs))
