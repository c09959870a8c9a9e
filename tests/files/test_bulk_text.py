"""Arrow's parser gives the frames, warnings and errors that the reader's own does."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hardening.verdicts import EFFORT

import rfsrc as rf
from rfsrc.data.readers import delimited

N = 260
ODD_CELLS = [
    *("", " ", "NA", "None", "nan", "nAn", "inf", "-Infinity", "007", "01.5", "-01", "0x1F", "+5"),
    *("+-5", "1e", "1e5", "1e999", "1e-999", ".5", "5.", "-0", "1.2.3", "1,5", "1.234", " 7 ", "-"),
    *("9007199254740993", "99999999999999999999", "1_000", "1 000", "\u22123", "<5", "TRUE", "é"),
    *('"3.5"', '"a,b"', '"a""b"', 'a"b', '"a"b', '"open', ' "x"', '"two\nlines"', "2020-02-30"),
]
ODD_LINES = ["", "   ", "{sep}{sep}{sep}{sep}{sep}{sep}", "Note", "1{sep}2", "# comment", "```"]
OPTIONS = [{}, {}, {}, {"extra_na_values": "<5"}, {"na_values": [0]}, {"as_text": "id"}]
OPTIONS += [{"decimal": "."}, {"skip_lines": 250}, {"extra_na_values": "1,5"}]


def write_file(path, rng):
    sep, mark = [",.", "\t.", ";,"][rng.integers(3)]
    columns = {
        "id": rng.permutation(10 * N)[:N].astype(str),
        "dose": np.char.replace(rng.normal(size=N).astype(str), ".", mark),
        "age": np.char.replace(np.char.mod("%.3f", rng.uniform(20, 80, N)), ".", mark),
        "stage": rng.integers(0, 4, N).astype(str),
        "arm": rng.choice(["a", '"b"', "NA", "site 01"], N),
        "seen": (np.datetime64("2020-01-01") + rng.integers(0, 900, N)).astype(str),
        "ill": rng.choice(["TRUE", "FALSE"], N),
    }
    cells = np.array(list(columns.values()), dtype=object).T
    for _ in range(rng.integers(4)):
        cells[rng.integers(190, N), rng.choice([0, 0, 1, 1, *range(7)])] = rng.choice(ODD_CELLS)
    lines = [sep.join(each) for each in (columns, *cells)]
    if rng.random() < 0.15:
        lines.insert(rng.choice([0, 230, N + 1]), rng.choice(ODD_LINES).format(sep=sep))
    path.write_text(
        "\n".join(lines) + "\n" * rng.integers(3), "utf-8", newline=rng.choice(["\n", "\r\n"])
    )


def outcome(path, options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            found = rf.read_data(path, **options)
        except ValueError as error:
            found = str(error)
    return found, [str(each.message) for each in caught]


def test_odd_files_are_read_alike(tmp_path, monkeypatch):
    path, read_body, sheets = tmp_path / "cohort.csv", delimited.read_body, []
    monkeypatch.setattr(
        delimited, "read_body", lambda *x: sheets.append(read_body(*x)) or sheets[-1]
    )
    for seed in range(EFFORT * 60):
        write_file(path, rng := np.random.default_rng(seed))
        options = OPTIONS[rng.integers(len(OPTIONS))]
        monkeypatch.setattr(delimited, "BULK_LINES", 2 * N)
        expected, its_warnings = outcome(path, options)
        monkeypatch.setattr(delimited, "BULK_LINES", 210)
        found, own_warnings = outcome(path, options)
        assert own_warnings == its_warnings, seed
        if isinstance(expected, str):
            assert found == expected, seed
        else:
            pd.testing.assert_frame_equal(found, expected, check_exact=True, obj=f"seed {seed}")
            assert found.attrs == expected.attrs
    assert sum(bool(each and each.samples) for each in sheets) > 20


def test_a_padded_marker_and_a_last_open_quote_are_noticed(tmp_path):
    path, rows = tmp_path / "cohort.csv", "age; dose; arm\n" + "28; 3,5; a\n" * 1010
    path.write_text(rows + "28; -99,9; a\n")
    assert np.isnan(rf.read_data(path, extra_na_values="-99,9")["dose"].iloc[-1])
    path.write_text(rows + '28;3,5;"open\n')
    with pytest.raises(ValueError, match="line 1012 seems to open a quote"):
        rf.read_data(path)


def test_a_long_file_keeps_every_digit_and_loses_its_totals(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(2500, 3)), columns=list("abc"))
    frame.insert(0, "site", "north")
    pd.concat([frame, pd.DataFrame([["Total", *frame.sum()[1:]]], columns=frame.columns)]).to_csv(
        tmp_path / "long.csv", index=False
    )
    with pytest.warns(UserWarning, match="Line 2502 holds the totals"):
        found = rf.read_data(tmp_path / "long.csv")
    pd.testing.assert_frame_equal(found, frame, check_exact=True)
