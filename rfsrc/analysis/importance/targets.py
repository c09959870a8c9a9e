"""Choosing one column of errors: an outcome, and within it a class or a cause."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

from rfsrc.analysis.outcome_selection import choose_label, choose_position
from rfsrc.model.families import Family


@dataclass(frozen=True)
class Target:
    """A column among the engine's errors, with the position of its outcome and a title."""

    column: int
    outcome: int
    label: Hashable
    title: str


def targets_of(family: Family) -> Iterator[Target]:
    parts = family.parts()
    for outcome, part in enumerate(parts):
        name = part.name
        for at, label in part.family.error_labels.items():
            if part.family.n_errors == 1:
                title = name
            elif family.causes:
                title = f"cause {label}"
            else:
                title = f"{name}: {label}" if len(parts) > 1 else str(label)
            yield Target(part.errors.start + at, outcome, label, title)


def check_target(family: Family, m_target: Any, target: Any = None) -> Target:
    """The first outcome and its first column, unless they are named."""
    outcome = choose_position(family, m_target)
    choices = [each for each in targets_of(family) if each.outcome == outcome]
    if target is None:
        return choices[0]
    return choices[choose_label("target", target, [each.label for each in choices], "columns")]
