"""What each treatment arm gains and costs in each row, as policies and Qini curves read it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.alignment import RowLabels, is_frame
from rfsrc.data.labels import listing
from rfsrc.grf.arms import Arms
from rfsrc.grf.base import Forest
from rfsrc.grf.causal import InstrumentalForest
from rfsrc.grf.inputs import is_binary, numeric
from rfsrc.grf.prediction import labelled_values
from rfsrc.grf.scored_rows import ScoredRows
from rfsrc.grf.scores import Scoring
from rfsrc.grf.subset import Subset
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats

_TREES_FOR_COMPLIANCE = 500


def read_rewards(
    function: str, rewards: Any, weights: Any, clusters: Any, labels: RowLabels | None = None
) -> ScoredRows:
    """Scores with a column for each arm. Effects get a column of zeros for their baseline."""
    if isinstance(rewards, InstrumentalForest):
        rows = ScoredRows.of_forest(rewards, _instrumental_scores, weights, clusters)
    elif isinstance(rewards, Forest):
        return ScoredRows.of_forest(rewards, Arms.of(function, rewards).scores, weights, clusters)
    else:
        rewards = labelled_values(rewards)
        rows = ScoredRows.given("rewards", rewards, weights, clusters, labels)
    names: pd.Index = rows.scores.columns
    values = rows.scores.to_numpy()
    if not names.is_unique or names.nlevels > 1:
        raise ValueError("rewards must have one column for each arm, and no name twice.")
    arms = _arms_of_contrasts(names)
    if arms is not None or len(names) == 1:
        values, names = np.insert(values, 0, 0, axis=1), pd.Index(arms or np.arange(2))
    elif not is_frame(rewards):
        names = pd.Index(np.arange(len(names)))
    return replace(rows, scores=pd.DataFrame(values, rows.scores.index, names.rename("arm")))


def _instrumental_scores(rows: Subset) -> Floats:
    forest: Any = rows.forest
    if not is_binary(forest.W_orig):
        raise ValueError("A policy needs a treatment of 0 and 1.")
    return Scoring.checked(rows, None, None, _TREES_FOR_COMPLIANCE).scores(rows)


def _arms_of_contrasts(names: pd.Index) -> list[str] | None:
    """["A", "B", "C"] for the columns "B - A" and "C - A" of a multi-arm forest."""
    parts = [str(name).rpartition(" - ") for name in names]
    if not all(arm for arm, _, _ in parts) or len({baseline for *_, baseline in parts}) > 1:
        return None
    return [parts[0][2], *(arm for arm, _, _ in parts)]


def by_arm(name: str, table: pd.DataFrame, arms: pd.Index) -> Floats:
    """Row x arm. The columns are for all arms or all but the first, by name or else in order."""
    values, wanted = numeric(name, table).to_numpy(), list(map(str, arms))
    if values.shape[1] not in (len(arms) - 1, len(arms)):
        raise ValueError(
            f"{name} must have a column for each of the arms {listing(arms.tolist())}, or for each "
            f"but the first; got {values.shape[1]}."
        )
    given = list(map(str, table.columns))
    if len(given) < len(arms):
        values, contrasts = np.insert(values, 0, 0, axis=1), _arms_of_contrasts(table.columns)
        left_out = [arm for arm in wanted if arm not in given]
        is_named = len(left_out) == 1 and not _are_numbered(given)
        given = contrasts or [left_out[0] if is_named else "", *given]
    if sorted(given) == sorted(wanted) and len(set(given)) == len(given):
        return values[:, [given.index(arm) for arm in wanted]]
    if set(given) & set(wanted) and not _are_numbered(list(map(str, table.columns))):
        raise ValueError(
            f"{name} has the columns {listing(table.columns.tolist())}, of which only some name "
            f"the arms {listing(arms.tolist())}. To match them in order, pass {name}.to_numpy()."
        )
    return values


def _are_numbered(names: list[str]) -> bool:
    return names == list(map(str, range(len(names))))


def read_costs(costs: Any, rows: ScoredRows) -> Floats:
    """By arm, or row x arm. The first arm is free unless it is given a cost."""
    arms = rows.scores.columns
    costs = 0 if costs is None else costs
    if isinstance(costs, pd.Series) and len(costs) <= len(arms) and costs.index.isin(arms).all():
        costs = costs.to_numpy() if isinstance(costs.index, pd.RangeIndex) else costs.to_dict()
    if isinstance(costs, Mapping):
        if unknown := [each for each in costs if each not in arms]:
            raise ValueError(
                f"costs names {unknown[0]!r}, which is not among the arms {listing(arms.tolist())}."
            )
        costs = [costs.get(arm, 0) for arm in arms]
    if np.ndim(costs) == 0 and not is_frame(costs):
        costs = [arguments.numbers("costs", costs)] * (len(arms) - 1)
    if np.shape(costs) in ((len(arms),), (len(arms) - 1,)):
        same: Floats = by_arm("costs", pd.DataFrame([np.asarray(costs)]).add_prefix("cost"), arms)[
            0
        ]
        return same
    if np.ndim(costs) == 1 and len(costs) not in (len(rows.labels), len(rows.positions)):
        raise ValueError(
            f"costs must be one number, one for each of the {len(arms)} arms, or a value for each "
            f"row; got {len(costs)}."
        )
    return by_arm("costs", rows.align("costs", costs), arms)
