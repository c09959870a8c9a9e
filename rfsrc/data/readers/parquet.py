"""Read a Parquet file, once its unpacked size is known to be within the limit."""

import io
from typing import Any

import pandas as pd

from rfsrc.data.readers.library_errors import optional_library, reporting_damage
from rfsrc.data.readers.options import Options
from rfsrc.data.readers.size_limits import SizeLimit

_WIDTHS = {"BOOLEAN": 1, "INT32": 4, "FLOAT": 4}  # in bytes; the others take 8


def read(content: bytes, _: Options, limit: SizeLimit) -> pd.DataFrame:
    optional_library("pyarrow", "Parquet")
    with reporting_damage("Parquet"):
        _require_size(content, limit)
        return pd.read_parquet(io.BytesIO(content), engine="pyarrow")


def _require_size(content: bytes, limit: SizeLimit) -> None:
    """A run of equal values is stored as one, and a repeated text as a number."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    about = pq.read_metadata(pa.BufferReader(content))
    size = pages = 0
    texts, delta_coded = set(), set()
    for group in map(about.row_group, range(about.num_row_groups)):
        for at in range(about.num_columns):
            chunk = group.column(at)
            width = max(_WIDTHS.get(chunk.physical_type, 8), about.schema.column(at).length or 0)
            size += max(chunk.num_values, group.num_rows) * width
            pages += chunk.total_uncompressed_size
            if chunk.physical_type == "BYTE_ARRAY":
                texts.add(chunk.path_in_schema)
            if any(name.startswith("DELTA") for name in chunk.encodings):
                delta_coded.add(chunk.path_in_schema)
    limit.require(max(size, pages))

    # Categoricals keep each text once in memory too.
    texts -= {f.name for f in about.schema.to_arrow_schema() if pa.types.is_dictionary(f.type)}
    file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=sorted(texts - delta_coded))
    for name in sorted(texts):
        rows_a_batch = 1 << (10 if name in delta_coded else 20)
        for group in range(about.num_row_groups):
            for batch in file.iter_batches(rows_a_batch, [group], [name], use_threads=False):
                limit.require(size := size + sum(map(_text_size, batch.columns)))


def _text_size(array: Any) -> int:
    import pyarrow as pa
    import pyarrow.compute as pc

    if pa.types.is_dictionary(array.type):
        return int(pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0)
    if pa.types.is_struct(array.type):
        return sum(map(_text_size, array.flatten()))
    return _text_size(array.values) if pa.types.is_nested(array.type) else int(array.nbytes)
