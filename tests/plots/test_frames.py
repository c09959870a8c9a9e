"""The numbers that each plot draws."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import ROOT, assert_close, exact_case, grow, simulate

import rfsrc as rf

IN_R = json.loads((ROOT / "tests" / "analysis" / "accuracy" / "accuracy_in_r.json").read_text())
DATA = simulate()


def test_plot_draws_the_errors_and_the_sorted_importance():
    fit = grow("mix+", importance=True, block_size=5)
    figure, outcome = fit.plot("label", nvar=3), fit.class_output["label"]
    assert figure.frames["error"].equals(outcome.err_rate)
    assert_allclose(figure.axes[0].lines[0].get_ydata(), outcome.err_rate["all"])
    leading = outcome.importance["all"].nlargest(3)
    assert [each.get_text() for each in figure.axes[1].get_yticklabels()] == list(leading.index)
    assert_allclose([bar.get_width() for bar in figure.axes[1].patches], leading)
    assert list(rf.plot(fit, sorted=False).frames["importance"].index) == fit.xvar_names


def test_an_error_curve_is_worked_out_if_the_result_has_none():
    new = simulate(50, seed=1)
    prediction = grow("regr").predict(new)
    expected = grow("regr").predict(new, block_size=1).err_rate
    assert_allclose(rf.plot(prediction).frames["error"]["error"], expected)
    assert len(prediction.err_rate) == 1


def test_the_survival_plots_scores_agree_with_r():
    frames = rf.plot_survival(exact_case("logrank")[0](ntime=20), collapse=True).frames
    assert "curves" not in frames
    assert_close(frames["brier"].iloc[[2, 9, 17]], IN_R["brier_by_quarter"])
    assert_close(frames["crps"].iloc[[2, 9, 17]], IN_R["crps_by_quarter"])


def test_the_survival_plot_shows_the_chosen_rows_out_of_bag():
    fit, rows = grow("surv"), DATA.iloc[[3, 10, 11]]
    frames = rf.plot_survival(fit, [3, 10, 11], cens_model="rfsrc").frames
    assert frames["curves"].equals(fit.survival_oob.loc[rows.index])
    assert_allclose(frames["survival"]["ensemble"], frames["curves"].mean())
    assert_allclose(frames["mortality"]["mortality"], fit.predicted_oob[rows.index])
    score = rf.get_brier_survival(fit, rows.index, "rfsrc").brier_score["brier_score"]
    assert_allclose(frames["brier"]["all"], score)
    steps = pd.Series([1 / (rows["time"] >= t).sum() for t in rows["time"]], rows["time"])
    hazard = [
        steps[(steps.index <= t) & (rows["status"].to_numpy() > 0)].sum() for t in fit.time_interest
    ]
    assert_allclose(-np.log(frames["survival"]["nelson_aalen"]), hazard)


def test_rows_without_an_outcome_get_only_their_curves():
    figure = rf.plot_survival(grow("surv").predict(DATA.drop(columns="time").head(2), times=[9, 2]))
    assert len(figure.axes) == 1 and list(figure.frames["curves"].columns) == [2, 9]


def test_the_competing_risk_plot_draws_mean_curves_under_the_status_codes():
    fit = grow("surv-CR", DATA.assign(event=DATA["event"].map({0: 0, 1: 2, 2: 5})), ntree=40)
    frames, cif = rf.plot_competing_risk(fit).frames, fit.cif_oob.mean(axis=0)
    assert_allclose(frames["chf"][[2, 5]], fit.chf_oob.mean(axis=0))
    assert_allclose(frames["cif"], cif)
    assert_allclose(frames["cpc"][5], cif[:, 1] / (1 - cif[:, 0]))


@pytest.mark.parametrize(
    ("family", "options", "expected"),
    [
        ("regr", {"oob": False}, lambda fit: fit.predicted),
        ("class", {"target": "q"}, lambda fit: fit.predicted_oob["q"]),
        ("class", {"class_type": "bayes"}, lambda fit: fit.class_oob),
        ("mix+", {"m_target": "z"}, lambda fit: fit.regr_output["z"].predicted_oob),
        (
            "surv",
            {"surv_type": "rel.freq"},
            lambda fit: fit.predicted_oob / max(200, fit.predicted_oob.max()),
        ),
        ("surv", {"surv_type": "surv", "time": 6}, lambda fit: fit.survival_oob[6]),
        ("surv-CR", {"target": 2}, lambda fit: fit.predicted_oob[2]),
    ],
)
def test_a_marginal_plot_shows_each_rows_prediction(family, options, expected):
    fit, mask = grow(family, ntree=40), DATA["tied"] > 5
    frame = rf.plot_variable(fit, "smooth", subset=mask, **options).frames["smooth"]
    assert frame["x"].equals(DATA["smooth"][mask])
    pd.testing.assert_series_equal(
        frame["yhat"], expected(fit)[mask], check_names=False, rtol=1e-12, atol=0
    )


def test_a_partial_plot_shows_the_mean_effect_on_the_subset_and_its_standard_error():
    fit, mask = grow("surv-CR", ntree=40), (DATA["tied"] > 5).to_numpy()
    options = {"surv_type": "cif", "time": 6, "target": 2, "subset": mask}
    figure = rf.plot_variable(fit, ["smooth", "group"], partial=True, npts=7, **options)
    assert len(figure.frames["smooth"]) == 7 and list(figure.frames["group"]["x"]) == list("abcd")
    for axes, (name, frame) in zip(figure.axes, figure.frames.items(), strict=True):
        effects = rf.partial(fit, name, frame["x"], partial_type="cif", partial_time=6)
        by_row = effects.surv_output[mask, 0, 1]
        assert_allclose(axes.lines[0].get_ydata(), by_row.mean(axis=0))
        assert_allclose(frame["se"], by_row.std(axis=0, ddof=1) / np.sqrt(mask.sum()))


def test_panels_follow_importance_and_the_layout_arguments():
    fit = grow("class", importance=True)
    figure = rf.plot_variable(fit, target="r", nvar=3, plots_per_page=2, granule=30)
    assert list(figure.frames) == list(fit.importance["r"].nlargest(3).index)
    assert figure.axes[0].get_gridspec().get_geometry() == (2, 2)
    assert "smooth" in figure.frames["smooth"] and "smooth" not in figure.frames["tied"]
    plainer = rf.plot_variable(fit, [1, 0], sorted=False, smooth_lines=False).frames
    assert list(plainer) == ["tied", "smooth"] and "smooth" not in plainer["tied"]


@pytest.mark.parametrize(
    ("family", "options", "expected"),
    [
        ("regr", {}, lambda tree: tree.predicted),
        ("class", {}, lambda tree: tree.class_),
        ("class", {"class_type": "prob", "target": "r"}, lambda tree: tree.predicted["r"]),
        ("surv", {"surv_type": "surv", "time": 6}, lambda tree: tree.survival[6]),
        (
            "class+",
            {"m_target": "flag", "class_type": "rfq"},
            lambda tree: rf.get_bayes_rule(
                tree.class_output["flag"].predicted, DATA["flag"].value_counts(normalize=True)
            ),
        ),
    ],
)
def test_a_trees_leaves_show_what_it_predicts(family, options, expected):
    fit = grow(family, nodedepth=3)
    tree = fit.predict(get_tree=2, membership=True)
    nodes = rf.plot_tree(fit, 2, **options).frames["nodes"]
    shown = nodes[nodes["leaf"] >= 0].set_index("leaf")["yhat"][tree.membership[:, 0]]
    assert shown.tolist() == pytest.approx(expected(tree).tolist())


def test_a_branch_that_is_cut_short_is_summed_up():
    fit = grow("regr", membership=True)
    root = rf.plot_tree(fit, 1, max_depth=0).frames["nodes"].squeeze()
    assert (root["size"], root["leaves"]) == (fit.sampsize, fit.leaf_count[1])
    assert root["yhat"] == pytest.approx(np.average(DATA["y"], weights=fit.inbag[:, 1]))


def test_the_ensemble_is_averaged_over_all_the_rows_of_a_leaf():
    fit = grow("regr", nodedepth=2, membership=True)
    for oob, predicted in ((True, fit.predicted_oob), (False, fit.predicted)):
        nodes = rf.plot_tree(fit, 1, ensemble=True, oob=oob).frames["nodes"]
        leaves = nodes[nodes["leaf"] >= 0].sort_values("leaf")
        expected = predicted.groupby(fit.membership[:, 1]).agg(["size", "mean"])
        assert_allclose(leaves[["size", "yhat"]], expected)


def test_the_subsample_plot_draws_the_limits_that_are_asked_for():
    replicates = rf.subsample(grow("class", importance=True), B=8)
    regions = rf.extract_subsample(replicates, 0.1, "q")
    for options, limits in [
        ({}, regions.ci_Z),
        ({"jknife": True}, regions.ci_jk_Z),
        ({"normal": False}, regions.ci),
    ]:
        frame = rf.plot_subsample(replicates, 0.1, target="q", pmax=3, **options).frames["limits"]
        assert list(frame.index) == list(regions.vmp.nlargest(3).index)
        assert_allclose(frame.iloc[:, :5].T, limits[frame.index])
    figure = rf.plot_subsample(
        replicates, xvar_names=["grade", "smooth"], sorted=False, main="Mine"
    )
    assert list(figure.frames["limits"].index) == ["grade", "smooth"]
    assert figure.axes[0].get_title("left") == "Mine"
    with pytest.raises(ValueError, match="needs normal=True"):
        rf.plot_subsample(replicates, normal=False, jknife=True)


def test_the_subsample_plot_keeps_the_models_error_apart_from_the_variables():
    replicates = rf.subsample(grow("regr"), B=4, performance=True)
    limits, figure = (
        rf.extract_subsample(replicates, 0.01).ci_Z,
        rf.plot_subsample(replicates, pmax=2),
    )
    top = replicates.vmp.drop("err").nlargest(2).index.tolist()
    variables, error = figure.axes
    assert [each.get_text() for each in variables.get_yticklabels()] == top
    assert figure.frames["limits"].index.tolist() == top
    assert_allclose(figure.frames["error"].iloc[0, :5].astype(float), limits["err"])
    assert error.get_xlabel() == "Prediction error, standardized"
    assert_allclose(error.lines[0].get_xdata(), limits.loc["50%", "err"])
    (alone,) = rf.plot_subsample(rf.subsample(grow("regr"), B=4, performance_only=True)).axes
    assert alone.get_xlabel() == error.get_xlabel()


@pytest.mark.parametrize("performance", [False, True])
def test_a_variable_named_err_is_not_taken_for_the_models_error(performance):
    fit = rf.rfsrc("y ~ .", DATA[["y", "tied"]].assign(err=DATA["smooth"]), ntree=10, seed=1)
    frames = rf.plot_subsample(rf.subsample(fit, B=4, performance=performance)).frames
    assert sorted(frames["limits"].index) == ["err", "tied"]
    assert ("error" in frames) == performance


def test_the_depth_plot_puts_the_shallowest_first_and_marks_the_selected():
    depths = rf.max_subtree(grow("regr"), conservative=True)
    frame = rf.plot_minimal_depth(depths, nvar=4).frames["depth"]
    assert frame["depth"].to_dict() == depths.minimal_depth.nsmallest(4).to_dict()
    assert frame["depth"].is_monotonic_increasing
    assert set(frame.index[frame["selected"]]) == set(depths.topvars) & set(frame.index)


@pytest.mark.parametrize(
    ("plot", "family", "options", "message"),
    [
        (rf.plot, "unsupv", {}, "no outcome"),
        (rf.plot, "regr+", {"m_target": "w"}, "not among the outcomes"),
        (rf.plot_survival, "surv-CR", {}, "Use plot_competing_risk"),
        (rf.plot_competing_risk, "surv", {}, "Use plot_survival"),
        (rf.plot_variable, "regr", {"surv_type": "mort"}, "does not apply"),
        (rf.plot_variable, "surv", {"time": 5}, "has no time"),
        (rf.plot_variable, "surv", {"surv_type": "cif"}, "must be one of"),
        (rf.plot_variable, "regr", {"npts": 5}, "partial=True"),
        (
            rf.plot_tree,
            "class",
            {"tree_id": 0, "target": "p", "class_type": "bayes"},
            'class_type="prob"',
        ),
        (rf.plot_tree, "class", {"tree_id": 0, "class_type": "rfq"}, "two classes"),
        (rf.plot_tree, "regr", {"tree_id": 0, "oob": False}, "ensemble=True"),
        (rf.plot_tree, "regr", {"tree_id": 2}, "0 to 1"),
    ],
)
def test_what_cannot_be_drawn_is_explained(plot, family, options, message):
    with pytest.raises(ValueError, match=message):
        plot(grow(family, ntree=2), **options)
