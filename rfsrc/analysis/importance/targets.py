"""Choosing one column of errors: an outcome, and within it a class or a cause."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

from rfsrc import arguments
from rfsrc.analysis.choices import choose_position
from rfsrc.forest.families import Family
from rfsrc.messages import suggest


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
        name = part.family.outcomes[0].name
        for at, label in part.family.error_labels.items():
            if part.family.n_errors == 1:
                title = name
            elif family.causes:
                title = f"cause {label}"
            else:
                title = f"{name}: {label}" if len(parts) > 1 else str(label)
            yield Target(part.errors.start + at, outcome, label, title)


def check_target(family: Family, m_target: Any, target: Any = None) -> Target:
    """The first outcome and its first column, unless they are named. A label beats a position."""
    outcome = choose_position(family, m_target)
    choices = [each for each in targets_of(family) if each.outcome == outcome]
    labels = [each.label for each in choices]
    if target is None:
        return choices[0]
    if isinstance(target, Hashable) and target in labels:
        return choices[labels.index(target)]
    if arguments.is_number(target) and target in range(len(choices)):
        return choices[int(target)]
    raise ValueError(
        f"target must be one of {labels!r:.200} or its position, from 0; got {target!r}."
        + suggest(str(target), map(str, labels))
    )
