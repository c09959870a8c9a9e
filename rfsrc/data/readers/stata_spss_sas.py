"""Read the files of Stata, SPSS and SAS, where factors are codes with labels."""

import io
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.columns import tidy
from rfsrc.data.labels import listing
from rfsrc.data.readers.library_errors import damaged, optional_library
from rfsrc.data.readers.options import Options, advice
from rfsrc.messages import warn


def read_stata(content: bytes, options: Options) -> pd.DataFrame:
    return _read("read_dta", "Stata", content, options)


def read_spss(content: bytes, options: Options) -> pd.DataFrame:
    return _read("read_sav", "SPSS", content, options)


def read_sas(content: bytes, options: Options) -> pd.DataFrame:
    return _read("read_sas7bdat", "SAS", content, options)


def read_xport(content: bytes, options: Options) -> pd.DataFrame:
    if len(content) % 80:  # the format has no count of rows to check against
        raise ValueError("it is cut short: a SAS transport file is made of 80-byte records.")
    return _read("read_xport", "SAS", content, options)


def _read(function: str, kind: str, content: bytes, options: Options) -> pd.DataFrame:
    read = getattr(optional_library("pyreadstat", kind), function)
    try:
        frame, about = read(io.BytesIO(content), encoding=options.encoding)
    except Exception as error:
        if isinstance(error, UnicodeError) or "encoding" in str(error):
            raise ValueError(
                f"its text is not in the encoding expected ({error!s:.200}). Name the right one, "
                f"as in {advice('encoding', 'cp1252')}."
            ) from error
        raise damaged(kind, error) from error
    columns = {}
    for name in frame.columns:
        column = _plain(tidy(frame[name], name), options)
        labels = about.variable_value_labels.get(name)
        if labels and options.value_labels is not False:
            column = _labelled(column, labels, about.variable_measure.get(name))
        columns[name] = column
    return pd.DataFrame(columns)


def _plain(column: pd.Series, options: Options) -> pd.Series:
    """These programs write missing text as empty text."""
    if column.dtype.kind == "M":
        return pd.Series(column.dt.as_unit("us"))
    if column.dtype.kind == "O":
        return column.mask(column.isin(["", *(options.na_values or ())]))
    return column.mask(column.isin(options.missing_numbers))


def _labelled(column: pd.Series, labels: dict[Any, str], measure: str | None) -> pd.Series:
    """A factor in the order of the codes, if every code that occurs has a label."""
    occurring = column.dropna().unique().tolist()
    if bare := [code for code in occurring if code not in labels]:
        if named := [code for code in occurring if code in labels]:
            warn(
                f"{column.name!r} keeps its codes, since {listing(bare, 1)} have no label, while "
                f"{named[0]!r} is {labels[named[0]]!r}. If that means missing, use "
                f"{advice('na_values', named[0])}; if not, {advice('value_labels', False)}."
            )
        return column
    # Stata's missing values .a to .z can have labels too.
    codes = sorted(code for code in labels if isinstance(code, str) == (column.dtype.kind == "O"))
    uses = Counter(labels[code] for code in codes)
    levels = [labels[c] if uses[labels[c]] == 1 else f"{labels[c]} ({c})" for c in codes]
    positions = np.asarray(pd.Index(codes).get_indexer(pd.Index(column)))
    factor = pd.Categorical.from_codes(positions, pd.Index(levels), ordered=measure == "ordinal")
    return pd.Series(factor)
