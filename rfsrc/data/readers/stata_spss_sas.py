"""Read the files of Stata, SPSS and SAS, where factors are labelled codes and dates are numbers."""

import io
import re
import struct
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.columns import tidy
from rfsrc.data.readers.library_errors import optional_library, reporting_damage
from rfsrc.data.readers.options import Options, advice
from rfsrc.data.readers.size_limits import SizeLimit
from rfsrc.data.readers.stored_times import as_dates, as_durations
from rfsrc.data.readers.value_labels import labelled
from rfsrc.utils.array_types import Floats

# Of a column's name, numbers and display format; None if that is no format of times.
_AsTimes = Callable[[str, Floats, str], pd.Series | None]

_DAY = 86_400
_SPSS_ORIGIN, _SAS_ORIGIN = "1582-10-14", "1960-01-01"  # Stata's is SAS's
_WIDTH = r"\d*(\.\d*)?"
_SAS_DATES = r"DATE|WEEKDAT[EX]|(MMDDYY|DDMMYY)[BCDNPS]?|YYMMDD[BDNPS]?|(IS|E|B)8601DA"
_SAS_INSTANTS = r"DATETIME|DTDATE|DATEAMPM|MDYAMPM|(IS|E|B)8601DT|B8601DN"
_SAS_DURATIONS = r"TIME|HHMM|TIMEAMPM|(IS|E|B)8601TM"


def read_stata(content: bytes, options: Options, limit: SizeLimit) -> pd.DataFrame:
    return _read("read_dta", "Stata", _stata_times, content, options, limit)


def read_spss(content: bytes, options: Options, limit: SizeLimit) -> pd.DataFrame:
    return _read("read_sav", "SPSS", _spss_times, content, options, limit)


def read_sas(content: bytes, options: Options, limit: SizeLimit) -> pd.DataFrame:
    return _read("read_sas7bdat", "SAS", _sas_times, content, options, limit)


def read_xport(content: bytes, options: Options, limit: SizeLimit) -> pd.DataFrame:
    if len(content) % 80:  # the format has no count of rows to check against
        raise ValueError("it is cut short: a SAS transport file is made of 80-byte records.")
    return _read("read_xport", "SAS", _sas_times, content, options, limit)


def _read(
    function: str, kind: str, as_times: _AsTimes, content: bytes, options: Options, limit: SizeLimit
) -> pd.DataFrame:
    def run(**settings: bool) -> Any:
        try:
            with reporting_damage(kind):
                return read(io.BytesIO(content), encoding=options.encoding, **settings)
        except ValueError as error:
            cause = error.__cause__
            if isinstance(cause, UnicodeError) or "encoding" in str(cause):
                raise ValueError(
                    f"its text is not in the encoding expected ({cause!s:.200}). Name the right "
                    f"one, as in {advice('encoding', 'cp1252')}."
                ) from cause
            raise

    read = getattr(optional_library("pyreadstat", kind), function)
    _, about = run(metadataonly=True)
    stored = _stored_size(content)
    # Where the rows are not counted, each value takes at least one of the stored bytes.
    n_values = about.number_rows * about.number_columns if about.number_rows else stored
    limit.require(max(stored, 8 * n_values))
    # pyreadstat would wrap durations at 24 hours, and give up at an impossible date.
    frame, about = run(disable_datetime_conversion=True)
    columns = {}
    for name in frame.columns:
        column, display = tidy(frame[name], name), about.original_variable_types.get(name) or ""
        is_number = column.dtype.kind in "if"
        times = as_times(name, column.to_numpy(np.float64), display) if is_number else None
        labels = about.variable_value_labels.get(name, {})
        ordered = about.variable_measure.get(name) == "ordinal"
        columns[name] = (
            labelled(column, labels, options, ordered=ordered) if times is None else times
        )
    return pd.DataFrame(columns)


def _stored_size(content: bytes) -> int:
    """That of the data without zlib. A .zsav ends with the place and size of its last block."""
    if not content.startswith(b"$FL3"):
        return len(content)
    byte_order = "<" if content[64] else ">"
    start, packed_start, size, packed_size = struct.unpack(f"{byte_order}qqII", content[-24:])
    return int(start + size) if 0 < packed_start < len(content) - packed_size else len(content)


def _is_format(names: str, display: str) -> bool:
    return re.fullmatch(f"({names}){_WIDTH}", display) is not None


def _spss_times(name: str, seconds: Floats, display: str) -> pd.Series | None:
    if _is_format("[AEJS]?DATE", display):
        return pd.Series(as_dates(name, seconds, "secs", _SPSS_ORIGIN).dt.floor("D"))
    if _is_format("DATETIME|YMDHMS", display):
        return as_dates(name, seconds, "secs", _SPSS_ORIGIN)
    return as_durations(name, seconds, "secs") if _is_format("[DM]?TIME", display) else None


def _sas_times(name: str, counts: Floats, display: str) -> pd.Series | None:
    if _is_format(_SAS_DATES, display):
        return as_dates(name, np.trunc(counts), "days", _SAS_ORIGIN)
    if _is_format(_SAS_INSTANTS, display):
        return as_dates(name, counts, "secs", _SAS_ORIGIN)
    if _is_format("TOD", display):  # the time of day, perhaps of a date
        return as_durations(name, counts % _DAY, "secs")
    return as_durations(name, counts, "secs") if _is_format(_SAS_DURATIONS, display) else None


def _stata_times(name: str, counts: Floats, display: str) -> pd.Series | None:
    if display in ("%td", "%d", "%tdD_m_Y", "%tdCCYY-NN-DD"):
        return as_dates(name, np.trunc(counts), "days", _SAS_ORIGIN)
    shows_clock = display in ("%tcHH:MM", "%tcHH:MM:SS")
    if shows_clock and not (np.abs(counts) > 1000 * _DAY * 366).any():  # more would be dates
        return as_durations(name, counts, "ms")
    if shows_clock or display in ("%tc", "%tC"):
        return as_dates(name, counts, "ms", _SAS_ORIGIN)
    return None
