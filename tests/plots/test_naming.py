"""Units of time, names of causes, and the labels of many levels."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from support import FORMULAS, grow, simulate

import rfsrc as rf

NAMES = {"time_unit": ("weeks", 7), "cause_names": {1: "relapse"}}
SURVIVAL, COMPETING = grow("surv"), grow("surv-CR")


def words(figure):
    return " ".join(" ".join(each.get_text() for each in figure.findobj(Text)).split())


@pytest.mark.parametrize(
    ("draw", "has_time"),
    [
        (COMPETING.plot, False),
        (lambda **names: rf.plot_subsample(rf.subsample(COMPETING, B=4), **names), False),
        (lambda **names: rf.cox(FORMULAS["surv-CR"], simulate(), penalty=0).plot(**names), False),
        (lambda **names: rf.plot_competing_risk(COMPETING, **names), True),
        (lambda **names: rf.plot_survival(SURVIVAL, collapse=True, **names), True),
        (lambda **names: rf.plot_variable(SURVIVAL, 0, surv_type="surv", time=14, **names), True),
        (lambda **names: rf.plot_tree(COMPETING, 0, max_depth=1, **names), True),
        (lambda **names: rf.shap_values(COMPETING, simulate(5)).plot(**names), True),
        (
            lambda **names: rf.optimal_survival_tree(FORMULAS["surv"], simulate(), 1).plot(**names),
            True,
        ),
    ],
)
def test_every_plot_takes_the_names_and_keeps_its_frames(draw, has_time):
    named, plain = draw(**NAMES), draw()
    assert "relapse" in words(named) and ("weeks" in words(named)) == has_time
    assert all(frame.equals(plain.frames[name]) for name, frame in named.frames.items())


@pytest.mark.parametrize(
    ("term", "unit", "length"),
    [
        ("time", "years", 1),
        ("time", ("weeks", 7), 7),
        ("os_days", "years", 365.25),
        ("followUpMonths", "Years", 12),
        ("duration", "weeks", 7),
        ("I(os_days / 7)", "weeks", 1),
    ],
)
def test_times_are_converted_only_if_their_unit_is_known(term, unit, length):
    data = simulate().eval("os_days = time\nfollowUpMonths = time")
    data["duration"] = pd.to_timedelta(data["time"], "D")
    model = rf.cox(f"Surv({term}, event) ~ smooth", data, penalty=0)
    figure = rf.plot_competing_risk(model, time_unit=unit)
    drawn = figure.axes[0].lines[0].get_xdata()[1:]
    np.testing.assert_allclose(drawn * length, figure.frames["chf"].index)


def test_time_lost_is_shown_in_the_unit():
    figure = rf.plot_variable(COMPETING, "smooth", partial=True, **NAMES)
    drawn = figure.axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(drawn * 7, figure.frames["smooth"]["yhat"])


@pytest.mark.parametrize("partial", [False, True])
def test_thirty_levels_show_every_label_without_overlap(partial):
    sites = [f"Hospital {number}" for number in range(30)]
    data = simulate(300).assign(site=sites * 10)
    fit = rf.rfsrc("y ~ site + smooth + tied", data, ntree=5, seed=1)
    figure = rf.plot_variable(fit, partial=partial, oob=False)
    figure.draw_without_rendering()
    labels = figure.axes[0].get_xticklabels()
    assert {each.get_text() for each in labels} == set(sites)
    boxes = [each.get_window_extent() for each in labels]
    assert not any(map(type(boxes[0]).overlaps, boxes, boxes[1:]))


def test_the_hazard_ratios_that_are_kept_do_not_depend_on_units():
    data = simulate().eval("smooth = smooth * 1000")
    figure = rf.cox("Surv(time, status) ~ binary + smooth", data, penalty=0).plot(nvar=1)
    assert [each.get_text() for each in figure.axes[0].get_yticklabels()] == ["smooth"]
