import pytest
from pandas.testing import assert_series_equal
from support import ROOT

import rfsrc as rf
from rfsrc.data import frames

VETERAN = ROOT / "datasets" / "veteran.csv"
SURVIVAL = "Surv(time, status) ~ ."
FEW = {"ntree": 5, "seed": 1}


def grown():
    return rf.rfsrc(SURVIVAL, rf.datasets.load("veteran"), **FEW)


@pytest.mark.parametrize("path", [VETERAN, str(VETERAN)])
def test_a_path_gives_the_results_of_its_frame(path):
    fit = rf.rfsrc(SURVIVAL, path, **FEW)
    assert_series_equal(fit.predicted_oob, grown().predicted_oob)
    assert_series_equal(fit.predict(path).predicted, grown().predicted)


CALLS = {
    "rfsrc": lambda path: rf.rfsrc(SURVIVAL, path, case_wt="age", **FEW),
    "predict": lambda path: rf.predict(grown(), path),
    "vimp": lambda path: rf.vimp(grown(), newdata=path),
    "rfsrc_fast": lambda path: rf.rfsrc_fast(SURVIVAL, path, **FEW),
    "impute": lambda path: rf.impute(data=path, **FEW),
    "imputer": lambda path: rf.impute_learn(
        data=rf.datasets.load("veteran"), target_mode="all", **FEW
    ).predict(path),
    "imbalanced": lambda path: rf.imbalanced("factor(status) ~ .", path, **FEW),
    "quantreg": lambda path: rf.quantreg("age ~ .", path, **FEW),
    "var_select": lambda path: rf.var_select(SURVIVAL, path, **FEW),
    "holdout_vimp": lambda path: rf.holdout_vimp(SURVIVAL, path, ntree=200, seed=1),
    "tune": lambda path: rf.tune(SURVIVAL, path, ntree_try=5, seed=1),
    "tune_nodesize": lambda path: rf.tune_nodesize(SURVIVAL, path, ntree_try=5, seed=1),
    "sid_clustering": lambda path: rf.sid_clustering(path, **FEW),
    "unsupervised clustering": lambda path: rf.sid_clustering(path, method="unsupv", **FEW),
    "optimal": lambda path: rf.optimal_survival_tree(SURVIVAL, path, max_depth=1),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_call_reads_its_file_once(monkeypatch, name):
    reads = []
    monkeypatch.setattr(frames, "read_data", lambda path: reads.append(path) or rf.read_data(path))
    CALLS[name](VETERAN)
    assert reads == [VETERAN]


@pytest.fixture
def stray_text(tmp_path):
    """The veterans' file, with a bound in place of one diagnosis time."""
    table = rf.datasets.load("veteran").astype({"diagtime": str})
    table.loc[3, "diagtime"] = "<1"
    table.to_csv(tmp_path / "stray.csv", index=False)
    return tmp_path / "stray.csv"


@pytest.mark.parametrize("name", sorted(CALLS.keys() - {"predict", "vimp", "imputer"}))
def test_text_among_a_files_numbers_gets_one_warning(stray_text, name):
    with pytest.warns(UserWarning, match="'diagtime' has '<1' in line 5") as caught:
        CALLS[name](stray_text)
    assert len(caught) == 1


def test_a_fit_warns_only_of_text_that_the_reader_was_not_told_to_keep(stray_text):
    table = rf.read_data(stray_text, as_text="diagtime")
    with pytest.warns(UserWarning, match="'later' is mostly numbers") as caught:
        rf.rfsrc(SURVIVAL, table.iloc[1:].assign(later=table["diagtime"]), **FEW)
    assert len(caught) == 1


@pytest.mark.parametrize("name", sorted(CALLS.keys() - {"predict", "vimp", "imputer"}))
def test_no_inner_fit_warns_of_codes_that_are_text_on_purpose(tmp_path, name):
    table = rf.datasets.load("veteran")
    table.assign(site=[f"{i % 12:03d}" for i in table.index]).to_csv(
        tmp_path / "a.csv", index=False
    )
    assert CALLS[name](rf.read_data(tmp_path / "a.csv", as_text="site")) is not None


def test_an_absent_file_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"nowhere\.csv"):
        rf.rfsrc("y ~ .", tmp_path / "nowhere.csv")
