"""What a result is to report besides its predictions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from rfsrc.data import Schema
from rfsrc.forest.model import Model
from rfsrc.model.families import Family
from rfsrc.utils import arguments

IMPORTANCE_KINDS = ("permute", "random", "anti", "negate", "permute.ensemble", "random.ensemble")
_BAGS = ("inbag", "oob", "all")
_SCOPES = ("all.trees", "by.tree")
_IMPORTANCE_BLOCK = 10

Groups = tuple[tuple[str, tuple[int, ...]], ...]


@dataclass(frozen=True)
class Request:
    """R's arguments of these names; None or False where an output is not wanted.

    Attributes:
        seed: Of the perturbations that importance makes.
        groups: The names and variables of what importance is measured for; None for each variable.
    """

    seed: int
    perf_type: str = "default"
    block_size: int | None = None
    importance: str | None = None
    groups: Groups | None = None
    membership: bool = False
    proximity: str | None = None
    distance: str | None = None
    forest_wt: str | None = None
    var_used: str | None = None
    split_depth: str | None = None
    case_depth: bool = False
    ptn_count: int = 0
    times: tuple[float, ...] | None = None
    landmark: float | None = None
    marginal_xvar: tuple[int, ...] | None = None

    def tree_counts(self, ntree: int) -> list[int]:
        """After how many trees the error is worked out."""
        step = self.block_size or ntree
        return [*range(step, ntree, step), ntree]

    def importance_block(self, ntree: int) -> int:
        whole_forest = (self.importance or "").endswith(".ensemble")
        return ntree if whole_forest else min(self.block_size or _IMPORTANCE_BLOCK, ntree)

    def named_groups(self, model: Model) -> Groups:
        return self.groups or tuple(model.schema.terms.items())


def check_request(
    model: Model,
    seed: int,
    *,
    new_rows: bool,
    perf_type: Any,
    block_size: Any,
    importance: Any,
    groups: Groups | None = None,
    membership: Any = False,
    proximity: Any = False,
    distance: Any = False,
    forest_wt: Any = False,
    var_used: Any = False,
    split_depth: Any = False,
    case_depth: Any = False,
    ptn_count: Any = 0,
    times: Any = None,
    landmark: Any = None,
    marginal_xvar: Any = None,
) -> Request:
    importance = arguments.switch("importance", importance, IMPORTANCE_KINDS)
    if block_size is not None:
        block_size = arguments.whole("block_size", block_size, 1)
    elif importance and not importance.endswith(".ensemble"):
        block_size = _IMPORTANCE_BLOCK
    perf_type = check_perf_type(model.family, perf_type)
    if importance:
        _require_error(model, perf_type, new_rows)
    bags = ("all", "inbag", "oob", "new") if new_rows else _BAGS
    request = Request(
        seed,
        perf_type,
        block_size,
        importance,
        groups,
        arguments.flag("membership", membership),
        arguments.switch("proximity", proximity, bags),
        arguments.switch("distance", distance, bags),
        arguments.switch("forest_wt", forest_wt, bags[:2] if new_rows else bags),
        arguments.switch("var_used", var_used, _SCOPES),
        arguments.switch("split_depth", split_depth, _SCOPES),
        arguments.flag("case_depth", case_depth),
        arguments.whole("ptn_count", ptn_count, 0),
        None if times is None else tuple(model.family.read_times("times", times).tolist()),
        check_landmark(model, landmark),
    )
    if request.var_used or request.split_depth:
        model.require_single_variable_splits("var_used" if request.var_used else "split_depth")
    return request if marginal_xvar is None else _marginalised(request, model, marginal_xvar)


def _marginalised(request: Request, model: Model, names: Any) -> Request:
    if request.distance or not (request.forest_wt or request.proximity):
        raise ValueError(
            "marginal_xvar needs forest_wt or proximity, and does not go with distance."
        )
    places = model.schema.columns("marginal_xvar", names)
    return replace(request, marginal_xvar=places)


def check_perf_type(family: Family, perf_type: Any) -> str:
    choices = ("default", "none", *family.perf_types)
    context = f" for the family {family.name!r}"
    synonyms = {None: "default", "standard": "default", "g.mean": "gmean"}
    if perf_type is None or isinstance(perf_type, str):
        perf_type = synonyms.get(perf_type, perf_type)
    chosen = arguments.choice("perf_type", perf_type, choices, context)
    return "default" if chosen == "misclass" else chosen


def _require_error(model: Model, perf_type: str, new_rows: bool) -> None:
    if not model.family.outcomes:
        reason = "an unsupervised forest has none"
    elif perf_type == "none":
        reason = 'perf_type="none" turns that off'
    elif not new_rows and not model.settings.sampling.has_oob:
        reason = 'bootstrap="none" leaves no row out of bag to measure it on'
    else:
        return
    raise ValueError(f"importance is an increase in prediction error, and {reason}.")


def check_landmark(model: Model, landmark: Any) -> float | None:
    return None if landmark is None else model.family.read_time("landmark", landmark)


def check_groups(schema: Schema, xvar_names: Any, joint: Any) -> Groups | None:
    """Terms one by one or jointly, or named groups of them."""
    joint = arguments.flag("joint", joint)
    if isinstance(xvar_names, Mapping):
        if not xvar_names:
            raise ValueError("xvar_names must hold at least one group.")
        return tuple(
            (str(name), schema.columns(f"The group {name!r}", group))
            for name, group in xvar_names.items()
        )
    if xvar_names is None:
        return (("joint", tuple(range(len(schema.predictors)))),) if joint else None
    chosen = schema.columns("xvar_names", xvar_names)
    terms = dict.fromkeys(schema.predictors[at].term for at in chosen)
    return (("joint", chosen),) if joint else tuple((term, schema.terms[term]) for term in terms)


def per_row_outputs(model: Model, cse: Any, csv: Any) -> list[str]:
    """The outputs that R's `cse` and `csv` ask for at once."""
    asked = {"row_errors": arguments.flag("cse", cse), "row_importance": arguments.flag("csv", csv)}
    if any(asked.values()):
        require_row_losses(model)
    return [name for name in asked if asked[name]]


def require_row_losses(model: Model) -> None:
    if model.family.causes or not model.family.outcomes:
        raise ValueError(
            "Error and importance by row are for regression and classification; the family "
            f"{model.family.name!r} has no loss for a single row."
        )
