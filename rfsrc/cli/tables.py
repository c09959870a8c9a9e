"""Predictions as one flat table, and that as CSV which is safe to open in a spreadsheet."""

import re
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np
import pandas as pd

from rfsrc.forest.prediction import Prediction
from rfsrc.forest.results import Performance

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
# Also where a spreadsheet that expects semicolons or tabs would start a cell.
_FORMULA_START = re.compile(r"(\A|[;\t\r\n])(?=[\s\"]*[-+=@\uff0b\uff0d\uff1d\uff20])")


def prediction_table(prediction: Prediction, *, with_curves: bool) -> pd.DataFrame:
    parts = (prediction.regr_output or {}) | (prediction.class_output or {})
    if parts:
        columns = {
            f"{name}.{label}": values
            for name in prediction.yvar_names
            for label, values in _outcome_columns(parts[name])
        }
    else:
        columns = dict(_outcome_columns(prediction))
    if with_curves:
        columns |= _curve_columns(prediction)
    return pd.DataFrame(columns)


def _outcome_columns(result: Performance) -> Iterator[tuple[str, Any]]:
    predicted = result.predicted
    if not isinstance(predicted, pd.DataFrame):
        yield "predicted", predicted
        return
    if result.class_ is not None:
        yield "predicted", result.class_
    prefix = "predicted" if result.class_ is None else "probability"
    for label, values in predicted.items():
        yield f"{prefix}.{label}", values


def _curve_columns(prediction: Prediction) -> dict[str, Any]:
    times = [np.format_float_positional(t, trim="-") for t in np.asarray(prediction.time_interest)]
    if prediction.cif is None:
        survival = np.asarray(prediction.survival)
        return {f"survival.{time}": survival[:, at] for at, time in enumerate(times)}
    return {
        f"cif.{cause}.{time}": prediction.cif[:, at, which]
        for which, cause in enumerate(pd.DataFrame(prediction.predicted).columns)
        for at, time in enumerate(times)
    }


def write_csv(table: pd.DataFrame, file: IO[bytes]) -> None:
    """UTF-8, with the index first and every digit of each number."""
    file.write(_line([table.index.name, *table.columns]))
    file.writelines(map(_line, table.itertuples(name=None)))


def _line(values: Iterable[object]) -> bytes:
    return (",".join(map(_cell, values)) + "\n").encode()


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    text = str(value)
    if isinstance(value, int | float) or _NUMBER.fullmatch(text):
        return text
    text = _FORMULA_START.sub(r"\1'", text)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text
