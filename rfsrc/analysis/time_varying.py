"""Predicting for subjects whose covariates change over time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data import as_frame, encode_entry, encode_new
from rfsrc.data.labels import listing
from rfsrc.forest.conditional_curves import along_paths
from rfsrc.forest.ensemble import Ensemble
from rfsrc.forest.model import Forest
from rfsrc.forest.new_rows import check_na_action, new_rows
from rfsrc.forest.prediction import forest_of
from rfsrc.forest.request import Request, check_landmark
from rfsrc.forest.results import Result
from rfsrc.model.curves import Curve, label_curves
from rfsrc.model.row_arguments import read_groups
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.display import Facts, Printable, Tables
from rfsrc.utils.messages import warn

_SUBJECTS_A_CHUNK = 128  # each adds its own change times to the grid


@dataclass(frozen=True, eq=False, repr=False)
class PathPrediction(Printable):
    """Each subject's predicted curves, as `predict_path` returns them.

    Attributes:
        subjects: The subjects' labels.
        time_interest: The times at which the curves are given.
        chf, survival, cif: The cumulative hazard, and the survival probability or, for competing
            risks, the cumulative incidence. They are shaped as in `predict`, with subjects in place
            of rows.
    """

    subjects: pd.Index
    time_interest: Floats
    chf: Curve
    survival: Curve | None = None
    cif: Curve | None = None

    def _facts(self) -> Facts:
        return {
            "Number of subjects": len(self.subjects),
            "Number of times": len(self.time_interest),
        }

    def _tables(self) -> Tables:
        return [("Survival:", self.survival)] if isinstance(self.survival, pd.DataFrame) else []


@arguments.checks_names
def predict_path(
    fit: Result | Forest,
    newdata: Any,
    id: Any = None,
    *,
    times: Any = None,
    landmark: float | None = None,
    na_action: str | None = None,
    cores: int | None = None,
) -> PathPrediction:
    """Predict the curves of subjects whose covariates change over time.

    A row's covariates hold from its `start` until the subject's next row starts, and those of the
    last row hold from then on, so `stop` and `status` are not needed. A subject's curve begins at
    its first `start`.

    Args:
        fit: A forest that was grown with "Surv(start, stop, status)".
        newdata: One or more rows for each subject, with the predictors and the start time.
        id: The subject of each row, or the name of that column. Without it, all the rows belong to
            one subject.
        landmark: Give the curves conditional on being event-free at this time.

    The other arguments are as in `predict`.

    Returns:
        A `PathPrediction`, with a curve for each subject.

    Examples:
        >>> import rfsrc as rf
        >>> heart = rf.datasets.load("heart")
        >>> formula = "Surv(start, stop, event) ~ age + transplant"
        >>> fit = rf.rfsrc(formula, heart, ntree=50, id="id", seed=1)
        >>> path = {"start": [0, 30], "age": [0, 0], "transplant": [0, 1]}  # a transplant on day 30
        >>> rf.predict_path(fit, path, times=[30, 365]).survival.round(2)
        time  30.0   365.0
        id
        0      0.88   0.49
    """
    forest, frame, runner = forest_of(fit), as_frame(newdata), Runner.checked(cores, False)
    model, na_action = forest.model, check_na_action(forest, na_action)
    if not model.schema.has_entry:
        raise ValueError("predict_path needs a fit of Surv(start, stop, status).")
    encoded = encode_new(model.schema, frame, omit_missing=na_action == "na.omit")
    subjects, labels = read_groups(
        "id", np.zeros(len(frame), int) if id is None else id, frame, encoded.kept
    )
    starts = encode_entry(model.schema, frame)[encoded.kept]
    order = np.lexsort((starts, subjects))
    _check_starts(starts[order], subjects[order], labels)
    if encoded.n_omitted:
        warn(
            "Rows that lack a predictor were left out of their paths: "
            f"{listing(frame.index[~encoded.kept].tolist())}. The row before each holds on, or "
            'the curve starts later. Fill them in, or use na_action="na.impute".'
        )

    rows = new_rows(runner, forest, encoded, na_action, model.settings.seed).take(order)
    ensemble = Ensemble(forest, rows, Request(model.settings.seed), runner)
    grid = (
        ensemble.time_axis.grid.copy() if times is None else model.family.read_times("times", times)
    )
    landmark = check_landmark(model, landmark)
    starts = starts[order].clip(min=-np.inf if landmark is None else landmark)
    edges = np.searchsorted(subjects[order], np.arange(len(labels) + 1))

    def curves_of(kind: str, first: int) -> Floats:
        own = edges[first : first + _SUBJECTS_A_CHUNK + 1]
        chunk = slice(own[0], own[-1])
        return along_paths(
            lambda what, at: ensemble.curves(what, "all", at, chunk),
            kind,
            grid,
            starts[chunk],
            own[:-1] - own[0],
        )

    chunks = range(0, len(labels), _SUBJECTS_A_CHUNK)
    curves = {
        kind: label_curves(
            np.concatenate([curves_of(kind, first) for first in chunks]), labels, grid
        )
        for kind in model.family.curves
    }
    return PathPrediction(labels, grid, **curves)


def _check_starts(starts: Floats, subjects: Integers, labels: pd.Index) -> None:
    repeated = np.append(False, (np.diff(subjects) == 0) & (np.diff(starts) == 0))
    for fault, wrong in {
        "a row with no start": np.isnan(starts),
        "two rows with one start": repeated,
    }.items():
        if wrong.any():
            subject = listing([labels[subjects[wrong.argmax()]]])
            raise ValueError(f"The subject {subject} has {fault}. Is id the right column?")
