"""A fit from R serves wherever a fit does."""

import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from from_r.r_files import loaded, path_of, table
from support import ROOT, assert_close

import rfsrc as rf
from rfsrc.cli import main

TRIAL, PATIENTS = ROOT / "docs/data/trial-forest.rds", ROOT / "docs/data/trial-patients.csv"


@pytest.fixture(scope="module")
def trial():
    return rf.load(TRIAL)


def test_inspection_finds_the_simulated_effects(trial):
    assert type(trial) is rf.Fit
    assert rf.vimp(trial, seed=1).importance.idxmax() == "stage"
    effect = rf.get_partial_plot_data(rf.partial(trial, "stage"))
    assert effect.iloc[:, -1].is_monotonic_increasing
    scores = rf.validate(trial, rf.read_data(PATIENTS), times=[730]).scores
    assert scores.set_index("measure").loc["auc", "lower"] > 0.5


def test_importance_that_needs_no_draws_is_rs(trial):
    assert_close(rf.vimp(trial, importance="anti").importance, trial.importance)


def test_shap_values_start_from_the_mean_of_the_cases_in_bag():
    fit, new = loaded("regression"), table("new")
    explained = rf.shap_values(fit, new)
    inbag = fit.predict(membership=True).inbag
    assert_close(explained.base_values, np.mean(fit.yvar.to_numpy() @ inbag / inbag.sum(axis=0)))
    assert_close(explained.base_values + explained.values.sum(axis=1), fit.predict(new).predicted)


def test_a_missing_value_goes_each_way_as_often_as_the_cases_did(trial):
    unknown = pd.DataFrame(np.nan, range(1), trial.xvar_names).astype({"sex": object})
    draws = [trial.predict(unknown, na_action="na.random", seed=k).predicted[0] for k in range(30)]
    error = np.std(draws) / np.sqrt(len(draws))
    assert abs(np.mean(draws) - rf.shap_values(trial, trial.xvar[:1]).base_values[0]) < 4 * error


def test_added_trees_leave_rs_as_they_were(trial):
    larger = rf.add_trees(trial, 5)
    assert larger.ntree == 55
    assert_close(larger.predict(get_tree=range(50)).survival_oob, trial.survival_oob)
    with pytest.raises(ValueError, match="same seed"):
        rf.merge_forests(trial, rf.load(TRIAL))


def test_an_anonymous_fit_stays_so():
    fit = loaded("anonymous")
    assert fit.xvar is None
    assert fit.yvar is None
    with pytest.raises(ValueError, match="anonymous"):
        rf.add_trees(fit, 1)


@pytest.mark.parametrize(("name", "version"), [("survival", 1), ("anonymous", 1), ("imputed", 2)])
def test_only_results_that_cannot_be_recomputed_need_the_newer_format(name, version, tmp_path):
    fit = pickle.loads(pickle.dumps(loaded(name)))
    rf.save(fit, tmp_path / "first")
    rf.save(rf.load(tmp_path / "first"), tmp_path / "second")
    assert_close(rf.load(tmp_path / "second").predicted_oob, fit.predicted_oob)
    with zipfile.ZipFile(tmp_path / "second") as file:
        assert json.loads(file.read("model.json"))["version"] == version


def test_a_released_file_keeps_rs_results_for_incomplete_rows():
    fit = rf.load(ROOT / "tests/models/version-2/from-r.rfsrc")
    assert_close(fit.survival_oob, loaded("imputed").survival_oob)


def test_the_command_line_predicts_from_rs_files(trial, tmp_path, capsys):
    output = tmp_path / "risks.csv"
    assert main(["predict", str(TRIAL), str(PATIENTS), "--times", "730", "-o", str(output)]) == 0
    expected = trial.predict(rf.read_data(PATIENTS), times=[730]).survival
    assert_close(pd.read_csv(output)[["survival.730"]], expected)

    line = ["predict", str(path_of()), str(path_of()), "--table", "new", "-o", str(output)]
    assert main(line) == 1
    assert "--name 'fits$regression'" in capsys.readouterr().err.replace('"', "'")
    assert main([*line, "--name", "fits$regression"]) == 0
    expected = loaded("regression").predict(table("new")).predicted
    assert_close(pd.read_csv(output)["predicted"], expected)
    assert main(["validate", *line[1:], "--name", "fits$regression"]) == 0
