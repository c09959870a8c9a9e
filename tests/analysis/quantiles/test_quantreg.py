"""Quantile regression forests, their helpers and their plot."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import (
    FORMULAS,
    assert_close,
    assert_same_trees,
    assert_within,
    exact_case,
    exact_rows,
    grow,
    simulate,
    with_holes,
)

import rfsrc as rf

HERE = Path(__file__).parent
IN_R = json.loads((HERE / "quantiles_in_r.json").read_text())
METHODS = ["local", "forest", "gk"]
PROB = [0.1231, 0.5017, 0.9043]
DATA = simulate(120)


def fit_quantiles(family="regr", data=DATA, **options):
    return rf.quantreg(FORMULAS[family], data, **{"ntree": 30, "seed": 1} | options)


@pytest.mark.parametrize("case", ["local", "forest", "local new rows", "forest new rows"])
def test_the_same_forest_gives_the_same_distributions_as_in_r(case):
    options = {"method": case.split()[0], "prob": PROB, "maxn": 12, "oob": False}
    newdata = exact_rows("test") if "new" in case else None
    result = rf.quantreg(object=exact_case("mse")[0](), newdata=newdata, **options)
    ours, expected = result.quantreg, IN_R[case]
    assert_close(ours.yunq, IN_R["yunq"])
    assert_close(ours.cdf[:6], expected["cdf"])
    assert_close(rf.get_quantile_crps(result)["crps"], expected["crps"])
    raw = rf.get_quantile_crps(result, subset=range(10), standardize=False)
    assert_close(raw["crps"][1:], expected["raw_crps"][1:])

    rounded_down = ours.yunq[(np.searchsorted(ours.yunq, ours.quantiles[:6]) - 1).clip(0)]
    assert_close(rounded_down, expected["quantiles"])
    whole = np.isclose(ours.cdf.iloc[:6, -1], 1)  # R drops the chance of a larger value
    assert whole.sum() >= 3
    for name in ("mean", "std"):
        assert_close(rf.get_quantile_stat(result)[name][:6][whole], np.array(expected[name])[whole])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_the_crps_agrees_with_r_across_seeds(load, method):
    data, values = load("airquality"), []
    for seed in range(1, 6):
        fit = rf.quantreg("Ozone ~ .", data, ntree=100, method=method, seed=seed)
        values.append([rf.get_quantile_crps(fit)["crps"].iloc[-1]])
        if method == "gk":
            values[-1] += rf.get_quantile(fit, [0.1, 0.5, 0.9]).mean().tolist()
    assert_within(values, IN_R["across_seeds"][method])


@pytest.mark.parametrize("method", METHODS)
def test_out_of_bag_quantiles_are_those_of_the_weighted_sample(method, monkeypatch):
    monkeypatch.setattr(rf.utils.memory, "_CELLS_A_CHUNK", 150)
    fit = fit_quantiles(method=method, prob=PROB, membership=True, forest_wt="oob")
    y, centres, leaves = fit.yvar.to_numpy(), fit.predicted_oob.to_numpy(), fit.membership
    mates = (leaves[:, None] == leaves) & (fit.inbag == 0)[:, None] & (fit.inbag > 0)
    weights = {"local": np.ones((120, 120)), "forest": fit.forest_wt, "gk": mates.sum(axis=2)}
    for row, own in enumerate(np.array(weights[method])):
        sample = y if method == "gk" else centres[row] + y - centres
        shares = (sample[:, None] >= sample) @ own / own.sum()
        expected = [sample[shares >= level].min() for level in PROB]
        assert_close(fit.quantreg.quantiles.iloc[row], np.clip(expected, y.min(), y.max()))


@pytest.mark.parametrize("method", ["forest", "gk"])
def test_repeated_draws_and_sample_weights_count_in_a_new_rows_cdf(method):
    weights, new = np.resize([0, 0.3, 1, 2.5], 120), simulate(15, 3)
    fit = fit_quantiles(method=method, samptype="swr", sample_weights=weights, membership=True)
    found = fit.predict(new, membership=True)
    mates = (found.membership[:, None] == fit.membership) * weights[:, None]  # row x donor x tree
    if method == "gk":
        shares, samples = mates * (fit.inbag > 0), np.tile(fit.yvar, (15, 1))
    else:
        shares = mates * fit.inbag / (mates * fit.inbag).sum(axis=1, keepdims=True)
        samples = np.add.outer(*map(np.array, (found.predicted, fit.yvar - fit.predicted_oob)))
    for own, sample, cdf in zip(
        shares.sum(axis=2), samples, found.quantreg.cdf.values, strict=True
    ):
        assert_close(cdf, (found.quantreg.yunq[:, None] >= sample) @ own / own.sum())


def test_weighted_intervals_follow_a_spread_that_varies():
    rng = np.random.default_rng(0)
    x = rng.random(1600)
    data = pd.DataFrame({"x": x, "y": rng.normal(5 * x, 0.2 + 2 * x)})
    fit = rf.quantreg("y ~ x", data[:800], ntree=40, nodesize=50, method="forest", seed=1)
    low, high = rf.get_quantile(rf.quantreg(object=fit, newdata=data[800:]), [0.1, 0.9]).T.values
    covered = data["y"][800:].between(low, high).groupby(x[800:] > 0.5).mean()
    np.testing.assert_allclose(covered, 0.8, atol=0.07)


def test_a_certain_outcome_is_its_own_median():
    data = pd.DataFrame({"x": [1, 2, 3] * 30, "y": [10, 20, 30] * 30})
    stats = rf.get_quantile_stat(rf.quantreg("y ~ x", data, ntree=30, splitrule="mse", seed=1))
    assert_close(stats, np.column_stack([data["y"], data["y"], np.zeros(90)]))


def graded(values, n=600):
    rng = np.random.default_rng(0)
    x = rng.normal(size=n)
    steps = (2 + 0.7 * x + rng.normal(0, 0.6, n)).round().clip(0, 4).astype(int)
    return pd.DataFrame({"x": x, "y": np.array(values)[steps]})


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("grades", [[4, 5, 6, 7, 8], [0, 10, 20, 50, 60], [1, 1.5, 2, 2.5, 3]])
def test_the_density_of_grades_is_centred_on_the_outcome(method, grades):
    data = graded(grades)
    fit = rf.quantreg("y ~ x", data, ntree=30, nodesize=30, method=method, seed=1)
    for result in (fit, fit.predict(data)):
        mean = rf.get_quantile_stat(result)["mean"]
        assert_close(mean, result.quantreg.density @ grades)
        assert mean.mean() == pytest.approx(data["y"].mean(), abs=0.1 * data["y"].std())


@pytest.mark.parametrize("maxn", [1000, 3])
def test_a_grade_has_the_mass_that_is_nearest_to_it_and_the_crps_follows(maxn):
    data, grades = graded([0, 1, 2, 5, 6], 120), np.array([0, 1, 2, 5, 6])
    fit = rf.quantreg("y ~ x", data, ntree=30, maxn=maxn, prob=PROB, seed=1)
    centres, y, ours = fit.predicted_oob.to_numpy(), data["y"].to_numpy(), fit.quantreg

    def nearest(values):
        return grades[np.abs(values[..., None] - grades).argmin(axis=-1)]

    cdf = (nearest(np.add.outer(centres, y - centres))[..., None] <= ours.yunq).mean(axis=1)
    assert_close(ours.cdf, cdf)
    brier = (((y[:, None] <= ours.yunq) - cdf) ** 2).mean(axis=0)
    area = np.diff(ours.yunq) @ (brier[1:] + brier[:-1]) / 2
    assert_close(rf.get_quantile_crps(fit, standardize=False)["crps"].iloc[-1], area)
    assert_close(rf.plot_quantreg(fit).frames["crps"]["crps"].iloc[-1], area / 6)
    if maxn > 5:
        of_density = grades[(ours.density.cumsum(axis=1).to_numpy()[..., None] < PROB).sum(axis=1)]
        np.testing.assert_array_equal(nearest(ours.quantiles.to_numpy()), of_density)


def test_moments_move_with_the_outcome():
    fits = [fit_quantiles(data=DATA.assign(y=DATA["y"] + shift), ntree=60) for shift in (0, 1000)]
    plain, moved = map(rf.get_quantile_stat, fits)
    np.testing.assert_allclose(moved - plain, [[1000, 1000, 0]] * 120, atol=1e-2)
    assert_close(fits[1].quantreg.density.sum(axis=1), 1)


def test_any_level_can_be_read_whatever_the_fit_was_grown_with():
    fit = fit_quantiles(prob=[0.5], splitrule="mse")
    asked = rf.get_quantile(fit, [0.975, 0.025])
    assert list(asked) == ["q.2.5", "q.97.5"]
    assert asked.equals(rf.quantreg(object=fit, prob=[0.025, 0.975]).quantreg.quantiles)


def test_the_default_rule_splits_for_the_levels_asked_for():
    assert_same_trees(
        fit_quantiles(prob=PROB, ntree=20),
        grow("regr", DATA, splitrule="la.quantile.regr", prob=PROB),
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_new_row_gets_the_same_quantiles_alone_or_in_a_batch(method):
    fit, new = fit_quantiles(method=method), with_holes(simulate(20, 5), 0.1).drop(columns="y")
    batch, alone = (
        rf.quantreg(object=fit, newdata=rows, na_action="na.random") for rows in (new, new[7:8])
    )
    assert batch.method == method
    assert_close(rf.get_quantile(alone), rf.get_quantile(batch)[7:8])
    with pytest.raises(ValueError, match="needs the outcome"):
        rf.get_quantile_crps(batch)


def test_some_of_the_trees_give_what_a_smaller_forest_does():
    some = rf.quantreg(object=fit_quantiles(method="forest"), get_tree=range(10))
    assert rf.get_quantile(some).equals(rf.get_quantile(fit_quantiles(method="forest", ntree=10)))


@pytest.mark.parametrize("method", METHODS)
def test_a_row_that_is_never_out_of_bag_has_no_quantiles(method):
    fit = fit_quantiles(data=with_holes(DATA, 0.1), method=method, ntree=3, na_action="na.impute")
    assert rf.get_quantile(fit, 0.5)["q.50"].isna().equals(fit.predicted_oob.isna())
    assert rf.get_quantile_crps(fit)["crps"][1:].notna().all()


def test_each_numeric_outcome_of_a_mixed_forest_has_quantiles():
    fit = fit_quantiles("mix+", method="forest")
    medians = rf.get_quantile(fit, 0.5)
    assert list(medians) == list(rf.extract_quantile(fit)) == list(fit.quantreg) == ["y", "z"]
    for name, median in medians.items():
        assert np.corrcoef(median["q.50"], DATA[name])[0, 1] > 0.4


def test_the_summary_has_the_crps_and_the_pinball_loss():
    fit = fit_quantiles(pinball_taus=[0.25])
    lines = dict(line.strip().split(": ") for line in repr(fit).splitlines())
    misses = fit.yvar - rf.get_quantile(fit, 0.25)["q.25"]
    pinball = np.maximum(0.25 * misses, -0.75 * misses).mean()
    assert lines["(OOB) Pinball loss by tau"] == f"{round(pinball, 8)} (tau = 0.25)"
    crps = rf.get_quantile_crps(fit)["crps"].iloc[-1]
    assert float(lines["(OOB) Quantile-CRPS (std)"]) == pytest.approx(crps, abs=1e-8)
    assert "<th>Quantile-CRPS</th>" in rf.quantreg(object=fit, newdata=DATA)._repr_html_()


def test_do_trace_covers_the_new_rows_of_a_forest_that_is_grown_for_them(capsys):
    fit_quantiles(do_trace=True)
    alone = capsys.readouterr().err.count("\n")
    fit_quantiles(do_trace=True, newdata=DATA)
    assert capsys.readouterr().err.count("\n") > alone


def test_a_fit_survives_saving_and_pickling(tmp_path):
    fit = fit_quantiles(method="forest", prob=PROB, maxn=9, oob=False, fast=True)
    rf.save(fit, tmp_path / "fit")
    for copy in (rf.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
        assert repr(copy) == repr(fit)
        assert copy.quantreg.cdf.equals(fit.quantreg.cdf)
        assert rf.get_quantile(copy).equals(rf.get_quantile(fit))


def test_a_version_1_file_opens():
    fit = rf.load(HERE / "quantile-forest-1.rfsrc")  # one split of 1, 2, 3 from 11, 12, 13
    new = rf.quantreg(object=fit, newdata={"x": [0, 1]})
    assert rf.get_quantile(new).to_dict("list") == {"q.20": [1, 11], "q.50": [2, 12]}


@pytest.mark.parametrize(
    ("family", "options", "error", "message"),
    [
        ("class", {}, ValueError, "numeric outcome"),
        ("surv", {}, ValueError, "numeric outcome"),
        ("regr", {"method": "forrest"}, ValueError, "Did you mean 'forest'"),
        ("regr", {"prob": 50}, ValueError, "from 0 to 1"),
        ("regr", {"prob_epsilon": 0.1}, ValueError, 'for method="gk"'),
        ("regr", {"node_size": 3}, TypeError, "Did you mean 'nodesize'"),
    ],
)
def test_bad_arguments_are_refused(family, options, error, message):
    with pytest.raises(error, match=message):
        fit_quantiles(family, **options)


def test_the_plot_draws_the_numbers_in_its_frames():
    fit, rows = fit_quantiles("mix+"), DATA["binary"] == 1
    figure = rf.plot_quantreg(fit, 0.05, 0.95, m_target="z", subset=rows)
    expected = rf.get_quantile(fit, [0.05, 0.5, 0.95])["z"].assign(observed=DATA["z"])[rows]
    assert figure.frames["quantiles"].equals(expected)
    assert figure.frames["crps"].equals(rf.get_quantile_crps(fit, subset=rows)["z"])
    drawn = figure.axes[0].lines[0].get_xydata()
    assert_close(drawn, expected.sort_values("observed")[["observed", "q.50"]])
    with pytest.raises(ValueError, match="less than prb_u"):
        rf.plot_quantreg(fit, 0.9, 0.1)
