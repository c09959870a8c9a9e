"""The arguments that the generalized forests have in common, written once."""

import functools
import inspect
from collections.abc import Callable, Collection
from concurrent.futures import Executor
from typing import Any, ParamSpec, TypedDict, TypeVar

from rfsrc.utils import arguments

_P = ParamSpec("_P")
_R = TypeVar("_R")


class SharedArguments(TypedDict, total=False):
    """In the order of the signatures. `regression_forest` describes them."""

    num_trees: int
    sample_weights: Any
    clusters: Any
    equalize_cluster_weights: bool
    sample_fraction: float
    mtry: int | None
    min_node_size: int
    honesty: bool
    honesty_fraction: float
    honesty_prune_leaves: bool
    alpha: float
    imbalance_penalty: float
    stabilize_splits: bool
    ci_group_size: int
    tune_parameters: str | Collection[str]
    tune_num_trees: int
    tune_num_reps: int
    tune_num_draws: int
    compute_oob_predictions: bool
    num_threads: int | None
    seed: int | None
    do_trace: bool | float | None
    executor: Executor | None


_DEFAULTS: dict[str, Any] = {
    **dict.fromkeys(("sample_weights", "clusters", "mtry")),
    **dict.fromkeys(("num_threads", "seed", "do_trace", "executor")),
    "num_trees": 2000,
    "equalize_cluster_weights": False,
    "sample_fraction": 0.5,
    "min_node_size": 5,
    "honesty": True,
    "honesty_fraction": 0.5,
    "honesty_prune_leaves": True,
    "alpha": 0.05,
    "imbalance_penalty": 0,
    "ci_group_size": 2,
    "compute_oob_predictions": True,
}


def shares_arguments(
    without: Collection[str] = (), **changed: Any
) -> Callable[[Callable[_P, _R]], Callable[_P, _R]]:
    """Spell out `**shared` in a forest's signature, and fill in the defaults.

    A forest may lack some arguments and change others' defaults. It has `stabilize_splits` only if
    it gives that a default, and can be tuned only if it gives one for `tune_num_trees`.
    """
    if "tune_num_trees" in changed:
        changed = {"tune_parameters": "none", "tune_num_draws": 1000} | changed
    defaults = {name: v for name, v in (_DEFAULTS | changed).items() if name not in without}
    shared = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=defaults[name], annotation=kind
        )
        for name, kind in SharedArguments.__annotations__.items()
        if name in defaults
    ]

    def decorate(function: Callable[_P, _R]) -> Callable[_P, _R]:
        @functools.wraps(function)
        def with_defaults(*args: _P.args, **kwargs: _P.kwargs) -> _R:
            for name, default in defaults.items():
                kwargs.setdefault(name, default)
            return function(*args, **kwargs)

        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        vars(with_defaults)["__signature__"] = signature.replace(parameters=[*own, *shared])
        return arguments.checks_names(with_defaults)

    return decorate
