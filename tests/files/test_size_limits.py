"""Small files that describe huge tables."""

import bz2
import gzip
import lzma
import os
import re
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from support import ROOT

import rfsrc as rf
from rfsrc.data.readers import size_limits

SAMPLES = Path(__file__).parent / "samples"
SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def low_limit(monkeypatch):
    """1 MB, or 25,000 cells, whatever the file's size."""
    monkeypatch.setattr(size_limits, "_BYTES_OF_ANY_FILE", 10**6)
    monkeypatch.setattr(size_limits, "_BYTES_A_BYTE", 1)


def workbook(path, **cells):
    book = openpyxl.Workbook()
    for row in (["time", "age"], [1, 50], [2, 60]):
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
    book.save(path)
    return path


def edited(source, target, edits):
    """A zip archive with some of its parts changed."""
    with zipfile.ZipFile(source) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for name, edit in edits.items():
        new = edit(parts.get(name, b""))
        assert new != parts.get(name)
        parts[name] = new
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return target


def with_rows(path, rows):
    add = {SHEET: lambda xml: xml.replace(b"</sheetData>", rows + b"</sheetData>")}
    return edited(workbook(path), path, add)


def ods_with_rows(path, rows):
    add = {"content.xml": lambda xml: xml.replace(b"</table:table>", rows + b"</table:table>")}
    return edited(SAMPLES / "doses.ods", path, add)


def ods_rows(n_rows, n_columns, attributes=b'office:value-type="float" office:value="1"', text=b""):
    return (
        b'<table:table-row table:number-rows-repeated="%d"><table:table-cell '
        b'table:number-columns-repeated="%d" %s>%s</table:table-cell></table:table-row>'
    ) % (n_rows, n_columns, attributes, text)


def far_xlsb(path):
    row = struct.pack("<BBI", 0, 25, 1_000_000) + bytes(21)
    cell = struct.pack("<BBIId", 5, 16, 77, 0, 1.0)
    end = b"\x92\x01\x00"
    add = {SHEET.replace("xml", "bin"): lambda part: part.replace(end, row + cell + end)}
    return edited(SAMPLES / "doses.xlsb", path, add)


def far_xls(path):
    content = bytearray(gzip.decompress((SAMPLES / "excel-97.xls.gz").read_bytes()))
    struct.pack_into("<HH", content, content.rindex(b"\xfd\x00\x0a\x00") + 4, 65_535, 9_999)
    path.write_bytes(content)
    return path


FAR = {
    "far.xlsx": (lambda path: workbook(path, BZ1048576="x"), "1,048,576 and column 78"),
    "unplaced.xlsx": (
        lambda path: with_rows(
            path, b"<row/>" * 9_996 + b"<row>%s<c><v>1</v></c></row>" % (b"<c/>" * 9_999)
        ),
        "10,000 and column 10,000",
    ),
    "far.ods": (lambda path: ods_with_rows(path, ods_rows(99_996, 900)), "100,000 and column 900"),
    "far.xlsb": (far_xlsb, "1,000,001 and column 78"),
    "far.xls": (far_xls, "65,536 and column 10,000"),
}


@pytest.mark.parametrize("name", FAR)
def test_a_sheet_that_reaches_too_far_is_refused(tmp_path, name):
    write, reach = FAR[name]
    with pytest.raises(ValueError, match=f"{name}: .*row {reach}.*file of .* is 25,000,000"):
        rf.read_data(write(tmp_path / name))


def test_cells_that_are_only_formatted_do_not_count(tmp_path):
    empty = b'<row r="1048576"><c r="XFC1048576" s="0"></c><c r="XFD1048576" s="0"/></row>'
    assert rf.read_data(with_rows(tmp_path / "a.xlsx", empty)).shape == (2, 2)
    assert rf.read_data(ods_with_rows(tmp_path / "a.ods", ods_rows(10**6, 1024, b""))).shape == (
        3,
        3,
    )


def test_a_sheet_beside_one_that_reaches_too_far_is_read(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "a.xlsx"))
    notes = book.create_sheet("R&D > notes")
    notes["A1"] = notes["XFD1048576"] = "x"
    book.save(tmp_path / "a.xlsx")
    assert rf.read_data(tmp_path / "a.xlsx", table="Sheet")["age"].tolist() == [50, 60]
    with pytest.raises(ValueError, match="'R&D > notes' reaches"):
        rf.read_data(tmp_path / "a.xlsx", table=1)


