"""Numbers and dates that reach a fit as a factor, from a file or in a frame."""

import numpy as np
import pandas as pd
import pytest

import rfsrc as rf

N = 60
PADDED = [f"{2 * i + 1:03d}" for i in range(N)]
A_THIRD_UNKNOWN = ["refused" if i % 3 == 1 else f"{1.3 * i:.1f}" for i in range(N)]
DATES = pd.date_range("2020-01-01", periods=N)


def fit(x, formula="y ~ x"):
    return rf.rfsrc(formula, pd.DataFrame({"y": np.arange(N), "x": x}), ntree=2, seed=1)


@pytest.mark.parametrize("dtype", [object, "category"])
@pytest.mark.parametrize(
    ("values", "message"),
    [
        (PADDED, "numbers as text, such as '001'"),
        ([str(i) for i in range(N)], "numbers as text"),
        (A_THIRD_UNKNOWN, "mostly numbers, but also holds 'refused'"),
        (DATES.strftime("%Y-%m-%d"), "dates as labels, such as '2020-01-01'"),
        (DATES.strftime("%d/%m/%Y"), "dates as labels"),
    ],
)
def test_a_fit_warns_once_of_levels_that_are_mostly_numbers_or_dates(values, message, dtype):
    column = pd.Series(values, dtype=dtype)
    with pytest.warns(UserWarning, match=rf"'x' .*{message}.*factor\(x\)") as caught:
        grown = fit(column)
    assert len(caught) == 1
    assert fit(grown.xvar["x"], "y ~ factor(x)").xvar.iloc[:, 0].nunique() == column.nunique()
    rf.rfsrc("y ~ x", grown.xvar.assign(y=np.arange(N)), ntree=2, seed=1)


DELIBERATE = {
    "stages": pd.Categorical(["1", "2", "3", "4"] * 15),
    "stages as text": ["1", "2", "3", "4"] * 15,
    "stages or unknown": ["1", "2", "Unknown"] * 20,
    "indicator": pd.Categorical([0, 1] * 30),
    "doses": pd.Categorical([0.5, 1, 2.5] * 20),
    "sites": pd.Categorical(np.arange(N) % 30),
    "sites from R": pd.Categorical(np.arange(N).astype(str), [str(i) for i in range(N)]),
    "ordered": pd.Categorical(PADDED, ordered=True),
    "mostly unused": pd.Categorical(PADDED[:3] * 20, PADDED),
    "bands": [f"{5 * (i % 15)}-{5 * (i % 15) + 4}" for i in range(N)],
}


@pytest.mark.parametrize("name", DELIBERATE)
def test_a_deliberate_factor_gets_no_warning(name):
    assert fit(DELIBERATE[name]).xvar["x"].dtype == "category"


def test_padded_numbers_in_a_file_get_the_warning_unless_they_are_text_on_purpose(tmp_path):
    path = tmp_path / "sizes.csv"
    pd.DataFrame({"y": np.arange(N), "size": PADDED}).to_csv(path, index=False)
    with pytest.warns(UserWarning, match="'size' holds numbers as text"):
        rf.rfsrc("y ~ .", path, ntree=2)
    rf.rfsrc("y ~ .", rf.read_data(path, as_text="size"), ntree=2)
