"""Write a table as CSV that is safe to open in a spreadsheet."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

import pandas as pd

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
# Also where a spreadsheet that expects semicolons or tabs would start a cell.
_FORMULA_START = re.compile(r"(\A|[;\t\r\n])(?=[\s\"]*[-+=@\uff0b\uff0d\uff1d\uff20])")

_OTHER_FORMATS = re.compile(
    r"\.(xl[st][xmb]?|f?ods|numbers|rds|rda|rdata|dta|z?sav|por|sas7bdat|xpt|parquet|pq|feather"
    r"|arrow|orc|avro|h5|hdf5?|mat|np[yz]|pkl|pickle|db|sqlite3?|jsonl?|ndjson|xml|ya?ml|html?"
    r"|pdf|docx?|rtf|png|jpe?g|svg|tsv|tab|gz|bz2|xz|zst|zip|7z|tar|tgz|rfsrc|onnx)",
    re.IGNORECASE,
)


def require_csv_name(path: Path, content: str = "predictions") -> None:
    if _OTHER_FORMATS.fullmatch(path.suffix):
        name = path.name.partition(".")[0] or content
        raise ValueError(
            f"{content.capitalize()} are written as CSV, but the name {path.name} promises another "
            f"format. Use a name such as {name}.csv, which spreadsheets and R can open."
        )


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
