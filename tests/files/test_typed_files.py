import datetime
import gzip
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from pandas.testing import assert_frame_equal

import rfsrc as rf

SAMPLES = Path(__file__).parent / "samples"


def days(*texts):
    return np.array(texts, dtype="datetime64[us]")


PATIENTS = pd.DataFrame(  # as in samples/write.R
    {
        "age": [61, np.nan, 48],
        "visits": [1, 2, 3],
        "weight": [70.5, np.nan, np.nan],
        "arm": pd.Categorical(["placebo", None, "drug"], ["placebo", "drug", "unused"]),
        "grade": pd.Categorical(["low", "high", "low"], ["low", "high"], ordered=True),
        "smoker": pd.array([True, None, False]),
        "town": ["Zürich", np.nan, "Málaga"],
        "code": ["NA", "007", ""],
        "seen": days("2024-02-29", "NaT", "1931-01-01"),
        "woke": pd.DatetimeIndex(days("2024-07-01T06:30", "NaT", "2024-01-01T07")).tz_localize(
            "Europe/Paris"
        ),
        "slept": pd.to_timedelta([7.5, np.nan, 6], unit="h").as_unit("us"),
    },
    index=["Ann", "Bob", "Cy"],
)


@pytest.mark.parametrize(
    ("name", "table"), [("patients.rds", None), ("one-table.rda", None), ("study.rda", "patients")]
)
def test_an_r_data_frame_keeps_its_types_and_row_names(name, table):
    assert_frame_equal(rf.read_data(SAMPLES / name, table=table), PATIENTS)


def test_a_tibbles_matrix_columns_are_spread():
    expected = {"id": [5, 6, 7], "z": [-1, 0, 1], "outcome.time": [3, 4, 5]}
    expected["outcome.status"] = [1, 0, 1]
    found = rf.read_data(SAMPLES / "study.rda", table=1)
    assert_frame_equal(found, pd.DataFrame(expected, dtype=float))


@pytest.mark.parametrize(
    ("name", "number"), [("write-table.txt", "age"), ("write-csv2.csv", "weight")]
)
def test_text_that_r_wrote_has_its_row_names(name, number):
    expected = PATIENTS[[number, "arm", "smoker", "seen"]].assign(arm=["placebo", np.nan, "drug"])
    assert_frame_equal(rf.read_data(SAMPLES / name), expected)


@pytest.mark.parametrize(
    ("name", "table", "message"),
    [
        ("study.rda", None, "more than one data frame: 'patients', 'scores'.*table="),
        ("study.rda", "score", "Did you mean 'scores'"),
        ("patients.rds", "patients", "table does not apply"),
        ("vector.rds", None, "no data frame"),
        ("list-column.rds", None, "'b' is a list"),
    ],
)
def test_an_r_file_without_one_plain_table_is_explained(name, table, message):
    with pytest.raises(ValueError, match=message):
        rf.read_data(SAMPLES / name, table=table)


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def test_a_sheet_is_found_among_notes_and_read_below_its_title(tmp_path):
    rows = [
        [None, "Trial 7"],
        [],
        [None, "dose ", "n", "seen", "ok", "zip"],
        [None, 1.234, " 12", datetime.date(2024, 2, 29), True, "02139"],
        [None, 1 / 3, "#DIV/0!", "2024-03-01", False, 10001],
    ]
    expected = {
        "dose": [1.234, 1 / 3],
        "n": [12, np.nan],
        "seen": days("2024-02-29", "2024-03-01"),
        "ok": [True, False],
        "zip": ["02139", "10001"],
    }
    path = workbook(tmp_path, notes=[["Read me"], ["first"]], data=rows)
    for options in ({}, {"decimal": ","}, {"header_line": 3}):
        assert_frame_equal(rf.read_data(path, **options), pd.DataFrame(expected), check_exact=True)


def test_a_stored_fraction_is_not_taken_for_thousands_beside_a_typed_comma(tmp_path):
    path = workbook(tmp_path, data=[["a", "b"], [1.234, 1], ["2,5", 2]])
    with pytest.warns(UserWarning, match="'2,5'"):
        assert rf.read_data(path)["a"].dtype.kind == "O"
    assert rf.read_data(path, decimal=",")["a"].tolist() == [1.234, 2.5]


