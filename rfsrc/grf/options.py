"""The options that all generalized forests share, and what they ask of the engine."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from rfsrc.grf.sample import Sample
from rfsrc.grf.tuning import Tuning, TuningOutput
from rfsrc.native.arrays import Table
from rfsrc.native.growing import Balance, Relabelling, Splitting
from rfsrc.native.runner import Runner, check_cores
from rfsrc.native.sampling import Subsample
from rfsrc.utils import arguments

_FEWEST_NUISANCE_TREES = 50


@dataclass(frozen=True, eq=False)
class Rule:
    """How a type of forest splits: a rule of the engine, and the columns that it reads.

    Attributes:
        arms: The columns of `y` that each daughter must keep a spread of.
        event: The column of `y` whose events each daughter must keep a share of, or -1.
    """

    y: Table
    relabelling: Relabelling | None = None
    name: str = "gradient"
    arms: range = range(0)
    event: int = -1


@dataclass(frozen=True)
class Options:
    """grf's arguments of these names. A forest that lacks one has the default here."""

    seed: int
    num_trees: int
    mtry: int
    sample_fraction: float = 0.5
    min_node_size: int = 5
    honesty: bool = True
    honesty_fraction: float = 0.5
    honesty_prune_leaves: bool = True
    alpha: float = 0.05
    imbalance_penalty: float = 0.0
    stabilize_splits: bool = False
    ci_group_size: int = 1
    compute_oob_predictions: bool = False

    @classmethod
    def checked(cls, given: Mapping[str, Any], n_variables: int) -> Self:
        chosen = {each.name: given[each.name] for each in fields(cls) if each.name in given}
        if chosen.get("mtry") is None:
            chosen["mtry"] = default_mtry(n_variables)
        raw = cls(**chosen)
        group_size = arguments.whole("ci_group_size", raw.ci_group_size, 1)
        n_groups = math.ceil(arguments.whole("num_trees", raw.num_trees, 1) / group_size)
        fraction = arguments.within("sample_fraction", raw.sample_fraction, 0, 1)
        if group_size > 1 and fraction > 0.5:
            raise ValueError(
                "Trees in groups share half of the sample, so sample_fraction must be at most 0.5; "
                f"got {fraction}. Set ci_group_size=1 to do without variance estimates."
            )
        return cls(
            arguments.as_seed(raw.seed),
            n_groups * group_size,
            arguments.whole("mtry", raw.mtry, 1, n_variables),
            fraction,
            arguments.whole("min_node_size", raw.min_node_size, 1),
            arguments.flag("honesty", raw.honesty),
            arguments.between("honesty_fraction", raw.honesty_fraction, 0, 1),
            arguments.flag("honesty_prune_leaves", raw.honesty_prune_leaves),
            arguments.within("alpha", raw.alpha, 0, 0.5),
            arguments.within("imbalance_penalty", raw.imbalance_penalty, 0),
            arguments.flag("stabilize_splits", raw.stabilize_splits),
            group_size,
            arguments.flag("compute_oob_predictions", raw.compute_oob_predictions),
        )

    def splitting(self, rule: Rule) -> Splitting:
        arms = rule.arms if self.stabilize_splits else range(0)
        balance = Balance(
            self.alpha,
            self.imbalance_penalty,
            rule.event,
            arms.start,
            len(arms),
            min(self.min_node_size, arguments.LARGEST_COUNT // 2),
        )
        return Splitting(
            rule.name,
            self.mtry,
            ytry=1,
            nsplit=0,
            min_size=self.min_node_size + 1,
            max_depth=arguments.LARGEST_COUNT,
            place_missing=True,
            poisson_mtry=True,
            relabelling=rule.relabelling,
            balance=balance,
        )

    def n_drawn(self, sample: Sample) -> int:
        """The rows or clusters of each tree."""
        n_units = int(sample.units.max()) + 1
        if self.ci_group_size == 1:
            return math.floor(round(n_units * self.sample_fraction, 6))
        return math.ceil(round(n_units // 2 * 2 * self.sample_fraction, 6))

    def dishonesty(self, sample: Sample) -> str | None:
        """Why a tree's draw cannot be divided as honesty asks, if so."""
        n_drawn, unit = self.n_drawn(sample), "row" if sample.clusters is None else "cluster"
        parts = (round(n_drawn * f, 6) for f in (self.honesty_fraction, 1 - self.honesty_fraction))
        if not self.honesty or min(parts) >= 1:
            return None
        if n_drawn < 2:
            return (
                f"Each tree draws a single {unit}, so it cannot be honest, and standard errors "
                "are unreliable. With so few clusters, use them as a factor in X instead."
            )
        return (
            f"honesty_fraction={self.honesty_fraction} leaves less than one of a tree's {n_drawn} "
            f"{unit}s for splitting or for estimation, so that part gets one. Move it nearer 0.5."
        )

    def subsample(self, sample: Sample) -> Subsample:
        sizes, n_drawn = np.bincount(sample.units), self.n_drawn(sample)
        if n_drawn < 1 + (self.honesty and sample.clusters is None):
            raise ValueError(
                f"sample_fraction={self.sample_fraction} of {len(sizes)} "
                f"{'rows' if sample.clusters is None else 'clusters'} gives each tree {n_drawn}; "
                "it needs one, or with honesty two."
            )
        n_splitting = n_drawn
        if self.honesty and n_drawn > 1:
            wanted = math.ceil(round(n_drawn * self.honesty_fraction, 6))
            n_splitting = min(max(wanted, 1), n_drawn - 1)
        most_rows = int(sizes.min() if sample.equalized else sizes.max())
        return Subsample(sample.units, self.ci_group_size, n_drawn, n_splitting, most_rows)


@dataclass(frozen=True, eq=False)
class Setup:
    """All that a forest is grown from, but for its outcomes.

    Attributes:
        tuned: What `tuning` found, once it has run. Its values are then in `options`.
    """

    sample: Sample
    options: Options
    runner: Runner
    tuning: Tuning | None = None
    tuned: TuningOutput | None = None

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        """From the arguments of a function that grows a forest, by name."""
        runner = Runner.checked(None, given.get("do_trace"), given.get("executor"))
        sample = Sample.checked(
            given["X"],
            given.get("sample_weights"),
            given.get("clusters"),
            given.get("equalize_cluster_weights", False),
        )
        options = Options.checked(given, len(sample.names))
        tuning = Tuning.checked(given, options.honesty)
        return cls(sample, options, with_threads(runner, given.get("num_threads")), tuning)

    def for_nuisance(self, **changes: Any) -> Self:
        """For the smaller, honest forests that estimate what this one is centred on."""
        usual: dict[str, Any] = {
            "num_trees": max(_FEWEST_NUISANCE_TREES, self.options.num_trees // 4),
            "min_node_size": 5,
            "honesty": True,
            "honesty_fraction": 0.5,
            "ci_group_size": 1,
            "compute_oob_predictions": False,
        }
        return self.with_options(**usual | changes)

    def with_options(self, **changes: Any) -> Self:
        """For another forest on these rows, which is not tuned."""
        return type(self)(self.sample, replace(self.options, **changes), self.runner)

    def with_defaults(self, num_trees: int) -> Self:
        """For the forests behind the scores, which take only the rows and seed from this one."""
        mtry = default_mtry(len(self.sample.names))
        options = Options(self.options.seed, num_trees, mtry, stabilize_splits=True)
        return type(self)(self.sample, options, self.runner)


def with_threads(runner: Runner, num_threads: Any) -> Runner:
    """`num_threads` is grf's name for `cores`."""
    if num_threads is None:
        return runner
    return replace(runner, cores=check_cores("num_threads", num_threads))


def default_mtry(n_variables: int) -> int:
    return min(math.ceil(math.sqrt(n_variables) + 20), n_variables)
