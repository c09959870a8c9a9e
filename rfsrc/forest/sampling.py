"""Which rows each tree is grown on."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.alignment import RowLabels
from rfsrc.model.row_arguments import require_constant_within
from rfsrc.model.rows import Rows
from rfsrc.native.arrays import narrowed
from rfsrc.native.sampling import Resample
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Counts, Floats, Integers

_DEFAULT_SHARE = {"swor": 0.632, "swr": 1.0}


@dataclass(frozen=True)
class Sampling:
    """R's `bootstrap`, `samptype` and `sampsize`, the last for `n_rows` rows or their clusters."""

    bootstrap: str
    samptype: str
    sampsize: int
    n_rows: int
    n_clusters: int | None = None

    @property
    def n_units(self) -> int:
        return self.n_clusters or self.n_rows

    @property
    def has_oob(self) -> bool:
        return self.bootstrap != "none"

    def resample(
        self, n_units: int, weights: Floats | None, clusters: Integers | None = None
    ) -> Resample:
        """Another number of rows or clusters is sampled in the same proportion."""
        size = max(1, round(self.sampsize * n_units / self.n_units))
        if self.samptype == "swor":
            size = min(size, n_units if weights is None else int(np.count_nonzero(weights)))
        return Resample(n_units, size, self.samptype == "swr", weights, clusters)

    def counting(self, rows: Rows) -> "Sampling":
        """The same `sampsize`, drawn from other rows."""
        return replace(self, n_rows=len(rows), n_clusters=self.n_clusters and rows.n_units)

    def of(self, rows: Rows) -> Resample:
        return self.resample(rows.n_units, rows.unit_weights, rows.clusters)


def check_sampling(
    rows: Rows,
    bootstrap: Any = "by.root",
    samptype: Any = "swor",
    sampsize: Any = None,
    samp: Any = None,
) -> tuple[Sampling, Counts | None]:
    """The plan, and any in-bag counts of the user's own."""
    n, case_wt = rows.n_units, rows.unit_weights
    counted = (len(rows), None if rows.clusters is None else n)
    bootstrap = arguments.choice("bootstrap", bootstrap, ("by.root", "by.user", "none"))
    samptype = arguments.choice("samptype", samptype, tuple(_DEFAULT_SHARE))
    if (samp is None) == (bootstrap == "by.user"):
        raise ValueError('samp, the in-bag counts, and bootstrap="by.user" go together: give both.')
    if bootstrap == "by.root":
        return Sampling(bootstrap, samptype, _size(sampsize, samptype, n, case_wt), *counted), None

    unused = {"sampsize": sampsize is not None, "case_wt": case_wt is not None}
    for name, given in (unused | {"samptype": samptype != "swor" and samp is None}).items():
        if given:
            raise ValueError(f'{name} needs bootstrap="by.root"; {bootstrap!r} draws no sample.')
    if samp is None:
        return Sampling(bootstrap, "swor", n, *counted), None
    inbag = check_counts(samp, rows)
    by_unit = inbag[:, np.unique(rows.units, return_index=True)[1]]
    size = round(by_unit.sum() / len(inbag))
    return Sampling(bootstrap, "swr" if inbag.max() > 1 else "swor", size, *counted), inbag


def _size(sampsize: Any, samptype: str, n: int, case_wt: Floats | None) -> int:
    eligible = n if case_wt is None else np.count_nonzero(case_wt)
    most = eligible if samptype == "swor" else arguments.LARGEST_COUNT
    if sampsize is None:
        size = round(_DEFAULT_SHARE[samptype] * n)
        return size if size <= most else max(1, round(_DEFAULT_SHARE[samptype] * eligible))
    asked = arguments.between("sampsize", sampsize(n) if callable(sampsize) else sampsize, 0)
    if asked < 1:
        raise ValueError(
            f"sampsize is a number of rows; got {asked}. For a proportion, write "
            f"sampsize=lambda n: {asked} * n."
        )
    if round(asked) > most:
        raise ValueError(
            f"sampsize is {round(asked)}, but only {most} rows or clusters can be drawn"
            + (
                ' without replacement. Lower it, or use samptype="swr".'
                if samptype == "swor"
                else "."
            )
        )
    return round(asked)


def aligned_counts(samp: Any, labels: RowLabels, kept: Integers | None = None) -> pd.DataFrame:
    """The rows of `samp` for the rows that were kept."""
    lengths = len(labels), len(labels if kept is None else kept)
    fits = np.ndim(samp) == 2 and (isinstance(samp, pd.DataFrame) or len(samp) in lengths)
    if not fits or np.shape(samp)[1] == 0:
        raise ValueError(
            f"samp must have a row for each of the {len(labels)} rows of the data and a column for "
            f"each tree; got shape {np.shape(samp)}."
        )
    return labels.align("samp", samp, kept)


def check_counts(samp: Any, rows: Rows) -> Counts:
    """The user's row x tree counts, as tree x row."""
    counts = arguments.numbers("samp", aligned_counts(samp, rows.labels))
    sizes = counts.sum(axis=0)
    if (counts < 0).any() or (counts % 1).any() or sizes.max() > arguments.LARGEST_COUNT:
        raise ValueError("samp must hold counts: whole numbers from 0, under 2**31 in each tree.")
    if not sizes.all():
        raise ValueError(f"samp puts no row in bag for tree {sizes.argmin()}.")
    require_constant_within("samp", counts, rows.clusters)
    return narrowed(counts.T)
