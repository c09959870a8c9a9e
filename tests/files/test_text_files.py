import bz2
import gzip
import lzma
import unicodedata

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from support import ROOT

import rfsrc as rf

CLEAN = "town,dose,n,ok\nZürich,1.5,1200,true\nLe Mans,NA,35,false\nOslo,-0.25,7,true\n"
EXPECTED = pd.DataFrame(
    {
        "town": ["Zürich", "Le Mans", "Oslo"],
        "dose": [1.5, np.nan, -0.25],
        "n": [1200, 35, 7],
        "ok": [True, False, True],
    }
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "separate accents": unicodedata.normalize("NFD", CLEAN),
    "no-break space": CLEAN.replace(" ", "\xa0"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace("Le Mans", '"Le Mans"').replace(",", "   "),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1200", "1.200"),
    "thousands spaces": GERMAN.replace("1200", "1\u202f200"),
    "thousands commas": CLEAN.replace("1200", '"1,200"'),
    "typographic minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "sep line": "sep=;\n" + GERMAN,
    "title": "Doses, by town\n\n" + CLEAN,
    "padded title": "Doses,,,\n,,,\n" + CLEAN,
    "comments": "# Exported: today\n# By: a, b, c\n" + CLEAN,
    "comments as wide as the table": "#Town,Dose,N,OK\n#STRING,NUMBER,NUMBER,BOOL\n#1,1,1,1\n"
    + CLEAN,
    "one such comment": "# By: a, b, c, d\n" + CLEAN,
    "a wider comment": "#a,b,c,d,e,f\n" + CLEAN,
    "many comments": "## a; b; c\n" * 300 + CLEAN,
    "a comment with a quote": '# By: a, "b\n' + CLEAN,
    "code fence": f"```csv\n{CLEAN}```\n",
    "blank rows": CLEAN.replace("\n", "\n \n,,,\n"),
    "padding": CLEAN.replace(",", " , "),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "separator after the data only": CLEAN.replace("e\n", "e,\n"),
    "capital bools": CLEAN.replace("true", "TRUE"),
    **{f"missing as {na!r}": CLEAN.replace("NA", na) for na in ("", ".", "n/a", "#DIV/0!", "None")},
    **{
        f"a registry's {na!r}": CLEAN.replace("NA", na)
        for na in ("[Not Available]", "[Unknown]", "not reported", "'--", "Blank(s)")
    },
}


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return rf.read_data(path, **options)

    return read_content


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_file_as_people_save_it_gives_the_clean_frame(read, way):
    assert_frame_equal(read(SAVED_AS[way]), EXPECTED)


@pytest.mark.parametrize("path", sorted((ROOT / "datasets").glob("*.csv")), ids=lambda p: p.name)
def test_the_bundled_tables_read_as_pandas_reads_them(path):
    assert_frame_equal(rf.read_data(path), pd.read_csv(path), rtol=1e-14, atol=0)


def test_a_long_file_keeps_every_bit_and_takes_its_types_from_all_rows(read):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(3000, 100))).add_prefix("x").assign(late=np.nan)
    frame["late"] = [np.nan] * 2999 + ['a "b",\nc']
    assert_frame_equal(read(frame.to_csv(index=False)), frame, check_exact=True)


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        ("a\nжил\n".encode("cp1251"), "line 2.*encoding=", {"encoding": "cp1251"}, ["жил"]),
        ("a;b\n1,234;1\n", "'1,234'.*decimal=','", {"decimal": ","}, [1.234]),
        ("a;b\n1,234;1\n", "'1,234'.*decimal='.'", {"decimal": "."}, [1234]),
        ("a\tb\n1.200\t1\n35\t2\n", "'1.200'.*decimal=", {"decimal": ","}, [1200, 35]),
        ("1,2\n3,4\n", "line 1.*header_line=0", {"header_line": 0}, [1, 3]),
        ("2019,2020\n3,4\n", "line 1.*header_line=1", {"header_line": 1}, [3]),
        ("a,b\nkg,cm\n1,2\n3,4\n", "'kg'.*skip_lines=2", {"skip_lines": 2}, [1, 3]),
        (
            "a,b\nage,size\nID:1,ID:2\n1,2\n3,4\n5,6\n",
            r"lines 2 to 3.*skip_lines=\[2, 3\]",
            {"skip_lines": [2, 3]},
            [1, 3, 5],
        ),
        ("#x\n#y\na,b\nkg,cm\n1,2\n3,4\n", "'kg'.*skip_lines=4", {"skip_lines": 4}, [1, 3]),
        ("x,y\na,b\n1,2\n3,4\n", "'a'.*header_line=2", {"header_line": 2}, [1, 3]),
        ("a,b\n1,2\n3,4\n5\n", "line 4 has 1 fields", {"skip_lines": [4]}, [1, 3]),
        ("a,b\n1,2\n3,4,5\n6,7\n", "line 3 has 3 fields", {"skip_lines": [3]}, [1, 6]),
        ('a,b\n1,"x\n2,y\n3,z\n', "line 2.*quote", {"skip_lines": [2]}, [2, 3]),
        (
            "a\n01/02/2024\n",
            "'01/02/2024'.*date_format='%d/%m/%Y'",
            {"date_format": "%d/%m/%Y"},
            [pd.Timestamp("2024-02-01")],
        ),
        ("a\n25/12/31\n", "century.*as_text='a'", {"as_text": "a"}, ["25/12/31"]),
    ],
)
def test_an_ambiguous_file_is_refused_with_the_option_that_settles_it(
    read, content, message, options, expected
):
    with pytest.raises(ValueError, match=f"data.csv: .*{message}"):
        read(content)
    assert read(content, **options).iloc[:, 0].tolist() == expected


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (CLEAN.encode("cp1252"), "cp1252: line 2 has 'Zürich'", {"encoding": "cp1252"}),
        (CLEAN + "Total,1.25,1242,\n", "Line 5 holds the totals", {"skip_lines": 5}),
        (CLEAN + "\nSource: a survey\n", "Line 6.*note", {"skip_lines": 6}),
    ],
)
def test_what_is_guessed_or_left_out_is_reported(read, content, message, options):
    with pytest.warns(UserWarning, match=message):
        assert_frame_equal(read(content), EXPECTED)
    assert_frame_equal(read(content, **options), EXPECTED)


