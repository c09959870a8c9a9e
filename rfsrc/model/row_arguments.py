"""Arguments that give each row a weight or a group: as values, or as the name of a column."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data import Encoded, Schema, as_frame, caller_scope
from rfsrc.data.alignment import RowLabels
from rfsrc.data.formula_objects import FormulaLike
from rfsrc.data.frames import Table
from rfsrc.data.labels import listing
from rfsrc.limits import encode_within_limits
from rfsrc.model.rows import Rows, rows_of
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers, Mask

_OMITTED: dict[str, Any] = {"na.omit": True, "na.impute": False, "na.mia": "outcome"}


@dataclass(frozen=True, eq=False)
class RowArguments:
    """`rfsrc`'s arguments of these names, as the user gave them."""

    case_wt: Any = None
    sample_weights: Any = None
    clusters: Any = None
    id: Any = None

    @property
    def columns(self) -> list[str]:
        """The columns that they name, which `.` leaves out."""
        given = (getattr(self, each.name) for each in fields(self))
        return [value for value in given if isinstance(value, str)]

    def weights_and_clusters(self, frame: pd.DataFrame) -> tuple[Floats | None, Integers | None]:
        """For every row of the frame."""
        kept = np.ones(len(frame), dtype=bool)
        clusters = (
            None
            if self.clusters is None
            else read_groups("clusters", self.clusters, frame, kept)[0]
        )
        return _read_weights("sample_weights", self.sample_weights, frame, kept), clusters

    def rows(self, schema: Schema, frame: pd.DataFrame, encoded: Encoded) -> Rows:
        """The encoded rows of the frame, with their roles."""
        rows, subjects = rows_of(encoded), None
        if self.id is not None:
            if not schema.has_entry:
                raise ValueError(
                    "id goes with Surv(start, stop, status). To draw groups of rows together, "
                    "use clusters."
                )
            subjects, labels = read_groups("id", self.id, frame, encoded.kept)
            _check_episodes(rows.y, subjects, labels)
        clusters = subjects
        if self.clusters is not None:
            clusters, _ = read_groups("clusters", self.clusters, frame, encoded.kept)
            require_constant_within("clusters", clusters, subjects)
        case_weights, weights = (
            _read_weights(name, getattr(self, name), frame, encoded.kept)
            for name in ("case_wt", "sample_weights")
        )
        require_constant_within("case_wt", case_weights, clusters)
        return replace(
            rows, case_weights=case_weights, weights=weights, clusters=clusters, subjects=subjects
        )


def read_training(
    formula: "FormulaLike | None",
    data: Any,
    na_action: str,
    roles: RowArguments,
    compact: bool = False,
) -> tuple[Schema, Rows, Mask]:
    """The variables, the rows to grow on, and which of the data's rows those are."""
    frame = as_frame(data)
    schema, encoded = encode_within_limits(
        formula,
        frame,
        omit_missing=_OMITTED[na_action],
        scope=caller_scope(),
        reserved=roles.columns,
        compact=compact,
    )
    return schema, roles.rows(schema, frame, encoded), encoded.kept


def _read(name: str, value: Any, frame: pd.DataFrame, kept: Any) -> pd.Series:
    """A value for each row that was kept."""
    if isinstance(value, str):
        value = frame.iloc[:, Table(frame).position(value)]
    return RowLabels(frame.index).column(name, value, np.flatnonzero(kept))


def _read_weights(name: str, value: Any, frame: pd.DataFrame, kept: Any) -> Floats | None:
    return (
        None
        if value is None
        else arguments.weights(name, _read(name, value, frame, kept), kept.sum(), "rows")
    )


def read_groups(name: str, value: Any, frame: pd.DataFrame, kept: Any) -> tuple[Integers, pd.Index]:
    """Each kept row's group, numbered in the order in which they first appear, and their labels."""
    numbers, labels = pd.factorize(_read(name, value, frame, kept))
    if numbers.min() < 0:
        raise ValueError(
            f"{name} is missing in row {listing(frame.index[kept][numbers < 0].tolist())}."
        )
    return numbers, pd.Index(labels, name=value if isinstance(value, str) else name)


def require_constant_within(name: str, values: Any, groups: Integers | None) -> None:
    if values is None or groups is None:
        return
    firsts = np.unique(groups, return_index=True)[1]
    if (values != values[firsts[groups]]).any():
        raise ValueError(
            f"{name} must be the same in all the rows of a subject or cluster, as they are drawn "
            "together."
        )


def _check_episodes(y: Floats, subjects: Integers, labels: pd.Index) -> None:
    order = np.lexsort((y[:, 2], subjects))
    (stop, status, start), subjects = y[order].T, subjects[order]
    has_next = subjects[:-1] == subjects[1:]
    faults = {
        "intervals that overlap": has_next & (stop[:-1] > start[1:]),
        "an event before its last interval": has_next & (status[:-1] > 0),
    }
    for fault, wrong in faults.items():
        if wrong.any():
            at = wrong.argmax()
            raise ValueError(
                f"The subject {listing([labels[subjects[at]]])} has {fault}: ({start[at]:g}, "
                f"{stop[at]:g}] is followed by ({start[at + 1]:g}, {stop[at + 1]:g}]."
            )
