"""Each limit of docs/limits.md is the one in force, and past it the refusal is clear."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from support import ROOT, grow, simulate

import rfsrc as rf
from rfsrc import limits
from rfsrc.utils import archive

FITTERS = {
    "rfsrc": lambda formula, data: rf.rfsrc(formula, data, 1, nodedepth=1, perf_type="none"),
    "optimal": rf.optimal_survival_tree,
    "grf": lambda _, data: rf.grf.regression_forest(data.iloc[:, :1], data.iloc[:, 1]),
    "impute": lambda _, data: rf.impute(data=data),
    "impute_learn": lambda _, data: rf.impute_learn(data=data),
    "sid_clustering": lambda _, data: rf.sid_clustering(data),
}
stump = FITTERS["rfsrc"]


def zeros(n_rows, n_columns):
    """A frame that takes no memory."""
    return pd.DataFrame(np.broadcast_to(0.0, (n_rows, n_columns)), copy=False)


def all_different(count):
    numbers = np.arange(count)
    return pd.DataFrame({"x": numbers + 0.5, "code": numbers + 1, "f": pd.Categorical(numbers)})


def test_the_manual_states_each_limit():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    stated = [value for name, value in vars(limits).items() if name.isupper()]
    for value in (*stated, archive.LONGEST_DOCUMENT):
        assert f"| {value:,}".replace("e+", "e") + " " in page


@pytest.mark.parametrize("name", ["rfsrc", "optimal", "sid_clustering"])
def test_too_many_rows_or_columns_are_refused_before_any_is_read(name):
    with pytest.raises(ValueError, match="1,000,000,001 rows, and the limit is 1,000,000,000"):
        FITTERS[name]("y ~ .", zeros(limits.MOST_ROWS + 1, 2))
    with pytest.raises(ValueError, match="2,000,001 columns, and the limit is 2,000,000"):
        FITTERS[name]("y ~ .", zeros(2, limits.MOST_COLUMNS + 1))


@pytest.mark.parametrize(
    ("formula", "most", "things"),
    [
        ("x ~ f", limits.MOST_LEVELS, "levels"),
        ("f ~ x", limits.MOST_CLASSES, "classes"),
        ("Surv(x, code) ~ f", limits.MOST_CAUSES, "causes"),
    ],
)
def test_levels_classes_and_causes_work_at_their_limit_and_not_beyond(formula, most, things):
    assert stump(formula, all_different(most)).leaf_count.tolist() == [2]
    with pytest.raises(ValueError, match=f"has {most + 1:,} {things}, and the limit is {most:,}"):
        stump(formula, all_different(most + 1))


@pytest.mark.parametrize("name", FITTERS)
@pytest.mark.parametrize("sign", [1, -1])
def test_an_outcome_that_would_overflow_is_refused_by_name(name, sign):
    data = simulate()[["smooth", "time", "status"]]
    data.loc["row7", "time"] = sign * 2e60
    with pytest.raises(ValueError, match=r"('time'|Y) holds a value of size 2e\+60.*Rescale"):
        FITTERS[name]("Surv(time, status) ~ .", data)


def test_such_an_outcome_is_refused_in_new_rows_too():
    with pytest.raises(ValueError, match="'y' holds a value of size"):
        grow("regr").predict(simulate().assign(y=1e200))


def test_a_predictor_may_be_far_larger_than_an_outcome():
    data = simulate()
    scaled = grow("regr", data.assign(smooth=data["smooth"] * 2.0**990))
    assert scaled.error == grow("regr", data).error
    with pytest.raises(ValueError, match=r"'smooth' holds a value of size 1e\+301"):
        grow("regr", data.assign(smooth=1e301))


@pytest.mark.parametrize(
    ("member", "error", "message"),
    [
        ("trees/values.npy", MemoryError, "The unpacked model would take 1,125,899.9 GB"),
        ("model.json", ValueError, "model.json is too long"),
    ],
)
def test_a_model_too_large_to_unpack_is_refused_from_its_stated_size(
    member, error, message, tmp_path
):
    rf.save(grow("regr"), tmp_path / "model")
    with zipfile.ZipFile(tmp_path / "model", "a") as zipped:
        zipped.getinfo(member).file_size = 2**50
        zipped.comment = zipped.comment  # makes it write the directory again
    with (tmp_path / "model").open("r+b") as file:
        file.write(archive._digest(file))
    with pytest.raises(error, match=message):
        rf.load(tmp_path / "model")


def test_a_model_that_would_not_open_again_is_not_saved(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "LONGEST_DOCUMENT", 3000)
    with pytest.raises(ValueError, match=r"row labels take .* holds 3,000.*reset_index"):
        rf.save(grow("regr", simulate(500)), tmp_path / "model")
    assert not list(tmp_path.iterdir())
    rf.save(grow("regr", simulate(500).reset_index(drop=True)), tmp_path / "model")
    assert rf.load(tmp_path / "model").n == 500


def test_concordance_takes_times_and_weights_of_any_size():
    largest = np.finfo(float).max
    times, weights = [largest / 2, largest, np.nan], [1e300, 1e300, 1]
    assert rf.get_cindex(times, [1, 0, 1], [2, 1, 0], weights) == 0
