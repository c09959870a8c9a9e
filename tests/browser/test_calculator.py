"""The calculator in headless Chromium, against `predict`. Screenshots go to build/screenshots."""

import io
import os
import shutil

import numpy as np
import pandas as pd
import pytest
from export_support import MODELS, R_FOREST, R_PATIENTS, TIMES, cohort, expected, model_of, times_of
from playwright.sync_api import expect, sync_playwright
from support import ROOT

import rfsrc as rf

pytestmark = pytest.mark.filterwarnings("ignore:.*leaves hold a single patient")


@pytest.fixture(scope="module")
def browser():
    program = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    assert program, "Install Chromium, or name its program in CHROMIUM."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def open_page(browser, tmp_path):
    """The page is offline, and must neither log an error nor ask for anything."""
    context, faults = browser.new_context(offline=True), []
    page = context.new_page()
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda own: own.is_navigation_request() or faults.append(own.url))

    def open_(model, **options):
        page.goto(rf.export(model, tmp_path / "calculator.html", **options).as_uri())
        return page

    yield open_
    context.close()
    assert faults == []


def type_in(page, row):
    """From the first field to the last, by keyboard alone."""
    names = page.locator("#columns").inner_text().split(", ")
    page.locator("#clear").press("Enter")
    page.locator("#field-0").focus()
    for at, name in enumerate(names):
        value = row[name]
        if isinstance(value, pd.Timestamp):  # the order of its parts depends on the locale
            page.locator(f"#field-{at}").fill(str(value.date()))
            page.locator(f"#field-{at + 1}, #clear").first.focus()
            continue
        if not pd.isna(value):
            page.keyboard.type(str(value))
        page.keyboard.press("Tab")


def results(page):
    return np.array(page.locator(".result").evaluate_all("c => c.map(e => e.dataset.value)"), float)


def wanted(model, data, times, **options):
    """In the page's order: by cause, and then by time."""
    found = expected(model, data, times, **options)
    if "cif" in found:
        return found["cif"].transpose(0, 2, 1).reshape(len(data), -1)
    return 1 - found["survival"] if times else found["predicted"].reshape(len(data), -1)


def upload(page, text):
    file = {"name": "patients.csv", "mimeType": "text/csv", "buffer": text.encode()}
    page.locator("#file").set_input_files(file)
    expect(page.locator("#file-status")).to_contain_text("patients.csv")


def through_csv(page, text, **options):
    upload(page, text)
    with page.expect_download() as download:
        page.locator("#download").press("Enter")
    return pd.read_csv(io.BytesIO(download.value.path().read_bytes()), **options)


def assert_close(found, values):
    np.testing.assert_allclose(found, values, 0, 1e-9, equal_nan=False)


@pytest.mark.parametrize("name", MODELS)
def test_a_file_of_patients_equals_predict(name, open_page):
    model, data = model_of(name), cohort()
    page = open_page(model, times=times_of(model))
    found = through_csv(page, data.to_csv(index=False))
    options = {"na_action": "na.mia"} if name in ("mia", "oblique") else {}
    values = wanted(model, data, times_of(model), **options)
    assert_close(found.filter(regex=r"^(risk|predicted)\."), values)
    if name == "rfq":
        assert found["class"].tolist() == model.predict(data).class_.tolist()


@pytest.mark.parametrize("name", ["mia", "oblique", "auto competing", "auto classes", "optimal"])
def test_typing_equals_predict(name, open_page):
    model = model_of(name)
    data = cohort(holes=name != "optimal").iloc[:8]
    page = open_page(model, times=times_of(model))
    for (_, row), values in zip(data.iterrows(), wanted(model, data, times_of(model)), strict=True):
        type_in(page, row)
        assert_close(results(page), values)


def test_a_forest_from_r_and_the_cohorts_kaplan_meier(open_page):
    from statsmodels.duration.survfunc import SurvfuncRight

    fit, data = rf.load(R_FOREST), rf.read_data(R_PATIENTS)[:1]
    page = open_page(fit, times=[1825])
    type_in(page, data.iloc[0])
    assert_close(results(page), wanted(fit, data, [1825])[0])
    curve = SurvfuncRight(*np.asarray(fit.yvar, float).T)
    risk = 1 - curve.surv_prob[curve.surv_times <= 1825][-1]
    assert page.locator("#results td").last.inner_text() == f"{risk:.1%}"
    assert page.locator("polyline.patient").count() == page.locator("polyline.cohort").count() == 1


