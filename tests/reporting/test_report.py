"""The report's numbers, what it must not hold, and the models that it serves."""

import base64
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from support import FORMULAS, SUPERVISED, grow, simulate, with_holes

import rfsrc as rf
from rfsrc.plots.figure import Plot

TRAIN, TEST = simulate(150), simulate(120, seed=1)
SURVIVAL = FORMULAS["surv"]


class Page(HTMLParser):
    """A file's tags, text and table rows."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.rows, self._cell = [], "", [], False
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self.rows[-1].append("")
            self._cell = True

    def handle_endtag(self, tag):
        self._cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.text += data
        if self._cell:
            self.rows[-1][-1] += data

    def row(self, label, number=-1):
        return [cells for first, *cells in self.rows if first == label][number]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def figures(monkeypatch):
    """Those of the report, which are kept here in place of being rendered."""
    kept = []
    monkeypatch.setattr(Plot, "savefig", lambda figure, *_, **__: kept.append(figure))
    return kept


def test_the_tables_hold_the_cohorts_and_the_validations_numbers(figures):
    train, test = (with_holes(each, 0.1, columns=["smooth"]) for each in (TRAIN, TEST))
    test.loc["row0", "time"] = np.nan
    models = {"forest": grow("surv", train, na_action="na.impute")}
    models["cox"] = rf.cox(
        "Surv(time, status) ~ smooth + bs(tied, df=3)", train, na_action="na.impute", seed=7
    )
    page = Page(rf.report(models, test, "r.html", times=[5, 10], level=0.9, nvar=1))
    result = rf.validate(models, test, times=[5, 10], level=0.9)
    form = "{0.estimate:.3f} ({0.lower:.3f} to {0.upper:.3f})".format
    scores, pair = (
        each.query("measure == 'auc' and time == 5") for each in (result.scores, result.contrasts)
    )
    assert page.row("AUC at time 5", 0) == [form(each) for each in scores.itertuples()]
    assert page.row("AUC at time 5")[0] == form(pair.iloc[0])

    def shares(masks):
        return [f"{each.sum()} ({each.mean():.1%})" for each in masks]

    used = (train, test[1:])
    assert page.row("Rows left out") == ["0", "1"]
    assert page.row("Events") == shares(each["status"] == 1 for each in used)
    assert page.row("smooth", 0) == shares(each["smooth"].isna() for each in (train, test))
    assert page.row("c")[:2] == shares(each["group"] == "c" for each in used)
    first, second = (each["tied"] for each in used)
    quartiles = [
        "{:.3g} ({:.3g} to {:.3g})".format(*each.quantile([0.5, 0.25, 0.75]))
        for each in (first, second)
    ]
    difference = (second.mean() - first.mean()) / np.sqrt((first.var() + second.var()) / 2)
    assert page.row("tied") == [*quartiles, f"{difference:.2f}"]
    assert page.row("Seed") == ["7"] and f"rfsrc {rf.__version__}" in page.text
    items = [int(each) for each in re.findall(r"TRIPOD\+AI items? (\d+)", page.text)]
    assert items == sorted(items) and len(figures) == 8


def test_a_spline_is_described_by_its_variable(figures):
    model = rf.cox("Surv(time, status) ~ bs(smooth, df=4)", TRAIN, penalty=0)
    text = Page(rf.report(model, "r.html", folds=2, nvar=1)).row("smooth")[0]
    found = [float(each) for each in re.findall(r"-?[\d.]+", text)]
    np.testing.assert_allclose(found, TRAIN["smooth"].quantile([0.5, 0.25, 0.75]), atol=1e-3)


@pytest.mark.parametrize("family", SUPERVISED)
def test_each_outcome_and_cause_of_every_family_is_validated(family, figures):
    fit = grow(family, TRAIN, ntree=30)
    page = Page(rf.report(fit, "r.html", nvar=1))
    n_parts = 2 if family == "surv-CR" else 1 if family == "surv" else len(fit.yvar_names)
    titles = [own["alt"].partition(":")[0] for tag, own in page.tags if tag == "img"]
    assert titles.count("Calibration") == titles.count("Importance") == n_parts
    assert "Partial dependence" in titles and "out of bag" in page.text


@pytest.mark.parametrize("family", ["surv", "class"])
def test_rfsrc_auto_is_described_and_validated_on_held_out_rows(family, figures):
    model = rf.rfsrc_auto(FORMULAS[family], TRAIN, ntree=60, seed=7)
    page = Page(rf.report(model, "r.html", nvar=1))
    titles = {own["alt"].partition(":")[0] for tag, own in page.tags if tag == "img"}
    assert {"Calibration", "Importance", "Partial dependence"} <= titles
    assert page.row("Seed") == ["7"] and all(name in page.text for name in model.weights.index)


def reloaded(model):
    rf.save(model, "model.rfsrc")
    return rf.load("model.rfsrc")


@pytest.mark.parametrize(
    "make",
    [
        lambda: reloaded(rf.rfsrc_anonymous(SURVIVAL, TRAIN, 20, seed=1)),
        lambda: rf.optimal_survival_tree(SURVIVAL, TRAIN, 2, seed=1),
    ],
)
def test_a_model_without_rows_needs_data(make, figures):
    model = make()
    page = Page(rf.report(model, TEST, "r.html", nvar=1))
    assert page.row("Rows analysed") == ["120"] and "were not kept" in page.text
    assert len(figures) == 6
    with pytest.raises(ValueError, match="needs data"):
        rf.report(model, "r.html")


def test_delayed_entry_is_described_but_not_validated(figures):
    model = rf.cox("Surv(start, time, status) ~ smooth", TRAIN.assign(start=0), penalty=0)
    with pytest.warns(UserWarning, match="not validated"):
        page = Page(rf.report(model, "r.html", times=10))
    assert "with delayed entry" in page.text and "AUC" not in page.text and len(figures) == 2


def test_scores_on_training_rows_are_marked_for_the_reader(figures):
    with pytest.warns(UserWarning, match="too good"):
        page = Page(rf.report(grow("regr", TRAIN), TRAIN, "r.html", nvar=0))
    assert "150 of the validation rows are among those that model was fitted to" in page.text


@pytest.mark.filterwarnings("ignore:.*levels that the training data did not")
def test_no_patient_can_be_found_in_it(figures):
    def with_secrets(rows):
        number = np.arange(len(rows))
        notes = [f"SECRET note {each}" if each < 12 else "none" for each in number]
        return rows.assign(
            who=[f"SECRET{each}" for each in number],
            note=notes,
            patient=[f"SECRET{each // 10}" for each in number],
            record_id=7_654_000 + number,
        ).rename(index="SECRET{}".format)

    train, formula = with_secrets(TRAIN), "Surv(time, status) ~ who + note + patient + record_id"
    models = {
        "forest": rf.rfsrc(f"{formula} + smooth", train, 10, seed=1),
        "cox": rf.cox(f"{formula} + smooth", train, penalty=5),
        "tree": rf.optimal_survival_tree("Surv(time, status) ~ patient", train, 1, seed=1),
    }
    page = Page(rf.report(models, with_secrets(TEST), "r.html"))
    drawn = " ".join(text.get_text() for figure in figures for text in figure.findobj(Text))
    assert not re.search("SECRET|7,?654", page.text + drawn)
    assert page.row("who")[0] == "withheld" and len(page.row("smooth")) == 2
    effect = figures[1].axes[0]
    assert effect.get_xlabel() == "smooth" and not effect.collections[0].get_segments()  # no rug
    assert effect.lines[0].get_xdata().max() < train["smooth"].nlargest(3).min()


@pytest.mark.filterwarnings("ignore:.*levels that the training data did not")
@pytest.mark.parametrize("keeps_rows", [True, False])
def test_a_small_training_cohorts_names_are_withheld_beside_a_large_one(keeps_rows, figures):
    train = TRAIN[:30].assign(who=[f"SECRET{each}" for each in range(30)])
    fit = (rf.rfsrc if keeps_rows else rf.rfsrc_anonymous)("y ~ who + smooth", train, 10, seed=1)
    page = Page(rf.report(fit, TEST.assign(who=["SECRET1", "other"] * 60), "r.html", nvar=0))
    assert "SECRET" not in page.text and page.row("who")[0] == "withheld"


def test_the_page_is_self_contained_and_users_text_stays_text():
    text = '<script>alert("$x^{$")</script>&amp;'
    data = TRAIN[["y", "group"]].set_axis(["y", text], axis=1)
    data[text] = data[text].cat.rename_categories(lambda each: f"<img src={each}>$")
    models = {text: rf.rfsrc("y ~ .", data, 30, seed=1)}
    page = Page(rf.report(models, "r.html", title=text))
    assert page.text.count(text) > 4 and page.row("<img src=a>$")
    assert not {"script", "link", "iframe", "object"} & {tag for tag, _ in page.tags}
    assert all(own["href"].startswith("#") for _, own in page.tags if "href" in own)
    sources = [
        own["src"].partition("data:image/png;base64,") for _, own in page.tags if "src" in own
    ]
    assert len(sources) == 3
    assert all(not start and base64.b64decode(rest)[:4] == b"\x89PNG" for start, _, rest in sources)


def test_a_failure_leaves_the_earlier_file(monkeypatch):
    def fail(*_, **__):
        raise KeyboardInterrupt

    Path("r.html").write_text("earlier")
    monkeypatch.setattr(Plot, "savefig", fail)
    with pytest.raises(KeyboardInterrupt):
        rf.report(grow("regr", TRAIN), "r.html")
    assert [each.read_text() for each in Path().iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        ((TEST,), {}, ValueError, "ends in .html"),
        ((TEST, "data.csv"), {}, ValueError, "got 'data.csv'"),
        ((TEST, "absent/r.html"), {}, OSError, "No such folder"),
        (("r.html",), {"fold": 3}, TypeError, "Did you mean 'folds'"),
        (("r.html", pd.DataFrame({"y": [1.0, 2]})), {}, ValueError, "no column"),
    ],
)
def test_bad_arguments_write_nothing(arguments, options, error, message):
    with pytest.raises(error, match=message):
        rf.report(grow("regr", TRAIN), *arguments, **options)
    assert not list(Path().iterdir())
