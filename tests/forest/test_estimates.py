"""Leaves, ensembles, curves and errors against textbook estimators."""

import itertools

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.survfunc import CumIncidenceRight, SurvfuncRight
from support import assert_close, grow, past_follow_up, simulate

DATA = simulate(90)
TIMES = [31.5, 0, 1, 2.5, 7, 7, 1e6]  # out of order, and before, at, between and after the events


def grown(family, **options):
    return grow(family, DATA, ntree=5, samptype="swr", nodesize=8, membership=True, **options)


def steps(knots, values, times, start):
    return np.concatenate([[start], values])[np.searchsorted(knots, times, side="right")]


def kaplan_meier(leaf, times):
    curve = SurvfuncRight(leaf["time"], leaf["status"])
    return steps(curve.surv_times, curve.surv_prob, times, 1)


def nelson_aalen(leaf, times, events):
    at_risk = (leaf["time"].to_numpy() >= leaf["time"].to_numpy()[:, None]).sum(axis=1)
    return (leaf["time"].to_numpy() <= np.reshape(times, (-1, 1))) @ (events.to_numpy() / at_risk)


def aalen_johansen(leaf, times):
    incidence = np.zeros((len(times), 2))
    if leaf["event"].any():
        with np.errstate(all="ignore"):  # in its standard errors
            curves = CumIncidenceRight(leaf["time"], leaf["event"])
        for cause, values in enumerate(curves.cinc):
            incidence[:, cause] = steps(curves.times, values, times, 0)
    return incidence


def ensemble(fit, estimate, data=DATA):
    """The mean of an estimate from each row's leaves: over all the trees, and out of bag."""
    by_tree = []
    for leaves, counts in zip(fit.membership.T, fit.inbag.T, strict=True):
        cases = np.repeat(np.arange(len(data)), counts)
        own = {leaf: estimate(data.iloc[cases[leaves[cases] == leaf]]) for leaf in set(leaves)}
        by_tree.append([own[leaf] for leaf in leaves])
    values, oob = np.array(by_tree, dtype=float).T, fit.inbag == 0
    with np.errstate(invalid="ignore"):
        return values.mean(axis=-1).T, ((values * oob).sum(axis=-1) / oob.sum(axis=1)).T


def assert_both(fit, name, expected):
    assert_close(getattr(fit, name), expected[0])
    assert_close(getattr(fit, f"{name}_oob"), expected[1])


def test_numbers_are_predicted_by_leaf_means_and_factors_by_leaf_shares():
    def shares(leaf):
        return leaf["label"].value_counts(normalize=True, sort=False)

    fit = grown("regr")
    assert_both(fit, "predicted", ensemble(fit, lambda leaf: leaf["y"].mean()))
    fit = grown("class")
    assert_both(fit, "predicted", ensemble(fit, shares))
    fit = grown("mix+")
    assert_both(fit.regr_output["z"], "predicted", ensemble(fit, lambda leaf: leaf["z"].mean()))
    assert_both(fit.class_output["label"], "predicted", ensemble(fit, shares))


@pytest.mark.parametrize("ntime", [0, 6])
def test_survival_leaves_hold_kaplan_meier_and_nelson_aalen(ntime):
    fit = grown("surv", ntime=ntime)
    grid = fit.time_interest
    hazards = ensemble(fit, lambda leaf: nelson_aalen(leaf, grid, leaf["status"]))
    assert_both(fit, "survival", ensemble(fit, lambda leaf: kaplan_meier(leaf, grid)))
    assert_both(fit, "chf", hazards)
    assert_both(fit, "predicted", [each.sum(axis=1) for each in hazards])
    assert fit.survival.index.equals(DATA.index)
    assert list(fit.survival.columns) == list(grid)


@pytest.mark.parametrize("ntime", [0, 6])
def test_competing_risk_leaves_hold_aalen_johansen_and_cause_specific_hazards(ntime):
    fit = grown("surv-CR", ntime=ntime)
    grid = fit.time_interest

    def hazards(leaf):
        return np.transpose([nelson_aalen(leaf, grid, leaf["event"] == j) for j in (1, 2)])

    incidence = ensemble(fit, lambda leaf: aalen_johansen(leaf, grid))
    assert_both(fit, "cif", incidence)
    assert_both(fit, "chf", ensemble(fit, hazards))
    assert_both(fit, "predicted", [np.diff(grid) @ each[:, :-1] for each in incidence])


@pytest.mark.parametrize(
    ("family", "kind", "estimate"),
    [("surv", "survival", kaplan_meier), ("surv-CR", "cif", aalen_johansen)],
)
@past_follow_up
def test_curves_are_exact_at_any_times_whatever_the_grid(family, kind, estimate):
    fit = grown(family, ntime=3)
    everywhere, oob = ensemble(fit, lambda leaf: estimate(leaf, TIMES))
    new = fit.predict(DATA, times=TIMES)
    assert list(new.time_interest) == TIMES
    assert_close(getattr(new, kind), everywhere)
    assert_close(new.predicted, fit.predicted)
    assert_close(fit.curves(times=TIMES, oob=True), oob)
    for rows in (slice(3, 9), [5, 2, 2], np.arange(90) % 7 == 0):
        assert_close(fit.curves(kind, rows=rows, times=TIMES), everywhere[rows])


