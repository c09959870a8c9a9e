"""Choosing a forest's options by the debiased out-of-bag error of small forests."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from rfsrc.grf.smoothing import smoothed
from rfsrc.native.keys import seed_key
from rfsrc.native.progress import Progress
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.display import Facts, Printable, Tables
from rfsrc.utils.messages import warn

TUNABLE = (
    *("sample_fraction", "mtry", "min_node_size", "honesty_fraction", "honesty_prune_leaves"),
    *("alpha", "imbalance_penalty"),
)
STATUSES = ("tuned", "default", "failure")
FOR_MEANS: dict[str, Any] = {"tune_num_trees": 50, "tune_num_reps": 100}
FOR_EFFECTS: dict[str, Any] = {"tune_num_trees": 200, "tune_num_reps": 50}
_FEWEST_TRIALS = 10
_CONFIRMING = 4  # times as many trees

Settings = dict[str, Any]


@dataclass(frozen=True)
class Tuning:
    """The arguments that begin with `tune_`."""

    parameters: tuple[str, ...]
    num_trees: int
    num_reps: int
    num_draws: int

    @classmethod
    def checked(cls, given: Mapping[str, Any], honesty: bool) -> Self | None:
        if "tune_parameters" not in given:
            return None
        sizes = [
            arguments.whole(name, given[name], least)
            for name, least in (
                ("tune_num_trees", 2),
                ("tune_num_reps", _FEWEST_TRIALS),
                ("tune_num_draws", 1),
            )
        ]
        names = _checked_names(given["tune_parameters"])
        usable = tuple(each for each in names if honesty or "honesty" not in each)
        if names and not usable:
            raise ValueError(f"tune_parameters names {names[0]!r}, which needs honesty=True.")
        return cls(usable, *sizes) if usable else None

    def as_arguments(self) -> dict[str, Any]:
        return {f"tune_{name}": value for name, value in vars(self).items()}

    def for_nuisance(self) -> Self:
        """A mean is tuned as a regression forest's is, unless less work was asked for."""
        return replace(self, num_trees=min(self.num_trees, FOR_MEANS["tune_num_trees"]))


def _checked_names(value: Any) -> tuple[str, ...]:
    if value is None or isinstance(value, bool | np.bool_):
        value = "all" if value else "none"
    if isinstance(value, str) and value in ("all", "none"):
        return TUNABLE if value == "all" else ()
    listed = [value] if isinstance(value, str) or not isinstance(value, Iterable) else value
    named = {
        arguments.choice("tune_parameters", each, TUNABLE, ', unless it is "all" or "none",')
        for each in listed
    }
    return tuple(each for each in TUNABLE if each in named)


@dataclass(frozen=True, eq=False, repr=False)
class TuningOutput(Printable):
    """What tuning found, as a forest's `tuning_output` holds it.

    Attributes:
        status: "tuned" if new values were chosen, "default" if they were no better than those that
            the forest was given, and "failure" if too few trials had an error.
        params: The values that the forest was grown with, by name.
        error: The mean debiased error with those values.
        grid: The `error` of each trial, and its values.
    """

    status: str
    params: dict[str, Any]
    error: float
    grid: pd.DataFrame

    def _facts(self) -> Facts:
        values = {name: f"{v:.4g}" if type(v) is float else v for name, v in self.params.items()}
        return {"Tuning status": self.status, "Debiased error": f"{self.error:.6g}", **values}

    def _tables(self) -> Tables:
        return [("The best trials", self.grid.nsmallest(5, "error"))]


@dataclass(frozen=True)
class Search:
    """The values that the options may take on some data.

    Attributes:
        variance: That of the outcome, which `imbalance_penalty` is in the unit of.
        error_of: The mean debiased error with these options, or NaN if they cannot be used.
    """

    n_rows: int
    most_mtry: int
    variance: float
    error_of: Callable[[Settings], float]

    def run(self, tuning: Tuning, given: Settings, seed: int, do_trace: Any) -> TuningOutput:
        """Smooth the errors of random trials, and check the best guess against the given values."""
        random, names = np.random.default_rng(seed_key(seed, "tuning")), tuning.parameters
        tried = _latin_hypercube(tuning.num_reps, len(names), random)
        trials, errors = [self._settings(names, point) for point in tried], np.empty(len(tried))
        with Progress("Tuning", do_trace) as progress:
            for at, trial in enumerate(trials):
                errors[at] = self.error_of(trial | {"num_trees": tuning.num_trees})
                progress.show(at + 1, len(trials))
        grid = pd.DataFrame({"error": errors}).join(pd.DataFrame(trials))
        given, known = {name: given[name] for name in names}, np.isfinite(errors)
        if known.sum() < _FEWEST_TRIALS:
            warn(
                f"Tuning failed, as only {known.sum()} of {len(errors)} trials had an out-of-bag "
                "error, so the options are unchanged. Raise tune_num_trees or tune_num_reps."
            )
            return TuningOutput("failure", given, math.nan, grid)
        candidates = random.random((tuning.num_draws, len(names)))
        # A few very bad trials would otherwise decide the shape of the whole surface.
        ranks = np.asarray(pd.Series(errors[known]).rank(), np.float64)
        best = self._settings(names, candidates[smoothed(tried[known], ranks, candidates).argmin()])
        size = {"num_trees": _CONFIRMING * tuning.num_trees}
        tuned, untuned = self.error_of(best | size), self.error_of(given | size)
        if tuned < untuned:
            return TuningOutput("tuned", best, tuned, grid)
        return TuningOutput("default", given, untuned, grid)

    def _settings(self, names: tuple[str, ...], point: Floats) -> Settings:
        """The options at a point of the unit cube."""
        ranges: dict[str, Callable[[float], Any]] = {
            "sample_fraction": lambda u: 0.05 + 0.45 * u,
            "mtry": lambda u: 1 + int(self.most_mtry * u),
            "min_node_size": lambda u: max(1, int((self.n_rows / 16) ** u)),
            "honesty_fraction": lambda u: 0.5 + 0.3 * u,
            "honesty_prune_leaves": lambda u: u < 0.5,
            "alpha": lambda u: u / 4,
            "imbalance_penalty": lambda u: -math.log1p(-u) * self.variance,
        }
        return {name: ranges[name](u) for name, u in zip(names, point.tolist(), strict=True)}


def _latin_hypercube(count: int, width: int, random: np.random.Generator) -> Floats:
    strata = random.random((count, width)).argsort(axis=0)
    return (strata + random.random((count, width))) / count