def test_of_two_sheets_with_tables_one_must_be_chosen(tmp_path):
    path = workbook(tmp_path, train=[["a", "b"], [1, 2]], test=[["a", "b"], [3, 4]])
    with pytest.raises(ValueError, match=r"'train', 'test'.*table="):
        rf.read_data(path)
    assert rf.read_data(path, table="test").to_dict("list") == {"a": [3], "b": [4]}


def test_an_excel_97_workbook_is_read():
    expected = {"dose": [1.5, 2], "arm": ["a", "b"], "seen": days("2024-02-29", "2024-03-01")}
    assert_frame_equal(rf.read_data(SAMPLES / "excel-97.xls.gz"), pd.DataFrame(expected))


DOSES = pd.DataFrame(  # as in samples/write.py
    {
        "dose": [1.5, np.nan, -0.25],
        "town": ["Zürich", "Oslo", np.nan],
        "seen": days("2024-02-29", "1931-01-01", "NaT"),
    }
)


@pytest.mark.parametrize("name", ["doses.ods", "doses.xlsb"])
def test_open_document_and_binary_workbooks_are_read(name):
    assert_frame_equal(rf.read_data(SAMPLES / name), DOSES)


def test_a_macro_enabled_workbook_is_read(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsm", engine="openpyxl") as writer:
        writer.book.vba_archive = openpyxl.load_workbook(
            workbook(tmp_path, empty=[]), keep_vba=True
        ).vba_archive
        DOSES.to_excel(writer, index=False)
    writer.book.vba_archive.close()
    with zipfile.ZipFile(tmp_path / "a.xlsm") as written:
        assert b"macroEnabled" in written.read("[Content_Types].xml")
    assert_frame_equal(rf.read_data(tmp_path / "a.xlsm"), DOSES)


def test_a_zip_archive_is_not_just_called_a_damaged_workbook(tmp_path):
    DOSES.to_csv(tmp_path / "a.csv.zip")
    with pytest.raises(ValueError, match="zip archive, unpack it"):
        rf.read_data(tmp_path / "a.csv.zip")


def test_contents_count_for_more_than_the_name(tmp_path):
    misnamed = workbook(tmp_path, data=[["a", "b"], [1, 2]]).rename(tmp_path / "book.csv")
    (tmp_path / "text.xls").write_text("a\tb\n1\t2\n")
    assert_frame_equal(rf.read_data(misnamed), rf.read_data(tmp_path / "text.xls"))


@pytest.mark.parametrize("version", [114, 118])
def test_a_stata_file_that_pandas_wrote_keeps_factors_and_dates(tmp_path, version):
    frame = PATIENTS[["age", "arm", "seen"]].reset_index(drop=True)
    frame.to_stata(
        tmp_path / "a.dta", write_index=False, convert_dates={"seen": "td"}, version=version
    )
    assert_frame_equal(rf.read_data(tmp_path / "a.dta"), frame)


@pytest.fixture
def survey(tmp_path):
    codes = {"pain": [2, 1, 9], "age": [61, 99, 48], "town": ["Zürich", "", "Oslo"]}
    pyreadstat.write_sav(
        pd.DataFrame(codes),
        str(tmp_path / "survey.sav"),
        variable_value_labels={"pain": {1: "mild", 2: "bad"}, "age": {99: "refused"}},
        variable_measure={"pain": "ordinal"},
        missing_ranges={"pain": [9]},
    )
    return tmp_path / "survey.sav"


def test_spss_labels_make_factors_and_its_missing_codes_are_missing(survey):
    expected = {
        "pain": pd.Categorical(["bad", "mild", None], ["mild", "bad"], ordered=True),
        "age": [61, np.nan, 48],
        "town": ["Zürich", np.nan, "Oslo"],
    }
    assert_frame_equal(rf.read_data(survey, na_values=99), pd.DataFrame(expected))


def test_a_partly_labelled_column_keeps_its_codes_with_a_warning(survey):
    with pytest.warns(UserWarning, match="'refused'.*na_values=99"):
        assert rf.read_data(survey)["age"].tolist() == [61, 99, 48]
    assert rf.read_data(survey, value_labels=False)["pain"].tolist()[:2] == [2, 1]


@pytest.mark.parametrize(
    ("name", "display", "hour"),
    [
        ("a.sav", "DTIME11", 3600),
        ("a.sav", "TIME8", 3600),
        ("a.xpt", "TIME8.", 3600),
        ("a.dta", "%tcHH:MM", 3600_000),
    ],
)
def test_durations_do_not_wrap_at_a_day(tmp_path, name, display, hour):
    hours = np.array([1, 25, 49.5, -2, np.nan])
    path = write_with_format(tmp_path / name, hours * hour, display)
    expected = pd.DataFrame({"x": pd.to_timedelta(hours, unit="h").as_unit("us")})
    assert_frame_equal(rf.read_data(path), expected)


def write_with_format(path, values, display):
    write = getattr(pyreadstat, "write_" + path.suffix[1:].replace("xpt", "xport"))
    write(pd.DataFrame({"x": values}), str(path), variable_format={"x": display})
    return path


@pytest.mark.parametrize(
    ("name", "display", "origin", "unit"),
    [
        ("a.sav", "DATETIME20", "1582-10-14", "s"),
        ("a.sav", "ADATE10", "1582-10-14", "s"),
        ("a.xpt", "DATE9.", "1960-01-01", "D"),
        ("a.xpt", "DATETIME20.", "1960-01-01", "s"),
        ("a.dta", "%td", "1960-01-01", "D"),
        ("a.dta", "%tc", "1960-01-01", "ms"),
    ],
)
def test_an_impossible_date_is_missing_with_a_warning(tmp_path, name, display, origin, unit):
    count = (np.datetime64("2024-02-29") - np.datetime64(origin)) / np.timedelta64(1, unit)
    path = write_with_format(tmp_path / name, [count, 6.3e15, np.nan, -1e30], display)
    with pytest.warns(UserWarning, match="'x' has an impossible date in row 2.*1 more"):
        found = rf.read_data(path)
    assert_frame_equal(found, pd.DataFrame({"x": days("2024-02-29", "NaT", "NaT", "NaT")}))


def test_a_sas_transport_file_is_read(tmp_path):
    pyreadstat.write_xport(DOSES, str(tmp_path / "a.xpt"))
    assert_frame_equal(rf.read_data(tmp_path / "a.xpt"), DOSES)


def test_a_sas_data_set_is_read():
    assert_frame_equal(rf.read_data(SAMPLES / "doses.sas7bdat.gz"), DOSES.drop(columns="seen"))


def test_a_compressed_spss_file_is_read(tmp_path):
    pyreadstat.write_sav(DOSES, str(tmp_path / "a.zsav"), compress=True)
    assert_frame_equal(rf.read_data(tmp_path / "a.zsav"), DOSES)


def test_parquet_keeps_every_type(tmp_path):
    frame = PATIENTS.drop(columns="town")
    frame.to_parquet(tmp_path / "a.parquet")
    assert_frame_equal(rf.read_data(tmp_path / "a.parquet"), frame)


WRITERS = {
    "a.parquet": lambda frame, path: frame.to_parquet(path),
    "a.xlsx": lambda frame, path: frame.to_excel(path),
    "a.dta": lambda frame, path: frame.to_stata(path),
    "a.sav": lambda frame, path: pyreadstat.write_sav(frame, str(path)),
    "a.xpt": lambda frame, path: pyreadstat.write_xport(frame, str(path)),
    "a.rds": lambda _, path: path.write_bytes((SAMPLES / "patients.rds").read_bytes()),
    "a.sas7bdat": lambda _, path: path.write_bytes(
        gzip.decompress((SAMPLES / "doses.sas7bdat.gz").read_bytes())
    ),
    "a.zsav": lambda frame, path: pyreadstat.write_sav(frame, str(path), compress=True),
    "a.ods": lambda _, path: path.write_bytes((SAMPLES / "doses.ods").read_bytes()),
    "a.xlsb": lambda _, path: path.write_bytes((SAMPLES / "doses.xlsb").read_bytes()),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](pd.DataFrame({"a": np.arange(100.0), "b": 0.5}), path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ValueError, match=r"damaged|cut short"):
        rf.read_data(path)


@pytest.mark.parametrize(
    ("name", "module"),
    [("a.xlsx", "python_calamine"), ("a.sav", "pyreadstat"), ("a.parquet", "pyarrow")],
)
def test_an_absent_library_is_named_with_its_extra(tmp_path, monkeypatch, name, module):
    (tmp_path / name).write_bytes(b"anything")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"{module}.*rfsrc\[files\]"):
        rf.read_data(tmp_path / name)
