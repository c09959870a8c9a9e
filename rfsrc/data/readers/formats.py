"""Tell what kind of file a path holds, and hand it to its reader."""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from rfsrc.data.readers import delimited, excel, parquet, r_frames, stata_spss_sas
from rfsrc.data.readers.compression import decompressed
from rfsrc.data.readers.options import Options
from rfsrc.data.readers.r_serialization import SIGNATURE
from rfsrc.data.readers.size_limits import SizeLimit, size_text
from rfsrc.utils import arguments
from rfsrc.utils.paths import user_path

_OF_MARKERS = ("na_values", "extra_na_values")
_OF_CELLS = ("decimal", "header_line", "skip_lines", "as_text", "date_format", *_OF_MARKERS)
_OF_SAS = ("encoding", *_OF_MARKERS)
_OF_CODES = (*_OF_SAS, "value_labels")


@dataclass(frozen=True)
class _Format:
    name: str
    signature: bytes  # a pattern for the first bytes
    suffixes: tuple[str, ...]
    options: tuple[str, ...]
    read: Callable[[bytes, Options, SizeLimit], pd.DataFrame]


_TEXT = _Format("text", b"", (), ("encoding", "sep", *_OF_CELLS), delimited.read)
_FORMATS = (
    _Format("R", SIGNATURE, (".rds", ".rda", ".rdata"), ("table", *_OF_CODES), r_frames.read),
    # Not .xls: many programs give that name to tab-separated text.
    _Format(
        "Excel",
        rb"PK\x03\x04|\xd0\xcf\x11\xe0",
        (".xlsx", ".xlsm", ".xlsb", ".ods"),
        ("table", *_OF_CELLS),
        excel.read,
    ),
    _Format("Stata", rb"<stata_dta>", (".dta",), _OF_CODES, stata_spss_sas.read_stata),
    _Format("SPSS", rb"\$FL[23]@", (".sav", ".zsav"), _OF_CODES, stata_spss_sas.read_spss),
    _Format("SAS", rb"\0{12}\xc2\xea\x81\x60", (".sas7bdat",), _OF_SAS, stata_spss_sas.read_sas),
    _Format("SAS transport", rb"HEADER RECORD\*{7}", (".xpt",), _OF_SAS, stata_spss_sas.read_xport),
    _Format("Parquet", rb"PAR1\x15", (".parquet",), (), parquet.read),
)


@arguments.checks_names
def read_data(
    path: str | os.PathLike[str],
    *,
    table: str | int | None = None,
    row_names: str | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    header_line: int | None = None,
    skip_lines: int | Iterable[int] | None = None,
    na_values: str | float | Iterable[str | float] | None = None,
    as_text: str | Iterable[str] | None = None,
    date_format: str | None = None,
    value_labels: bool | None = None,
    extra_na_values: str | float | Iterable[str | float] | None = None,
) -> pd.DataFrame:
    r"""Read a data file: delimited text, R, Excel, Stata, SPSS, SAS or Parquet, compressed or not.

    The options are rarely needed, and where a file is ambiguous, the error says which one to give.
    Excel, Stata, SPSS, SAS and Parquet need `pip install 'rfsrc[files]'`.

    Args:
        path: A local file.
        table: The name or position of a workbook's sheet, or of a data frame in an R file.
        row_names: The column to use as the index. A first column without a name is used by default.
        encoding: The encoding of text that is not Unicode, such as "cp1251".
        sep: The character between the fields of a text file, or " " for any run of spaces.
        decimal: The decimal mark, "." or ",". The other then separates thousands.
        header_line: The line that names the columns, counted from 1 as in an editor, or 0 if there
            is none.
        skip_lines: Lines to leave out, counted in the same way.
        na_values: The values that mean missing. In a column of text they replace the usual ones, so
            that [] keeps "NA" as a label.
        as_text: Columns to keep as text, whatever they look like.
        date_format: The format of dates in the codes of `strptime`, such as "%d/%m/%Y".
        value_labels: False keeps the numeric codes of labelled Stata, SPSS and haven columns, which
            otherwise become factors.
        extra_na_values: Values that mean missing in addition to the usual ones, such as -99 or
            "Unknown".

    Returns:
        A pandas data frame.

    Raises:
        ValueError: If the file is damaged, ambiguous or beyond the limit on unpacked size, or if an
            option does not apply to its format.

    Examples:
        >>> import pathlib, tempfile
        >>> import rfsrc as rf
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "trial.csv")
        ...     _ = path.write_text("age;weight\n61;70,5\n58;-99")
        ...     rf.read_data(path, extra_na_values=-99)
           age  weight
        0   61    70.5
        1   58     NaN
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's path; got {type(path).__name__}.")
    options = Options(
        table=table,
        encoding=encoding,
        sep=sep,
        decimal=decimal,
        header_line=header_line,
        skip_lines=skip_lines,
        na_values=na_values,
        as_text=as_text,
        date_format=date_format,
        value_labels=value_labels,
        extra_na_values=extra_na_values,
    )
    file = user_path(path)
    try:
        content = file.read_bytes()
        limit = SizeLimit(len(content))
        content = decompressed(content, limit)
        if not content:
            raise ValueError("it is empty.")
        kind = _format_of(file, content)
        options.require_only(kind.options, kind.name)
        frame = kind.read(content, options, limit)
        return frame if row_names is None else _indexed_by(frame, row_names)
    except ValueError as error:
        raise ValueError(f"Cannot read {file}: {error}") from error.__cause__
    except MemoryError as error:
        reason = f" {error}" if str(error) else ""
    # Outside the handler, whose traceback would keep all that was read in memory.
    size = size_text(file.stat().st_size)
    raise MemoryError(f"Cannot read {file}, of {size}: it needs more memory than there is.{reason}")


def _format_of(file: Path, content: bytes) -> _Format:
    """What a file holds counts for more than what it is called."""
    suffix = Path(re.sub(r"\.(gz|bz2|xz)$", "", file.name.lower())).suffix
    by_content = (kind for kind in _FORMATS if re.match(kind.signature, content))
    by_name = (kind for kind in _FORMATS if suffix in kind.suffixes)
    return next(by_content, None) or next(by_name, _TEXT)


def _indexed_by(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    (at,) = arguments.positions("row_names", [name], list(frame.columns), "columns")
    return frame.set_index(frame.columns[at])