def test_a_last_row_that_is_only_called_total_is_data(read):
    assert len(read("hip,age\nPartial,60\nPartial,71\nTotal,65\n")) == 3


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1.5", "2", "<0.1", "4"], "'<0.1' in line 4 among numbers"),
        (["1.5 kg", "2 kg"], "'1.5 kg' in line 2, which is not a bare number"),
        (["2024-01-31", "2024-02-30"], "'2024-02-30' in line 3"),
        (["2024-01-31", "25.02.2024"], "written in one way"),
        (["male", "male", "Male"], "'Male' in line 4 and 'male'"),
    ],
)
def test_a_column_that_was_hardly_meant_as_text_gets_a_warning(read, cells, message):
    content = "a,b\n" + "".join(f"{cell},1\n" for cell in cells)
    with pytest.warns(UserWarning, match=message):
        assert read(content)["a"].tolist() == cells
    assert read(content, as_text="a")["a"].tolist() == cells


@pytest.mark.parametrize(
    "dates",
    [
        ("2024-01-02", "2024-03-25 14:30"),
        ("02/01/2024", "25/03/2024 14:30:00"),
        ("1/2/2024", "3/25/2024 2:30 PM"),
        ("02.01.2024", "25.03.2024 14:30"),
        ("2 Jan 2024", "25 Mar 2024 14:30"),
        ("2024/01/02", "2024/03/25 14:30"),
    ],
)
def test_dates_with_one_reading_are_dates(read, dates):
    found = read("a,b\n{},1\n,2\n{},3\n".format(*dates))["a"]
    assert found.tolist() == [pd.Timestamp(2024, 1, 2), pd.NaT, pd.Timestamp(2024, 3, 25, 14, 30)]


def test_times_with_offsets_are_instants(read):
    found = read("a\n2024-01-01T01:00+01:00\n2024-01-01T00:00Z\n")["a"]
    assert found.tolist() == [pd.Timestamp(2024, 1, 1, tz="UTC")] * 2
    assert read("a\n0001-01-01T00:00+05:00\n")["a"].dtype.kind == "M"


def test_codes_and_labels_that_resemble_other_things_stay_text(read):
    columns = {
        "zip": ["02139", "10001"],
        "id": ["12345678901234567890123", "12345678901234567890124"],
        "sex": ["F", "F"],
        "pain": ["None", "-"],
        "lot": ["1_000", "2_000"],
    }
    assert read(pd.DataFrame(columns).to_csv(index=False)).to_dict("list") == columns