@pytest.mark.parametrize("oob", [False, True])
@pytest.mark.parametrize("family", ["surv", "surv-CR"])
@past_follow_up
def test_median_and_restricted_mean_come_from_the_whole_event_free_curve(family, oob):
    fit, days = grown(family, ntime=3), np.arange(400)  # the times are whole days
    survival = ensemble(fit, lambda leaf: kaplan_meier(leaf, days))[oob]
    medians = [next((day for day in days if row[day] <= 0.5 + 1e-12), np.nan) for row in survival]
    last = int(DATA["time"][DATA["status"] > 0].max())
    assert_close(fit.median_survival(oob=oob), medians)
    assert_close(fit.rmst(oob=oob), survival[:, :last].sum(axis=1))
    assert_close(fit.rmst(399, oob=oob), survival[:, :399].sum(axis=1))
    assert_close(fit.rmst(9.5, oob=oob), survival[:, :9].sum(axis=1) + survival[:, 9] / 2)


def concordance_error(time, event, risk):
    rows, counts = [row for row in zip(time, event, risk, strict=True) if not np.isnan(row[2])], []
    for pair in itertools.combinations(rows, 2):
        first, second = sorted(pair, key=lambda row: (row[0], not row[1]))
        tied = abs(first[2] - second[2]) < 1e-9
        if first[1] and second[1] and first[0] == second[0]:
            counts.append(1 if tied else 0.5)
        elif first[1]:
            counts.append(0.5 if tied else first[2] > second[2])
    return 1 - np.mean(counts)


@pytest.mark.parametrize("nodedepth", [0, 1, None])  # shallow trees tie many predictions
def test_survival_error_is_one_less_harrells_concordance(nodedepth):
    fit, new = grown("surv", nodedepth=nodedepth), simulate(70, seed=1)
    test = fit.predict(new)
    assert_close(fit.error, concordance_error(DATA["time"], DATA["status"], fit.predicted_oob))
    assert_close(test.error, concordance_error(new["time"], new["status"], test.predicted))


@pytest.mark.parametrize("cause", [1, 2])
def test_a_causes_error_leaves_out_the_rows_with_other_causes(cause):
    fit, rows = grown("surv-CR"), DATA[DATA["event"].isin([0, cause])]
    risk = fit.predicted_oob.loc[rows.index, cause]
    assert_close(fit.error[cause], concordance_error(rows["time"], rows["status"], risk))


def test_regression_error_is_the_mean_squared_error_after_each_block_of_trees():
    fit = grow("regr", DATA, ntree=11, block_size=4)
    assert list(fit.err_rate.index) == [4, 8, 11]
    for count, error in fit.err_rate.items():
        predicted = grow("regr", DATA, ntree=count).predicted_oob
        assert_close(error, ((predicted - DATA["y"]) ** 2).mean())
    assert fit.error == fit.err_rate[11]


def test_perf_type_chooses_the_measure_for_classes():
    def grown_with(perf_type):
        return grow("class", DATA.assign(label=DATA["flag"]), ntree=60, perf_type=perf_type)

    fit, observed = grown_with("misclass"), pd.get_dummies(DATA["flag"]).to_numpy()
    chosen = pd.get_dummies(fit.class_oob).to_numpy()
    assert_close(fit.predicted_oob.to_numpy()[chosen], fit.predicted_oob.max(axis=1))
    wrong = fit.class_oob != DATA["flag"]
    by_class = wrong.groupby(DATA["flag"], observed=True).mean()
    assert_close(fit.error, [wrong.mean(), *by_class])
    assert_close(grown_with("brier").error["all"], 4 * np.mean((fit.predicted_oob - observed) ** 2))
    assert_close(grown_with("gmean").error["all"], 1 - np.sqrt((1 - by_class).prod()))
    assert grown_with("none").error is None


@pytest.mark.parametrize("family", ["surv", "regr"])
def test_outcome_test_keeps_the_splits_and_estimates_the_leaves_from_the_new_rows(family):
    fit, new = grow(family, DATA, ntree=5, nodedepth=1, split_wt={"smooth": 0}), simulate(400, 1)
    refilled = fit.predict(new, outcome="test", membership=True)
    np.testing.assert_array_equal(refilled.membership, fit.predict(new, membership=True).membership)
    assert (refilled.inbag.sum(axis=0) == round(400 * fit.sampsize / fit.n)).all()
    if family == "regr":
        assert_both(refilled, "predicted", ensemble(refilled, lambda leaf: leaf["y"].mean(), new))
        assert_close(refilled.error, ((refilled.predicted_oob - new["y"]) ** 2).mean())
    else:
        grid = refilled.time_interest
        assert_both(refilled, "survival", ensemble(refilled, lambda x: kaplan_meier(x, grid), new))


@past_follow_up
def test_restricted_means_need_a_horizon_after_time_zero():
    data = simulate()
    fit = grow("surv", data.assign(time=data["time"] - 10_000))
    with pytest.raises(ValueError, match="counts time from 0, but the last event time is -"):
        fit.rmst()
    assert fit.rmst(5).between(0, 5).all()