def test_it_warns_outside_the_range_and_withholds_a_random_prediction(open_page):
    data = cohort()
    fit = rf.rfsrc("Surv(time, dead) ~ age + log(dose) + I(z * age)", data, ntree=10, seed=1)
    page = open_page(fit, times=TIMES, labels={"dose": "Dose"})
    notes = page.locator("#notes")
    type_in(page, {"age": data["age"].max(), "dose": data["dose"].max(), "z": 0})
    assert notes.inner_text() == ""
    type_in(page, {"age": 50, "dose": 500, "z": 40})
    limits = f"{data['dose'].min():g} to {data['dose'].max():g}"
    assert f"Dose is outside the training range, {limits}." in notes.inner_text()
    assert "I(z * age) is outside the training range" in notes.inner_text()
    assert np.isfinite(results(page)).all()
    for dose, note in ((None, "Still needed: Dose"), (0, "not defined"), ("1e", "not a number")):
        type_in(page, {"age": 50, "dose": dose, "z": 0})
        assert note in notes.inner_text() and np.isnan(results(page)).all()


def test_text_stays_text_in_the_page_and_in_its_csv(open_page):
    markup = '</script><img src=x onerror="console.log(1)"><!--$data'
    levels = [markup, "=1+1", 'a,"b"\nc', "__proto__"]
    data = pd.DataFrame({markup: levels * 20, "x": np.arange(80) - 40.5, "y": np.arange(80) % 4})
    fit = rf.rfsrc("y ~ .", data, ntree=5, seed=1)
    page = open_page(fit, title=markup, labels={"x": markup}, units={"x": markup})
    assert page.title() == page.locator("h1").inner_text() == markup
    assert page.locator("option").all_text_contents()[1:] == sorted(levels)
    assert page.locator("img").count() == 0
    found = through_csv(
        page, data.assign(**{"@id": "007"}).to_csv(index=False), dtype={"'@id": str}
    )
    assert found[markup][:4].tolist() == [markup, "'=1+1", *levels[2:]]
    assert found["x"].equals(data["x"]) and set(found["'@id"]) == {"007"}
    assert_close(found["predicted.y"], fit.predict(data).predicted)


def test_semicolons_bad_cells_and_bad_files(open_page):
    model, data = model_of("auto regression"), cohort()[:5]
    page = open_page(model)
    text = data.to_csv(index=False, sep=";", decimal=",")
    found = through_csv(page, text, sep=";", decimal=",")
    assert_close(found["predicted.y"], model.predict(data).predicted)
    found = through_csv(page, "age,dose,grade\nold,1,low\n50,1,odd\n")
    assert found["predicted.y"].isna().tolist() == [True, False]
    assert "age is not a number" in found["note"][0] and "not a level" in found["note"][1]
    for text, fault in (
        ("age,dose\n1,2\n", "no column named grade"),
        ("age,dose,grade\n1,2\n", "Row 2 has 2 fields"),
        ('age,dose,grade\n1,2,"low\n', "quotation mark"),
    ):
        upload(page, text)
        expect(page.locator("#file-status")).to_contain_text(fault)
        assert page.locator("#download").is_hidden()


def test_the_default_pbc_forest_is_small_and_fits_a_phone(open_page, tmp_path):
    pbc = rf.datasets.load("pbc").dropna()
    fit = rf.rfsrc("Surv(days, status) ~ .", pbc, seed=1)
    names = {"labels": {"bili": "Bilirubin"}, "units": {"bili": "mg/dl", "age": "days"}}
    page = open_page(fit, times=[365, 1825], time_unit=("years", 365.25), **names)
    assert (tmp_path / "calculator.html").stat().st_size < 2e6
    patient = pbc[1:2].assign(bili=40.0)
    type_in(page, patient.astype(object).iloc[0])
    assert_close(results(page), wanted(fit, patient, [365, 1825])[0])
    for width in (1200, 320):
        page.set_viewport_size({"width": width, "height": 800})
        page.screenshot(path=ROOT / f"build/screenshots/pbc-{width}.png", full_page=True)
        assert page.locator("html").evaluate("e => e.scrollWidth") <= width
