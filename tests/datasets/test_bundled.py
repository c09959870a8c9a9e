"""The tables that ship with the package."""

import shutil

import pytest

from rfsrc import datasets
from rfsrc.datasets import _catalogue

# Rows, numeric columns, their total and their missing cells, measured in R.
# pbc and veteran were measured on randomForestSRC's own tables.
MEASURED_IN_R = {
    "airquality": (153, 6, 48960.5, 44),
    "heart": (172, 8, 46756.71321013, 0),
    "iris": (150, 4, 2078.7, 0),
    "mgus2": (1384, 7, 2995514.6, 54),
    "mtcars": (32, 11, 13942.202, 0),
    "pbc": (418, 19, 9490222.81, 1033),
    "veteran": (137, 8, 34930, 0),
}


@pytest.mark.parametrize("name", MEASURED_IN_R)
def test_a_table_has_the_size_total_and_gaps_that_it_has_in_r(name):
    rows, columns, total, missing = MEASURED_IN_R[name]
    numbers = datasets.load(name).select_dtypes("number")
    assert numbers.shape == (rows, columns)
    assert numbers.sum().sum() == pytest.approx(total, rel=1e-12)
    assert numbers.isna().sum().sum() == missing


def test_names_lists_every_data_set():
    assert datasets.names() == [*MEASURED_IN_R, "wihs"]


def test_pbc_has_the_columns_and_coding_of_randomforestsrc():
    pbc = datasets.load("pbc")
    assert " ".join(pbc.columns) == (
        "days status treatment age sex ascites hepatom spiders edema bili chol albumin copper "
        "alk sgot trig platelet prothrombin stage"
    )
    assert pbc.loc[0, ["days", "status", "age", "sex"]].tolist() == [400, 1, 21464, 1]
    assert pbc["status"].value_counts().to_dict() == {0: 257, 1: 161}


def test_veteran_codes_its_cell_types_from_one_to_four():
    assert sorted(datasets.load("veteran")["celltype"].unique()) == [1, 2, 3, 4]


def test_iris_species_is_categorical():
    species = datasets.load("iris")["Species"]
    assert species.cat.categories.tolist() == ["setosa", "versicolor", "virginica"]


def test_mtcars_is_indexed_by_car():
    assert datasets.load("mtcars").loc["Mazda RX4 Wag", "wt"] == 2.875


def test_mgus2_has_competing_events_and_only_baseline_predictors():
    mgus2 = datasets.load("mgus2")
    assert " ".join(mgus2.columns) == "time status age sex dxyr hgb creat mspike"
    assert mgus2["status"].value_counts().to_dict() == {0: 409, 1: 115, 2: 860}
    assert mgus2["sex"].cat.categories.tolist() == ["F", "M"]


def test_changing_a_table_does_not_change_the_next_load():
    first = datasets.load("veteran")
    first.loc[0, "time"] = -1
    assert datasets.load("veteran").loc[0, "time"] == 72


def test_installed_tables_are_read_without_a_checkout(tmp_path, monkeypatch):
    shutil.copy(_catalogue._CHECKOUT_TABLES / "iris.csv", tmp_path)
    monkeypatch.setattr(_catalogue, "_INSTALLED_TABLES", tmp_path)
    monkeypatch.setattr(_catalogue, "_CHECKOUT_TABLES", tmp_path / "absent")
    assert len(datasets.load("iris")) == 150


@pytest.mark.parametrize("name", ["PBC", "../pbc", "", None])
def test_an_unknown_name_is_an_error_that_lists_the_choices(name):
    with pytest.raises(ValueError, match=rf"no data set {name!r}.*pbc, veteran, wihs"):
        datasets.load(name)
