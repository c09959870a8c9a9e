"""Supervised tasks made out of unlabelled rows, whose forests say which rows are alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from rfsrc.analysis.clustering.staggered_interactions import sid_features, unused_name
from rfsrc.analysis.extraction import get_mv_formula
from rfsrc.analysis.importance.holdout import holdout_vimp
from rfsrc.data import Variable, as_frame, decode, quote_name
from rfsrc.data.labels import listing
from rfsrc.data.readers.column_warnings import note_known_text
from rfsrc.limits import encode_within_limits
from rfsrc.native.keys import seed_key
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats

_REDUCING_TREES = 100  # for each variable
_REDUCING_OPTIONS = ("nodesize", "nodedepth", "nsplit", "samptype", "seed", "cores", "do_trace")


@dataclass(frozen=True, eq=False)
class Features:
    """Complete rows, encoded."""

    variables: Sequence[Variable]
    x: Floats
    index: pd.Index

    @classmethod
    def of(cls, data: Any) -> Self:
        schema, encoded = encode_within_limits(None, data, omit_missing=False)
        features = cls(schema.predictors, encoded.x, encoded.index)
        if lacking := features.take(np.flatnonzero(np.isnan(encoded.x).any(axis=0))).names:
            raise ValueError(
                f"Clustering needs complete rows, but there are missing values in "
                f"{listing(lacking)}. Fill them with impute(), or drop those rows."
            )
        if not features.varying().names:
            raise ValueError("Clustering needs rows that differ, but every column is constant.")
        return features

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.variables]

    def take(self, columns: Any) -> Self:
        return type(self)([self.variables[at] for at in columns], self.x[:, columns], self.index)

    def without(self, argument: str, named: Any) -> Self:
        out = () if named is None else arguments.positions(argument, named, self.names, "columns")
        return self.take([at for at in range(len(self.variables)) if at not in out])

    def varying(self) -> Self:
        return self.take(np.flatnonzero(np.ptp(self.x, axis=0)))

    def frame(self) -> pd.DataFrame:
        return decode(self.variables, self.x, self.index)


@dataclass(frozen=True, eq=False)
class Design:
    """A task for `rfsrc`, whose first rows are the real ones, and the output that compares them."""

    formula: str
    frame: pd.DataFrame
    pairing: str = "distance"
    sid: dict[str, pd.DataFrame] | None = None

    def __post_init__(self) -> None:
        note_known_text(self.frame, list(self.frame.columns))  # `Features.of` has warned of them


def real_or_not(features: Features, uniform: bool, seed: int) -> Design:
    """The rows against as many whose columns are independent (Breiman, 2003)."""
    random, n = np.random.default_rng(seed_key(seed, "made-up rows")), len(features.index)
    made_up = [
        random.uniform(column.min(), column.max(), n)
        if uniform and not variable.levels
        else random.choice(column, n)
        for variable, column in zip(features.variables, features.x.T, strict=True)
    ]
    rows = np.vstack([features.x, np.transpose(made_up)])
    frame = decode(features.variables, rows, pd.RangeIndex(2 * n))
    outcome = unused_name("classes", set(features.names))
    frame[outcome] = pd.Categorical(np.repeat([1, 2], n))
    return Design(f"{quote_name(outcome)} ~ .", frame, "proximity")


def unsupervised(features: Features, x_only: Any, y_only: Any) -> Design:
    """The standardized variables, with factors as their codes, against the variables."""
    outcomes = features.without("x_only", x_only).varying()
    predictors = features.without("y_only", y_only)
    if not (outcomes.names and predictors.names):
        raise ValueError("x_only and y_only must leave an outcome that varies, and a predictor.")
    used = set(predictors.names)
    names = [unused_name(name, used) for name in outcomes.names]
    scaled = (outcomes.x - outcomes.x.mean(axis=0)) / outcomes.x.std(axis=0, ddof=1)
    frame = pd.concat([pd.DataFrame(scaled, features.index, names), predictors.frame()], axis=1)
    return Design(get_mv_formula(names), frame)


def sid(
    features: Features,
    x_no_sid: Any,
    swap: bool,
    reduce: bool,
    ntree_reduce: Any,
    options: dict[str, Any],
) -> Design:
    """The staggered features against their products, or the other way round if `swap`."""
    features, untouched = _set_aside(features, x_no_sid)
    features = features.varying()
    if len(features.names) < 2:
        raise ValueError(
            f'method="sid" multiplies variables, so it needs two that vary; got {features.names}.'
        )
    if reduce and len(features.names) > 2:
        features = _informative(features, ntree_reduce, options)
    main, products = sid_features(features.variables, features.x, features.index, untouched.columns)
    if products.empty:
        raise ValueError('Every product of these variables is constant. Try method="unsupv".')
    outcomes = [*(products if swap else main).columns, *untouched.columns]
    frame = pd.concat([main, products, untouched], axis=1)
    return Design(get_mv_formula(outcomes), frame, sid={"y": main, "x": products})


def _set_aside(features: Features, x_no_sid: Any) -> tuple[Features, pd.DataFrame]:
    if x_no_sid is None or isinstance(x_no_sid, str | int | Sequence | pd.Index | np.ndarray):
        rest = features.without("x_no_sid", x_no_sid)
        return rest, features.frame().drop(columns=rest.names)
    more = Features.of(as_frame(x_no_sid))
    if len(more.index) != len(features.index) or set(more.names) & set(features.names):
        raise ValueError(
            f"As a frame, x_no_sid needs the data's {len(features.index)} rows, and columns that "
            "the data does not have."
        )
    return features, more.frame().set_axis(features.index)


def _informative(features: Features, ntree: Any, options: dict[str, Any]) -> Features:
    """The variables that help to tell real rows from made-up ones; at least the best two."""
    task = real_or_not(features, False, options["seed"])
    ntree = _REDUCING_TREES * len(features.names) if ntree is None else ntree
    shared = {name: options[name] for name in _REDUCING_OPTIONS if name in options}
    importance = holdout_vimp(task.formula, task.frame, ntree, **shared).importance
    rises = importance.to_numpy()[:, 0]
    return features.take(np.sort(np.argsort(-rises, kind="stable")[: max(2, (rises > 0).sum())]))
