"""R's arguments that pick a piece of a result: `m_target` and `target`."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.labels import listing, match_levels
from rfsrc.forest.results import Result
from rfsrc.model.families.base import Family, Part
from rfsrc.model.interface import FittedModel
from rfsrc.utils import arguments
from rfsrc.utils.messages import suggest, warn


def require_result(obj: object, purpose: str) -> Result:
    if not isinstance(obj, Result):
        raise TypeError(
            f"{purpose} takes a fit or a prediction from rfsrc(); got {type(obj).__name__}."
        )
    return obj


def warn_if_weighted(model: FittedModel, measure: str) -> None:
    if (rows := model._rows) is not None and rows.weights is not None:
        warn(f"{measure} counts every row alike: it does not use the fit's sample_weights.")


def outcomes_of(family: Family) -> dict[str, Part]:
    """Each outcome by its name. There must be one."""
    if not family.outcomes:
        raise ValueError("An unsupervised forest has no outcome, and so no predictions or error.")
    return {part.name: part for part in family.parts()}


def choose_position(family: Family, m_target: Any) -> int:
    """Of the outcome with that name or position; the first by default."""
    names = list(outcomes_of(family))
    return 0 if m_target is None else one_position("m_target", m_target, names, "outcomes")


def choose_outcome(family: Family, m_target: Any) -> Part:
    position = choose_position(family, m_target)
    return family.parts()[position]


def one_position(name: str, value: Any, labels: list[str], owners: str) -> int:
    found = arguments.positions(name, value, labels, owners)
    if len(found) > 1:
        raise ValueError(f"{name} must name one of the {owners}; got {len(found)}.")
    return found[0]


def choose_column(family: Family, target: Any, name: str = "target") -> int:
    """Among one outcome's predictions: a class, by label or else position, or a status code."""
    if target is None:
        return 0
    if family.name == "regr":
        raise ValueError(
            f"{name} picks a class or a cause, but {family.outcomes[0].name!r} is a number."
        )
    labels, owners = family.value_labels, "causes" if family.causes else "classes"
    return choose_label(name, target, labels, owners, or_position=not family.causes)


def choose_label(
    name: str, value: Any, labels: Sequence[Hashable], owners: str, *, or_position: bool = True
) -> int:
    """The position of a label, as data would spell it. A label beats a position."""
    if pd.api.types.is_scalar(value):
        if not np.isnan(found := match_levels(pd.Series([value]), tuple(labels))[0]):
            return int(found)
    elif isinstance(value, tuple) and value in labels:
        return labels.index(value)
    if or_position and arguments.is_number(value) and value in range(len(labels)):
        return int(value)
    raise ValueError(
        f"{name} must be one of the {owners} {listing(labels, 10)}"
        f"{', or its position, from 0' * or_position}; got {value!r}."
        + suggest(str(value), (label for label in labels if isinstance(label, str)))
    )
