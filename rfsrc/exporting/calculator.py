"""A model as one HTML page. The files in `page` compute and draw; this writes their data."""

import base64
import dataclasses
import hashlib
import html
import json
import string
from collections.abc import Mapping
from importlib import resources
from typing import Any

import numpy as np

from rfsrc.data.expressions import columns_of
from rfsrc.exporting.cohort import Range, cohort_estimates, ranges_of
from rfsrc.exporting.description import Description, Exportable, describe
from rfsrc.exporting.inputs import Input, inputs_of
from rfsrc.exporting.parts import LinearPart, TreePart
from rfsrc.model.families import Family
from rfsrc.model.families.rfq import QuantileClassifier
from rfsrc.plots.naming import Naming
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.messages import suggest

_CURVE_POINTS = 101
_SCRIPTS = ("model.js", "csv.js", "chart.js", "form.js")


def calculator_file(
    model: Exportable,
    times: Floats,
    *,
    title: object = None,
    labels: Any = None,
    units: Any = None,
    ranges: Any = None,
    time_unit: Any = None,
    cause_names: Any = None,
) -> bytes:
    family, inputs = model._family, inputs_of(model._schema)
    naming = Naming.checked(family, time_unit, cause_names)
    labels, units = _by_column("labels", labels, inputs), _by_column("units", units, inputs)
    by_column, by_predictor = ranges_of(model)
    by_column |= _given_ranges(ranges, inputs)
    description = describe(model, _curve_times(family, times))
    predictors = model._schema.predictors
    data = {
        "inputs": [_field(each, labels, units, by_column) for each in inputs],
        "termRanges": [
            {"predictor": at, "term": predictors[at].term, "range": own._asdict()}
            for at, own in by_predictor.items()
        ],
        "terms": [
            {"term": each.term, "columns": columns_of(each.transform) if each.transform else []}
            for each in predictors
        ],
        "steps": [(*step[:2], np.array(step.table)) for step in description.steps],
        "predictors": description.predictors,
        "parts": [_part(each) for each in description.parts],
        "width": family.width,
        "times": description.times,
        "cohort": cohort_estimates(model, description),
        **(_risks(description, times, naming) if family.causes else _values(family)),
    }
    heading = ("Risk calculator" if family.causes else "Calculator") if title is None else title
    return _page(str(heading), model._schema.formula, data).encode(errors="replace")