def shared_text_xlsx(path):
    with_rows(path, b'<row><c t="s"><v>0</v></c></row>' * 100)
    strings = b"<sst><si><t>%s</t></si></sst>" % (b"x" * 30_000)
    return edited(path, path, {"xl/sharedStrings.xml": lambda _: strings})


def parquet_of(column):
    return lambda path: pq.write_table(pa.table({"x": column}), path)


CSV = b"a,b\n" + b"1,2\n" * 300_000
ZEROS = pd.DataFrame(np.zeros((1000, 200))).add_prefix("x")
PACKED = {
    "a.csv.gz": lambda path: path.write_bytes(gzip.compress(CSV)),
    "a.csv.bz2": lambda path: path.write_bytes(bz2.compress(CSV)),
    "a.csv.xz": lambda path: path.write_bytes(lzma.compress(CSV)),
    "twice.gz": lambda path: path.write_bytes(gzip.compress(gzip.compress(CSV))),
    "padded.xlsx": lambda path: with_rows(path, b" " * 1_100_000),
    "text.xlsx": shared_text_xlsx,
    "text.ods": lambda path: ods_with_rows(
        path, ods_rows(100, 1, b'office:value-type="string"', b'<text:s text:c="30000"/>')
    ),
    "a.zsav": lambda path: pyreadstat.write_sav(ZEROS, str(path), compress=True),
    "text.zsav": lambda path: pyreadstat.write_sav(
        pd.DataFrame({"x": ["x" * 200] * 6000}), str(path), compress=True
    ),
    "a.parquet": parquet_of(np.zeros(200_000)),
    "text.parquet": parquet_of(["x" * 30_000] * 100),
    "nested.parquet": parquet_of([[{"a": "x" * 30_000}]] * 100),
}


@pytest.mark.parametrize("name", PACKED)
def test_a_file_that_unpacks_to_too_much_is_refused(tmp_path, low_limit, name):
    PACKED[name](tmp_path / name)
    with pytest.raises(ValueError, match=rf"{name}: .*unpacks to .* file of \d.* is 1 MB"):
        rf.read_data(tmp_path / name)


def test_a_larger_file_may_unpack_to_more(tmp_path, monkeypatch):
    monkeypatch.setattr(size_limits, "_BYTES_OF_ANY_FILE", 1000)
    monkeypatch.setattr("rfsrc.data.readers.compression._KEPT_UNMEASURED", 1000)
    table = pd.DataFrame({"a": np.arange(5000) % 100, "b": 1.5})
    table.to_csv(tmp_path / "a.csv.gz", index=False)
    pd.testing.assert_frame_equal(rf.read_data(tmp_path / "a.csv.gz"), table)


def test_a_part_that_understates_its_size_is_refused(tmp_path):
    path = with_rows(tmp_path / "a.xlsx", b" " * 100_000)
    content = bytearray(path.read_bytes())
    struct.pack_into("<I", content, content.rindex(SHEET.encode()) - 22, 100)
    path.write_bytes(content)
    with pytest.raises(ValueError, match="larger than it says"):
        rf.read_data(path)


CAPPED = """
import os, resource, sys, rfsrc, python_calamine
used = int(open("/proc/self/statm").read().split()[0]) * os.sysconf("SC_PAGE_SIZE")
resource.setrlimit(resource.RLIMIT_AS, (used + 2**30,) * 2)
for path in sys.argv[1:]:
    try:
        print(rfsrc.read_data(path).shape)
    except (ValueError, MemoryError) as error:
        print(type(error).__name__, error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on address space")
@pytest.mark.slow
def test_the_real_limits_hold_with_a_gigabyte_of_memory(tmp_path):
    (tmp_path / "big.csv.gz").write_bytes(gzip.compress(b"100,1,5\n" * 2**20) * 256)
    expected = {
        tmp_path / "big.csv.gz": r"ValueError .*file of 3.\d+ MB is 1 GB",
        SAMPLES / "r" / "vast.rds": r"ValueError .*16 GB.*file of \d+ bytes is 1 GB",
        workbook(tmp_path / "far.xlsx", BZ1048576="x"): "ValueError .*81,788,928 cells",
        workbook(tmp_path / "near.xlsx", W1048576="x"): r"MemoryError .*of 4.\d+ kB.*1.54 GB",
    }
    command, environment = [sys.executable, "-c", CAPPED, *expected], {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for (path, pattern), line in zip(expected.items(), done.stdout.splitlines(), strict=True):
        assert re.match(pattern, line) and path.name in line, line
