"""The figures of predictions with their limits, and the bands of partial dependence."""

import numpy as np
import pandas as pd
import pytest
from support import FORMULAS, grow, simulate

import rfsrc as rf

DATA = simulate(100)
COX = rf.cox(FORMULAS["surv"], DATA, penalty=0)


def test_a_patients_curve_and_band_are_the_results():
    band = rf.predict_interval(COX, DATA[:5], times=range(20, 0, -1), B=10)
    figure = band.plot(subset=["row3"], time_unit=("weeks", 7))
    axes, times = figure.axes[0], np.arange(1, 21)
    np.testing.assert_allclose(axes.lines[0].get_xdata() * 7, times)
    np.testing.assert_allclose(axes.lines[0].get_ydata(), band.estimate.loc["row3", times])
    heights = set(axes.collections[0].get_paths()[0].vertices[:, 1])
    assert heights == {*band.lower.loc["row3"], *band.upper.loc["row3"]}
    assert set(figure.frames["intervals"]["row"]) == {"row3"}


@pytest.mark.parametrize(
    ("model", "options", "n_panels", "n_drawn"),
    [
        (COX, {"newdata": DATA[:20], "times": range(1, 7)}, 12, 72),
        (COX, {"newdata": DATA[:3], "times": [5, 10]}, 2, 6),
        (COX, {"partial_xvar": "smooth", "times": [5, 10]}, 2, 50),
        (COX, {"partial_xvar": "group", "times": range(1, 21)}, 4, 80),
        (COX, {"partial_xvar": "group", "times": 5}, 1, 4),
        (grow("class", DATA), {"newdata": DATA[:2]}, 3, 6),
        (grow("regr", DATA), {"newdata": DATA}, 1, 40),
    ],
)
def test_each_kind_of_interval_is_drawn_from_its_table(model, options, n_panels, n_drawn):
    result = rf.predict_interval(model, B=10, **options)
    figure = rf.plot(result)
    drawn = figure.frames["intervals"]
    assert (len(figure.axes), len(drawn)) == (n_panels, n_drawn)
    assert len(drawn.merge(result.to_frame())) == n_drawn
    points = np.concatenate([np.ravel(axes.lines[0].get_xydata()) for axes in figure.axes])
    assert drawn["estimate"].isin(points).all()


def test_rs_band_says_that_it_is_no_confidence_interval():
    figure = rf.plot_variable(COX, "smooth", partial=True)
    assert "not a confidence interval" in figure.legends[0].get_texts()[0].get_text()
    bare = rf.plot_variable(COX, "group", partial=True, band="none")
    assert not bare.legends and not bare.axes[0].collections


@pytest.mark.parametrize(
    ("model", "plotted", "asked"),
    [
        (
            grow("surv-CR", DATA),
            {"surv_type": "cif", "time": 9, "target": 2},
            {"times": 9, "cause": 2},
        ),
        (
            grow("mix+", DATA),
            {"m_target": "label", "target": "q"},
            {"m_target": "label", "target": "q"},
        ),
        (
            COX,
            {"surv_type": "surv", "time": 9, "newdata": DATA[:30]},
            {"times": 9, "newdata": DATA[:30]},
        ),
    ],
)
def test_the_confidence_band_is_predict_intervals(model, plotted, asked):
    options = {"level": 0.9, "B": 10}
    figure = rf.plot_variable(
        model, ["smooth", "group"], partial=True, band="confidence", **plotted | options
    )
    assert figure.legends[0].get_texts()[0].get_text().startswith("90%")
    for name, frame in figure.frames.items():
        swept = {"partial_xvar": name, "partial_values": frame["x"]}
        known = rf.predict_interval(model, **swept | asked | options).to_frame()
        np.testing.assert_allclose(frame[["lower", "upper"]], known[["lower", "upper"]])


@pytest.mark.parametrize("options", [{"band": "confidence"}, {"partial": True, "level": 0.9}])
def test_options_of_a_band_need_one(options):
    with pytest.raises(ValueError, match="is for"):
        rf.plot_variable(COX, **options)


def test_dates_can_be_the_variable_of_an_effect():
    data = DATA.assign(when=pd.Timestamp("2020-01-01") + pd.to_timedelta(DATA["tied"] * 50, "D"))
    model = rf.cox("Surv(time, status) ~ when", data, penalty=0)
    figure = rf.predict_interval(model, partial_xvar="when", times=5, B=10).plot()
    figure.draw_without_rendering()
    assert "2021" in [each.get_text() for each in figure.axes[0].get_xticklabels()]