def _by_column(name: str, given: Any, inputs: list[Input]) -> Mapping[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise TypeError(f"{name} must be a dict by column; got {given!r:.80}.")
    columns = [each.name for each in inputs]
    given = {str(key): value for key, value in (given or {}).items()}
    for key in given:
        if key not in columns:
            raise ValueError(
                f"{name} names {key!r}, which is not a column that the model reads."
                f"{suggest(key, columns)}"
            )
    return dict(given)


def _given_ranges(ranges: Any, inputs: list[Input]) -> dict[str, Range]:
    found, texts = {}, {each.name for each in inputs if each.kind == "text"}
    for name, given in _by_column("ranges", ranges, inputs).items():
        ends = arguments.numbers(f"ranges[{name!r}]", given)
        if name in texts or ends.shape != (2,) or ends[0] > ends[1]:
            raise ValueError(
                f"ranges takes a lower and an upper limit for a column of numbers; got {given!r} "
                f"for {name!r}."
            )
        found[name] = Range(float(ends[0]), float(ends[1]), "the expected range")
    return found


def _curve_times(family: Family, times: Floats) -> Floats:
    """Evenly spaced, so that the page does not hold the patients' own event times."""
    if family.time_axis is None:
        return times
    events = family.time_axis.event_times
    start = events[0] - 1 if np.dtype(family.outcomes[0].dtype).kind == "M" else min(0, events[0])
    return np.union1d(times, np.linspace(start, max(events[-1], times.max()), _CURVE_POINTS))


def _field(
    column: Input, labels: Mapping[str, Any], units: Mapping[str, Any], ranges: dict[str, Range]
) -> dict[str, Any]:
    own, codes = ranges.get(column.name), column.codes if column.kind == "text" else {}
    return {
        "name": column.name,
        "label": str(labels.get(column.name, column.name)),
        "unit": str(units.get(column.name, "days" if column.kind == "duration" else "")),
        "kind": column.kind,
        "levels": list(map(str, column.levels)),
        "isPredictor": column.is_predictor,
        "isOpen": column.is_open,
        "texts": list(codes),
        "codes": np.array(list(codes.values()), np.float64),
        "range": own and own._asdict(),
    }


def _part(part: TreePart | LinearPart) -> dict[str, Any]:
    data = {each.name: getattr(part, each.name) for each in dataclasses.fields(part)}
    if isinstance(part, TreePart):
        # A leaf's curve rises at few of the times, so only its rises are kept.
        rises = np.diff(np.nan_to_num(data.pop("incidences")), axis=1, prepend=0)
        rises = rises.reshape(len(rises), -1)
        leaves, places = np.nonzero(rises)
        data["first_rise"] = np.searchsorted(leaves, np.arange(len(rises) + 1))
        data |= {"rise_places": places, "rises": rises[leaves, places]}
        data["terms"] = {name: part.terms[name] for name in part.terms.dtype.names or ()}
    return data


def _risks(description: Description, times: Floats, naming: Naming) -> dict[str, Any]:
    causes, places = description.family.causes, np.searchsorted(description.times, times)
    results = [
        {
            "label": f"{naming.risk(causes, code)} by {naming.moment(time)}",
            "column": f"risk.{f'{code}.' * (len(causes) > 1)}{time:.15g}",
            "at": int(place) * len(causes) + k,
            "isShare": True,
        }
        for k, code in enumerate(causes)
        for time, place in zip(times, places, strict=True)
    ]
    axis = f"Time ({naming.unit})" if naming.unit else "Time"
    curves = [naming.risk(causes, code) for code in causes]
    chart = {"curves": curves, "axis": axis, "unitLength": naming.length, "marks": places}
    return {"results": results, "chart": chart}


def _values(family: Family) -> dict[str, Any]:
    results, rule = [], None
    for part in family.parts():
        levels = part.family.outcomes[0].levels
        names = [f"Probability that {part.name} is {each}" for each in levels]
        pairs = zip(names or [f"Predicted {part.name}"], part.family.flat_labels(), strict=True)
        results += [
            {"label": label, "column": f"predicted.{column}", "at": at, "isShare": bool(levels)}
            for at, (label, column) in enumerate(pairs, part.values.start)
        ]
    if isinstance(family, QuantileClassifier):
        classes = list(map(str, family.value_labels))
        rule = {"classes": classes, "rare": family.rare_class, "threshold": family.threshold}
    return {"results": results, "rule": rule}


def _packed(array: Any) -> dict[str, str]:
    """As the bytes of a JavaScript typed array, which keep every digit and NaN."""
    kind = "Float64"
    if array.dtype.kind in "iu":
        fits = (
            own for own in ("Int8", "Int16", "Int32") if (array.astype(own.lower()) == array).all()
        )
        kind = next(fits, "Uint32")
    data = array.astype(np.dtype(kind.lower()).newbyteorder("<")).tobytes()
    return {"typed": kind, "bytes": base64.b64encode(data).decode()}


def _page(title: str, formula: str, data: dict[str, Any]) -> str:
    def read(name: str) -> str:
        return (resources.files("rfsrc.exporting") / "page" / name).read_text(encoding="utf-8")

    def digest(text: str) -> str:
        return base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()

    script, style = "\n".join(['"use strict";', *map(read, _SCRIPTS)]), read("style.css")
    text = json.dumps(data, default=_packed, allow_nan=False, separators=(",", ":"))
    return string.Template(read("page.html")).substitute(
        title=html.escape(title),
        formula=html.escape(formula),
        data=text.replace("<", r"\u003c"),  # so that no label can end the element
        script=script,
        style=style,
        script_digest=digest(script),
        style_digest=digest(style),
    )
