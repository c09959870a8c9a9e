"""Which rows each tree is grown on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc import arguments
from rfsrc.data import Encoded, as_frame
from rfsrc.native.arrays import Counts, Floats, Keys, narrowed
from rfsrc.native.drawing import Resample
from rfsrc.native.runner import Runner

_DEFAULT_SHARE = {"swor": 0.632, "swr": 1.0}


@dataclass(frozen=True)
class Sampling:
    """R's `bootstrap`, `samptype` and `sampsize`, the last for a sample of `n_rows`."""

    bootstrap: str
    samptype: str
    sampsize: int
    n_rows: int

    @property
    def has_oob(self) -> bool:
        return self.bootstrap != "none"

    def draw(self, runner: Runner, keys: Keys, n_rows: int, weights: Floats | None) -> Counts:
        """In-bag counts, tree x row. Another number of rows is sampled in the same proportion."""
        if not self.has_oob:
            return np.ones((len(keys), n_rows), dtype=np.uint8)
        size, replace = max(1, round(self.sampsize * n_rows / self.n_rows)), self.samptype == "swr"
        if not replace:
            size = min(size, n_rows if weights is None else int(np.count_nonzero(weights)))
        return Resample(n_rows, size, replace, weights)(runner, keys)


def check_sampling(
    kept: NDArray[np.bool_],
    bootstrap: Any = "by.root",
    samptype: Any = "swor",
    sampsize: Any = None,
    samp: Any = None,
    case_wt: Floats | None = None,
) -> tuple[Sampling, Counts | None]:
    """The plan for the rows that were kept, and the user's own in-bag counts if there are any."""
    n = int(kept.sum())
    bootstrap = arguments.choice("bootstrap", bootstrap, ("by.root", "by.user", "none"))
    samptype = arguments.choice("samptype", samptype, tuple(_DEFAULT_SHARE))
    if (samp is None) == (bootstrap == "by.user"):
        raise ValueError('samp, the in-bag counts, and bootstrap="by.user" go together: give both.')
    if bootstrap == "by.root":
        return Sampling(bootstrap, samptype, _size(sampsize, samptype, n, case_wt), n), None

    unused = {"sampsize": sampsize is not None, "case_wt": case_wt is not None}
    for name, given in (unused | {"samptype": samptype != "swor" and samp is None}).items():
        if given:
            raise ValueError(f'{name} needs bootstrap="by.root"; {bootstrap!r} draws no sample.')
    if samp is None:
        return Sampling(bootstrap, samptype, n, n), None
    inbag = check_counts(samp, kept)
    size = round(inbag.sum() / len(inbag))
    return Sampling(bootstrap, "swr" if inbag.max() > 1 else "swor", size, n), inbag


def _size(sampsize: Any, samptype: str, n: int, case_wt: Floats | None) -> int:
    eligible = n if case_wt is None else np.count_nonzero(case_wt)
    most = eligible if samptype == "swor" else arguments.LARGEST_COUNT
    if sampsize is None:
        size = round(_DEFAULT_SHARE[samptype] * n)
        return size if size <= most else max(1, round(_DEFAULT_SHARE[samptype] * eligible))
    asked = arguments.between("sampsize", sampsize(n) if callable(sampsize) else sampsize, 0)
    if asked < 1:
        raise ValueError(
            f"sampsize is a number of rows; got {asked}. For a share, write "
            f"sampsize=lambda n: {asked} * n."
        )
    if round(asked) > most:
        raise ValueError(
            f"sampsize is {round(asked)}, but only {most} rows can be drawn"
            + (
                ' without replacement. Lower it, or use samptype="swr".'
                if samptype == "swor"
                else "."
            )
        )
    return round(asked)


def check_counts(samp: Any, kept: NDArray[np.bool_]) -> Counts:
    """The user's row x tree counts, as tree x row."""
    counts = arguments.numbers("samp", samp)
    if counts.ndim == 2 and len(counts) == len(kept):
        counts = counts[kept]
    if counts.ndim != 2 or len(counts) != kept.sum() or counts.shape[1] == 0:
        raise ValueError(
            f"samp must have a row for each of the {len(kept)} rows of the data and a column for "
            f"each tree; got shape {counts.shape}."
        )
    sizes = counts.sum(axis=0)
    if (counts < 0).any() or (counts % 1).any() or sizes.max() > arguments.LARGEST_COUNT:
        raise ValueError("samp must hold counts: whole numbers from 0, under 2**31 in each tree.")
    if not sizes.all():
        raise ValueError(f"samp puts no row in bag for tree {sizes.argmin()}.")
    return narrowed(counts.T)


def check_row_weights(name: str, value: Any, data: Any, encoded: Encoded) -> Floats | None:
    """Weights for the rows of the data, or for those of them that were kept."""
    if value is None:
        return None
    if isinstance(value, pd.Series):
        index = as_frame(data).index
        if (
            value.index.is_unique
            and not value.index.equals(index)
            and index.isin(value.index).all()
        ):
            value = value.reindex(index)
    if np.shape(value) == encoded.kept.shape:
        value = np.asarray(value)[encoded.kept]
    return arguments.weights(name, value, len(encoded.index), "rows")
