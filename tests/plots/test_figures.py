"""What every plot has in common, for every family that it serves."""

import io

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from support import FORMULAS, SUPERVISED, grow, run_python, simulate

import rfsrc as rf
from rfsrc.plots.style import plain

PLOTS = {
    "plot": (SUPERVISED, rf.plot),
    "marginal": (SUPERVISED, lambda fit: rf.plot_variable(fit, [0, 3])),
    "partial": (SUPERVISED, lambda fit: rf.plot_variable(fit, [0, 3], partial=True)),
    "survival": (["surv"], lambda fit: rf.plot_survival(fit, range(30))),
    "competing": (["surv-CR"], rf.plot_competing_risk),
    "tree": (FORMULAS, lambda fit: rf.plot_tree(fit, 0, max_depth=2)),
    "depth": (FORMULAS, rf.plot_minimal_depth),
    "subsample": (SUPERVISED, lambda fit: rf.plot_subsample(rf.subsample(fit, B=4))),
}
AWKWARD = ["_cost $a^{ or $b", "household income " * 9 + "2019", "household income " * 9 + "2020"]


def texts(figure):
    """The visible texts, once the figure is laid out."""
    figure.draw_without_rendering()
    return [each for each in figure.findobj(Text) if each.get_visible() and each.get_text()]


@pytest.mark.parametrize(
    ("name", "family"), [(name, family) for name in PLOTS for family in PLOTS[name][0]]
)
def test_a_plot_is_a_figure_with_its_numbers_that_leaves_matplotlib_as_it_was(name, family):
    settings = dict(dict.items(matplotlib.rcParams))
    figure = PLOTS[name][1](grow(family, importance=family != "unsupv"))
    assert isinstance(figure, Figure) and figure.axes and figure.canvas.manager is None
    assert figure.frames and all(len(frame) for frame in figure.frames.values())
    assert dict(dict.items(matplotlib.rcParams)) == settings


@pytest.mark.parametrize("name", ["plot", "marginal", "partial", "tree", "depth", "subsample"])
def test_awkward_names_are_plain_text_and_stay_inside_the_figure(name):
    data = simulate()[["smooth", "tied", "binary", "group", "label"]]
    data = data.set_axis([*AWKWARD, "$group$", "label"], axis=1)
    for column in ("$group$", "label"):
        data[column] = data[column].cat.rename_categories(lambda each: f"_${each}^{{$")
    figure = PLOTS[name][1](rf.rfsrc("label ~ .", data, ntree=10, mtry=4, importance=True, seed=1))
    named = [each for each in texts(figure) if "$" in each.get_text() or "…" in each.get_text()]
    assert any(r"_cost \$a^{ or \$b" in each.get_text() for each in named)
    for each in named:
        box = each.get_window_extent()
        assert figure.bbox.contains(box.x0, box.y0) and figure.bbox.contains(box.x1, box.y1)


def test_long_names_that_differ_at_the_end_stay_apart():
    first, second = (plain(name, 20) for name in AWKWARD[1:])
    assert first.endswith("2019") and second.endswith("2020")
    assert max(map(len, first.split("\n"))) <= 20 and first.count("\n") == 1


def test_a_hundred_variables_have_labels_that_do_not_overlap():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 111))).add_prefix("gene_")
    figure = rf.plot(rf.rfsrc("gene_0 ~ .", data, ntree=10, importance=True, seed=1))
    assert any("100 of 110" in each.get_text() for each in texts(figure))
    boxes = [each.get_window_extent() for each in figure.axes[1].get_yticklabels()]
    assert len(boxes) == 100 and not any(map(type(boxes[0]).overlaps, boxes, boxes[1:]))


def test_dates_constants_and_missing_values_can_be_drawn():
    data = simulate()[["y", "smooth", "tied", "group"]].assign(constant=1.0)
    data["when"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(data.pop("tied") * 50, "D")
    data.loc[data["smooth"] > 1, ["smooth", "group"]] = None
    fit = rf.rfsrc("y ~ .", data, ntree=10, na_action="na.impute", seed=1)
    figure = rf.plot_variable(fit)
    assert {"2020", "constant", "a"} <= {each.get_text() for each in texts(figure)}
    assert figure.frames["when"]["x"].min() == data["when"].min()


@pytest.mark.parametrize(("name", "family"), [("survival", "surv"), ("competing", "surv-CR")])
def test_curves_before_time_zero_are_in_view(name, family):
    fit = grow(family, simulate().assign(time=lambda d: np.log(d["time"] / 10)))
    for axes in PLOTS[name][1](fit).axes[:3]:
        assert axes.get_xlim()[0] <= fit.time_interest[0] < 0
        assert all((np.diff(line.get_xdata()) >= 0).all() for line in axes.lines)


@pytest.mark.filterwarnings("ignore:The censoring weights")  # which five times do make too coarse
def test_events_and_censored_rows_share_a_panels_points():
    figure = rf.plot_survival(grow("surv", simulate(4000), ntree=20, ntime=5), collapse=True)
    points = [line for line in figure.axes[3].lines if line.get_linestyle() == "None"]
    assert sum(len(line.get_xdata()) for line in points) == pytest.approx(2000, abs=2)


def test_a_figure_saves_and_shows_itself_in_a_notebook():
    figure, file = grow("surv-CR").plot(), io.BytesIO()
    figure.savefig(file, format="svg")
    assert b"Cause 2" in file.getvalue() and figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.slow
def test_matplotlib_waits_for_a_plot_and_pyplot_for_show():
    printed = run_python(
        """
        import sys, warnings
        from support import grow
        print("matplotlib" in sys.modules)
        figure = grow("regr").plot()
        print("matplotlib.pyplot" in sys.modules)
        warnings.simplefilter("ignore")  # that there is no screen
        figure.show()
        print(sys.modules["matplotlib.pyplot"].gcf() is figure)
        """
    )
    assert printed.split() == ["False", "False", "True"]