def test_one_column_with_decimal_commas_is_not_two(read):
    assert read("dose\n1,5\n2,25\n").to_dict("list") == {"dose": [1.5, 2.25]}


def test_na_values_add_codes_and_free_the_usual_labels(read):
    content = "land,n\nNA,-99.0\nDE,NA\n-99,3\n"
    expected = pd.DataFrame({"land": ["NA", "DE", np.nan], "n": [np.nan, np.nan, 3]})
    with pytest.warns(UserWarning, match="'NA' is read as a label in 'land'"):
        assert_frame_equal(read(content, na_values=-99), expected)
    assert_frame_equal(read(content, na_values=[], extra_na_values=-99), expected)


def test_the_marker_that_a_warning_advises_changes_no_other_column(read):
    content = "stage,bmi\nI,22.5\nNA,Unknown\nII,30.5\nI,21.5\nII,28.5\n"
    with pytest.warns(UserWarning, match="extra_na_values='Unknown'"):
        read(content)
    found = read(content, extra_na_values="Unknown")
    assert found.isna().to_numpy().tolist() == [[row == 1] * 2 for row in range(5)]
    assert found["bmi"].dtype == float


def test_none_among_counts_is_missing_with_a_warning(read):
    content = "time,nodes\n5,1\n6,None\n7,2\n"
    with pytest.warns(UserWarning, match="'nodes' has 'None' in line 3.*means 0"):
        np.testing.assert_array_equal(read(content)["nodes"], [1, np.nan, 2])
    np.testing.assert_array_equal(read(content, extra_na_values="None")["nodes"], [1, np.nan, 2])


@pytest.mark.parametrize(
    ("content", "names", "n_rows"),
    [
        ("#id,age\nA,1\nB,2\nC,3\n", ["#id", "age"], 3),
        ("# of visits,age\n1,NA\n2,2\n3,3\n", ["# of visits", "age"], 3),
        ("## note\n#id,age\nA,1\nB,2\nC,3\n", ["#id", "age"], 3),
        ("#id,arm\nA,x\nB,y\nC,z\n", ["#id", "arm"], 3),
        ("#id,age\n#a,1\n#b,2\nc,3\nd,4\n", ["#id", "age"], 4),
        ("#Id\tSex\n#STRING\tSTRING\n#1\t1\nID\tSEX\nA\tf\nB\tm\n", ["ID", "SEX"], 2),
    ],
)
def test_a_line_with_a_hash_is_the_header_only_if_no_names_follow(read, content, names, n_rows):
    found = read(content)
    assert (list(found), len(found)) == (names, n_rows)


def test_an_unnamed_first_column_or_the_one_chosen_names_the_rows(read):
    assert_frame_equal(read(EXPECTED.to_csv()), EXPECTED)
    assert_frame_equal(read(CLEAN, row_names="town"), EXPECTED.set_index("town"))


def test_other_unnamed_columns_get_a_name_and_repeated_names_stay(read):
    with pytest.warns(UserWarning, match="Column 2 .* 'V2'"):
        assert list(read("a,,a,b\n1,2,3,4\n")) == ["a", "V2", "a", "b"]


def test_a_header_alone_gives_no_rows(read):
    assert read("a,b\n").shape == (0, 2)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        (" \n,,\n", {}, "empty"),
        (bytes(range(256)), {}, "not text"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], {}, "damaged"),
        ("<html><table>", {}, "HTML"),
        ("é,b\n".encode() + b"\xe9,1\n", {}, "line 2 is not UTF-8"),
        (CLEAN, {"table": "x"}, "table does not apply to text"),
        (CLEAN, {"sep": ";;"}, "one character"),
        (CLEAN, {"encoding": "klingon"}, "name an encoding"),
        (CLEAN, {"as_text": "twon"}, "Did you mean 'town'"),
        (CLEAN, {"row_names": "twon"}, "Did you mean 'town'"),
        (CLEAN, {"header_line": 9}, "line 9 holds no names"),
        (CLEAN, {"date_format": "%d/%m/%Y"}, "no column has dates"),
    ],
)
def test_a_bad_file_or_option_is_explained(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)
