"""Curves over part of the time axis: after a landmark, or along a path of covariates."""

from collections.abc import Callable

import numpy as np

from rfsrc.utils.array_types import Floats, Integers

CurvesAt = Callable[[str, Floats], Floats]  # from a kind and times to row x time x cause


def after_landmark(curves_at: CurvesAt, kind: str, times: Floats, landmark: float) -> Floats:
    """Survival is S(t) / S(landmark), and 1 before it; the other curves start from 0 there."""
    rises, _ = _within(curves_at, kind, times, np.array([landmark]), np.array([np.inf]))
    return 1 - rises if kind == "survival" else rises


def along_paths(
    curves_at: CurvesAt, kind: str, times: Floats, starts: Floats, firsts: Integers
) -> Floats:
    """Subject x time x cause, for rows in order of subject and start; `firsts` are the first rows.

    A row's covariates hold from its start until the next row's, or for good. A subject's
    probability of being event-free is the product of those of surviving each of those spans.
    """
    ends = np.append(starts[1:], np.inf)
    ends[firsts[1:] - 1] = np.inf
    rises, passing = _within(curves_at, kind, times, starts, ends)
    if kind != "chf":
        reaching = np.concatenate(
            [np.cumprod([1, *own[:-1]]) for own in np.split(passing, firsts[1:])]
        )
        counts = (reaching[:, None] != 0) & (times > starts[:, None])
        rises = np.where(counts[:, :, None], reaching[:, None, None] * rises, 0)
    totals: Floats = np.add.reduceat(rises, firsts)
    return (1 - totals).clip(min=0) if kind == "survival" else totals


def _within(
    curves_at: CurvesAt, kind: str, times: Floats, starts: Floats, ends: Floats
) -> tuple[Floats, Floats]:
    """A row's hazard or incidence over (start, end] up to each time, and its survival there.

    Both are for a row that is event-free at its start, and NaN if that has probability 0.
    """
    clipped = np.column_stack([starts, ends, times.clip(starts[:, None], ends[:, None])])
    grid, places = np.unique(clipped, return_inverse=True)
    curves = curves_at("chf" if kind == "chf" else "cif", grid)
    curves = np.take_along_axis(curves, places.reshape(*clipped.shape, 1), axis=1)
    rises = curves[:, 1:] - curves[:, :1]
    if kind != "chf":
        event_free = 1 - curves[:, :1].sum(axis=2, keepdims=True)
        rises = (rises / np.where(event_free > 1e-12, event_free, np.nan)).clip(max=1)
    return rises[:, 1:], 1 - rises[:, 0].sum(axis=1)
