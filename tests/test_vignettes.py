"""Each vignette runs as a script, draws its figures, and bears out what its prose says."""

import runpy
import socket
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib import pyplot
from support import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::UserWarning")]

VIGNETTES = ROOT / "vignettes"
SHARED_DATA = ROOT.parent / "shared" / "data"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a vignette in an empty folder, off the network, and returns its variables."""
    connect = socket.socket.connect

    def connect_locally(self, address):
        assert address[0] == "127.0.0.1", f"{address} is not on this machine"
        return connect(self, address)

    def draw():
        pyplot.gcf().draw_without_rendering()
        pyplot.close()

    monkeypatch.setattr(socket.socket, "connect", connect_locally)
    monkeypatch.setattr(pyplot, "show", draw)
    monkeypatch.setenv("RFSRC_DATA", str(SHARED_DATA))
    monkeypatch.setenv("RFSRC_EXAMPLES", str(ROOT / "docs" / "data"))
    monkeypatch.chdir(tmp_path)
    yield lambda name: SimpleNamespace(**runpy.run_path(str(VIGNETTES / f"{name}.py")))
    assert list(tmp_path.iterdir()) == []
    assert pyplot.get_fignums() == []


def leaders(values, count):
    return list(values.nlargest(count).index)


def test_every_vignette_has_a_test():
    tests = [name for name in globals() if name.startswith("test_")]
    for path in VIGNETTES.glob("*.py"):
        assert any(name.startswith(f"test_{path.stem}_") for name in tests), path.name


def test_getting_started_sorts_new_patients_by_risk(run):
    found = run("getting_started")
    groups = found.groups.groupby(found.risk, observed=True).mean()
    assert groups["5 years"].is_monotonic_decreasing
    assert groups["died"].is_monotonic_increasing


def test_calculator_validates_the_forest_from_r_and_writes_its_page(run):
    found = run("calculator")
    assert (found.result.scores.query("measure == 'auc'")["lower"] > 0.5).all()
    assert "Risk of death by 3 years" in found.page


def test_validation_finds_no_difference_from_cox_and_writes_a_report(run):
    found = run("validation")
    auc = found.result.contrasts.query("measure == 'auc'")
    assert (auc["lower"] < 0).all() and (auc["upper"] > 0).all()
    assert found.result.scores.query("measure == 'auc'")["estimate"].min() > 0.75
    curves = found.groups.frames["risk_groups"].query("time <= 1826")
    assert curves.groupby("group", sort=False)["estimate"].last().is_monotonic_decreasing
    assert "Liver disease: death within five years" in found.page


def test_survival_finds_a_fading_effect_and_matches_cox(run):
    found = run("survival")
    assert leaders(found.lung.importance, 2) == ["karno", "celltype"]
    assert found.hazard_ratio.loc[:60].min() > 1.5 * found.hazard_ratio.loc[180:].max()
    groups = found.calibration
    near = (groups["observed"] - groups["predicted"]).abs() < 2 * groups["se"]
    assert near.tolist() == [True, False, True, True, True]
    assert groups["events"].iloc[1] == 0
    scores = found.concordance
    assert abs(scores["forest"].mean() - scores["Cox"].mean()) < scores.sem().min()


def test_competing_risks_shows_the_bias_of_censoring_deaths(run):
    found = run("competing_risks")
    assert found.fit.error[1] < 0.5 < found.harrell[1]
    assert leaders(found.fit.importance[1], 2) == ["age", "mspike"]
    assert leaders(found.fit.importance[2], 1) == ["age"]
    excess = found.by_age["death as censoring"] - found.by_age["death as a competing risk"]
    assert excess.min() > 0
    assert excess.argmax() == len(excess) - 1
    by_age_and_spike = found.prediction.cif[:, -1, 0].reshape(2, 2)
    assert (np.diff(by_age_and_spike, axis=0) < 0).all()
    assert (np.diff(by_age_and_spike, axis=1) > 0).all()
    assert hasattr(found, "drivers") == (SHARED_DATA / "wihs.rda").is_file()


def test_importance_tells_signal_from_noise(run):
    found = run("importance")
    assert found.intervals["signif"].tolist() == [True] * 5 + [False] * 5
    assert found.intervals["lower"]["x2"] < found.intervals["upper"]["x1"]
    alone = found.fit.importance["x4"]
    assert found.shared[["x4", "twin"]].max() < 0.75 * alone < found.shared["both"]
    assert list(found.liver_intervals.query("signif").index) == ["bili"]
    assert found.depths.minimal_depth.idxmin() == "bili"


def test_missing_data_gains_from_incomplete_rows(run):
    found = run("missing_data")
    assert max(found.errors, key=found.errors.get) == "na.omit"
    assert found.informative["na.mia"] < found.informative["na.impute"] / 2
    assert (found.rmse.idxmax(axis=1) == "column mean").all()


def test_multivariate_loses_little_by_sharing_splits(run):
    found = run("multivariate")
    assert (found.errors["together"] < 1.05 * found.errors["apart"]).all()
    for _, importance in found.importance.items():
        assert set(leaders(importance, 3)) == {"bili", "prothrombin", "albumin"}
    cluster = found.agreement.idxmax(axis=1)
    assert cluster["setosa"] != cluster["versicolor"] == cluster["virginica"]


def test_causal_forests_undo_the_confounding(run):
    found = run("causal_forests")
    truth, margin = found.true_effect(found.X).mean(), 1.96 * found.average.std_err
    assert found.difference < truth / 2
    assert abs(found.average.estimate - truth) < margin
    assert ((found.calibration.estimate - 1).abs() < 1.96 * found.calibration.std_err).all()
    assert found.projection.p_value.drop("(Intercept)").lt(0.05).tolist() == [True, False, False]
    assert found.effect.iloc[0] < 0.5 < 1.5 < found.effect.iloc[-1]
    assert found.importance.drop("marker").abs().max() < 0.1 * found.importance["marker"]
    gains = found.value.differences
    assert gains.lower.iloc[0] < found.true_gain < gains.upper.iloc[0]
    assert gains.lower.min() > abs(gains.estimate.diff().iloc[1])
    assert found.qini.estimate[0.5] > 0.7 * found.qini.estimate[1]


def test_custom_rule_sees_a_change_of_spread(run):
    found = run("custom_rule")
    assert found.at_root["mse"] < 0.1
    assert found.at_root["custom2"] > 0.9
    assert found.misses["custom2"] < found.misses["mse"] / 2


def test_boosting_overtakes_the_forest(run):
    found = run("boosting")
    last = found.errors.iloc[-1]
    assert 1 < last["6 leaves"] < last["2 leaves"] < found.forest_error


def test_optimal_tree_goes_over_half_way_to_the_forest(run):
    gains = run("optimal_tree").means - [0.5, 0]
    assert (gains.loc["forest"] / 2 < gains.loc["depth 1"]).all()
    assert (gains.loc[["depth 1", "depth 3", "forest"]].diff().dropna() > 0).all(axis=None)


def test_time_varying_removes_the_immortal_time(run):
    found = run("time_varying")
    assert found.naive.importance.idxmax() == found.fit.importance.idxmin() == "transplant"
    gap = found.along.diff().iloc[1].abs()
    assert gap.loc[:30].max() < 1e-12
    assert gap.max() < found.fixed.diff().iloc[1][365] / 4
    assert found.outlook.iloc[0].is_monotonic_increasing


def test_cluster_grows_the_same_forest(run):
    found = run("cluster")
    assert found.spread.survival_oob.equals(found.local.survival_oob)
    assert found.spread.importance.equals(found.local.importance)
    assert found.merged[-1].error < np.mean([fit.error for fit in found.pieces])
