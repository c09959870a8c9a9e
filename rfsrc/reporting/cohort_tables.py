"""The tables of participants: their flow, characteristics and missing values."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfsrc.data import Variable, decode
from rfsrc.metrics.curves import kaplan_meier
from rfsrc.plots.naming import Naming
from rfsrc.reporting import markup
from rfsrc.reporting.samples import Sample
from rfsrc.reporting.wording import ABSENT, number, share
from rfsrc.utils.array_types import Floats

MOST_VARIABLES = 60
_FEW_VALUES = 5  # a number with no more is counted like a factor


@dataclass(frozen=True)
class _Cell:
    """`mean` and `variance` are for the standardised difference."""

    text: str
    mean: float = math.nan
    variance: float = math.nan


_Column = tuple[Variable, Floats] | None


def flow(samples: Sequence[Sample], naming: Naming) -> markup.Html:
    columns = [_flow_of(each, naming) for each in samples]
    labels = {label: None for column in sorted(columns, key=len)[::-1] for label in column}
    rows = [[label, *(column.get(label, ABSENT) for column in columns)] for label in labels]
    return markup.table(["", *(each.name for each in samples)], rows)


def _flow_of(sample: Sample, naming: Naming) -> dict[str, str]:
    given, y = len(sample.y) + sample.n_dropped, sample.y[sample.used]
    lines = {"Rows given": f"{given:,}", "Rows left out": f"{given - len(y):,}"}
    lines["Rows analysed"] = f"{len(y):,}"
    if not (causes := sample.schema.causes):
        return lines
    time, status = y[~np.isnan(y).any(axis=1), :2].T
    for code, cause in enumerate(causes, 1):
        name = naming.cause(cause, f"cause {cause}" * (len(causes) > 1))
        lines[f"Events: {name}" if name else "Events"] = share((status == code).sum(), len(time))
    lines["Censored"] = share((status == 0).sum(), len(time))
    if not sample.schema.has_entry and sample.schema.outcomes[0].dtype[:4] != "date":
        times, uncensored = kaplan_meier(time, status == 0)
        reached = times[uncensored <= 0.5 + 1e-9]
        unit = f", {naming.unit}" * bool(naming.unit)
        lines[f"Median follow-up (reverse Kaplan-Meier){unit}"] = (
            number(reached[0] / naming.length) if len(reached) else "not reached"
        )
    return lines


def characteristics(
    samples: Sequence[Sample], terms: Sequence[str], withheld: set[str]
) -> markup.Html:
    """With one training and one validation sample, their standardised difference too."""
    compares = len(samples) == 2 and samples[1].name == "Validation"
    rows: list[Sequence[object]] = []
    for term, columns in _variables(samples, terms, only_used=True):
        variable = next(each[0] for each in columns if each)
        if term in withheld:
            rows.append([variable.name, *["withheld"] * len(columns), *[""] * compares])
            continue
        for label, cells in _summaries(variable, columns):
            difference = [_difference(*cells)] if compares else []
            rows.append([label, *(each.text for each in cells), *difference])
    header = [f"{each.name} (n = {len(each.used):,})" for each in samples]
    return markup.table(["", *header, *["Standardised difference"] * compares], rows)


def missing_values(samples: Sequence[Sample], terms: Sequence[str]) -> markup.Html | None:
    """Of the variables that lack any value, those that lack the most."""
    counted = []
    for _, columns in _variables(samples, terms, only_used=False):
        counts = [int(np.isnan(each[1]).sum()) if each else 0 for each in columns]
        cells = [
            share(count, len(each[1])) if each else ABSENT
            for count, each in zip(counts, columns, strict=True)
        ]
        counted.append((sum(counts), [next(each[0].name for each in columns if each), *cells]))
    rows = [row for count, row in sorted(counted, key=lambda pair: -pair[0]) if count]
    header = ["Missing", *(f"{each.name} (n = {len(each.y):,})" for each in samples)]
    return markup.table(header, rows[:MOST_VARIABLES]) if rows else None


def _variables(
    samples: Sequence[Sample], terms: Sequence[str], *, only_used: bool
) -> Iterator[tuple[str, list[_Column]]]:
    """The outcomes first. The flow of participants describes times and events."""
    tables = []
    for each in samples:
        outcomes = zip(each.schema.outcomes, each.y.T, strict=True)
        own = {} if only_used and each.schema.causes else {v.name: (v, y) for v, y in outcomes}
        tables.append(own)
    names = [*{name: None for own in tables for name in own}, *terms]
    tables = [own | each.predictors for own, each in zip(tables, samples, strict=True)]
    seen = set()  # age and bs(age) are one variable
    for name in names:
        columns: list[_Column] = [
            (own[name][0], own[name][1][each.used if only_used else slice(None)])
            if name in own
            else None
            for own, each in zip(tables, samples, strict=True)
        ]
        described = next((each[0].name for each in columns if each), None)
        if described is not None and described not in seen:
            seen.add(described)
            yield name, columns


def _summaries(variable: Variable, columns: list[_Column]) -> Iterator[tuple[object, list[_Cell]]]:
    known = [(each[0], each[1][~np.isnan(each[1])]) if each else None for each in columns]
    is_numeric = all(each[0].kind == "numeric" for each in known if each)
    distinct = np.unique(np.concatenate([each[1] for each in known if each]))
    n_values = sum(len(each[1]) for each in known if each)
    is_plain = variable.dtype == "float64"
    if is_numeric and (not is_plain or len(distinct) > min(_FEW_VALUES, n_values / 3)):
        unit = ", days" * variable.dtype.startswith("timedelta")
        yield variable.name + unit, [_quartiles(*each) if each else _Cell(ABSENT) for each in known]
        return
    counts = [_counts(*each) if each else None for each in known]
    yield variable.name, [_Cell("")] * len(columns)
    levels = {level: None for own in counts if own for level in own}
    for level in map("{:g}".format, distinct) if is_numeric else levels:
        cells = [
            _proportion(own.get(level, 0), sum(own.values())) if own else _Cell(ABSENT)
            for own in counts
        ]
        yield markup.indented(level), cells


def _counts(variable: Variable, values: Floats) -> dict[str, int] | None:
    distinct, counts = np.unique(values, return_counts=True)
    if variable.kind == "numeric":
        return dict(zip(map("{:g}".format, distinct), counts.tolist(), strict=True))
    if len(variable.levels) > MOST_VARIABLES or not len(values):
        return None
    by_level = np.bincount(values.astype(np.intp), minlength=len(variable.levels))
    return dict(zip(map(str, variable.levels), by_level.tolist(), strict=True))


def _proportion(count: int, total: int) -> _Cell:
    return _Cell(share(count, total), count / total, count / total * (1 - count / total))


def _quartiles(variable: Variable, values: Floats) -> _Cell:
    """No extremes, and dates only to the month: each would be one patient's own."""
    if variable.kind != "numeric" or len(values) < 2:
        return _Cell(ABSENT)
    quartiles = np.quantile(values, [0.5, 0.25, 0.75])
    texts = [number(each) for each in quartiles]
    if variable.dtype.startswith("datetime"):
        dates = decode([variable], quartiles[:, None], pd.RangeIndex(3)).iloc[:, 0]
        texts = dates.dt.strftime("%Y-%m").tolist()
    return _Cell("{} ({} to {})".format(*texts), values.mean(), values.var(ddof=1))


def _difference(first: _Cell, second: _Cell) -> str:
    spread = math.sqrt((first.variance + second.variance) / 2)
    return f"{(second.mean - first.mean) / spread:z.2f}" if spread > 0 else ""
