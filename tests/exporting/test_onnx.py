"""Under onnxruntime, the exported graph gives what `predict` gives."""

import json

import numpy as np
import onnx
import onnxruntime
import pandas as pd
import pytest
from export_support import MODELS, R_FOREST, R_PATIENTS, TIMES, cohort, expected, model_of, times_of

import rfsrc as rf
from rfsrc.data.functions import FUNCTIONS
from rfsrc.exporting.arithmetic import ARITHMETIC
from rfsrc.exporting.bases import BASES

pytestmark = pytest.mark.filterwarnings("ignore:.*leaves hold a single patient")


def session_of(path):
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(str(path), options)


def run(path, data):
    session, feed = session_of(path), {}
    for each in session.get_inputs():
        column = data[each.name]
        if column.dtype.kind == "M":
            column = (column - pd.Timestamp(0)) / pd.Timedelta(days=1)
        if each.type == "tensor(string)":
            feed[each.name] = np.array(["" if pd.isna(v) else str(v) for v in column], object)
        else:
            feed[each.name] = column.to_numpy(np.float64)
    names = [each.name for each in session.get_outputs()]
    return dict(zip(names, session.run(None, feed), strict=True))


def assert_same(found, wanted, rows=slice(None)):
    assert list(found) == list(wanted)
    for name, values in wanted.items():
        assert found[name].shape == values.shape
        scale = np.abs(values[rows]).clip(min=1)  # a relative hazard can be huge
        assert (np.abs(found[name][rows] - values[rows]) <= 1e-9 * scale).all()


def with_gaps():
    data = cohort(60, seed=3, holes=True)
    return data.assign(site=data["site"].astype(object).mask(data.index % 9 == 0, "unseen"))


@pytest.mark.parametrize("name", MODELS)
def test_it_equals_predict_on_new_rows_and_on_the_cut_points(name, tmp_path):
    model = model_of(name)
    data = pd.concat([cohort(), cohort(60, seed=2).assign(site=cohort()["site"])])
    data = data[data["site"].isin(cohort(holes=name in ("mia", "oblique"))["site"])]
    path = rf.export(model, tmp_path / "model.onnx", times=times_of(model))
    onnx.checker.check_model(str(path), full_check=True)
    assert [each.domain for each in onnx.load(path).opset_import] == [""]
    assert_same(run(path, data), expected(model, data, times_of(model)))


def test_a_value_just_above_a_cut_point_goes_right(tmp_path):
    model, data = model_of("regression"), cohort()
    above = data.assign(age=np.nextafter(data["age"], 99), dose=np.nextafter(data["dose"], 99))
    assert (model.predict(above).predicted != model.predict(data).predicted).any()
    assert_same(run(rf.export(model, tmp_path / "m.onnx"), above), expected(model, above, None))


def test_a_forest_from_r_has_its_own_times_by_default(tmp_path):
    fit, data = rf.load(R_FOREST), rf.read_data(R_PATIENTS)
    path = rf.export(fit, tmp_path / "trial.onnx")
    assert_same(run(path, data), expected(fit, data, None))
    metadata = session_of(path).get_modelmeta().custom_metadata_map
    assert json.loads(metadata["times"]) == fit.time_interest.tolist()


@pytest.mark.parametrize("name", ["mia", "oblique", "cox competing", "auto competing"])
def test_missing_values_and_unseen_levels_take_the_models_own_route(name, tmp_path):
    model, data = model_of(name), with_gaps()
    wanted = expected(model, data, TIMES, na_action="na.impute" if "cox" in name else "na.mia")
    assert_same(run(rf.export(model, tmp_path / "m.onnx", times=TIMES), data), wanted)


@pytest.mark.parametrize("name", ["survival", "optimal"])
def test_a_random_route_gives_nan_for_that_row_alone(name, tmp_path):
    model, data = model_of(name), with_gaps()
    found = run(rf.export(model, tmp_path / "m.onnx", times=TIMES), data)
    draws = [expected(model, data, TIMES, na_action="na.random", seed=k) for k in range(8)]
    is_random = np.ptp([each["predicted"] for each in draws], axis=0) > 0
    has_none = np.isnan(found["predicted"])
    assert is_random.any() and has_none[is_random].all()
    assert np.isnan(found["survival"][has_none]).all()
    assert not has_none[data.notna().all(axis=1) & data["site"].isin(cohort()["site"])].any()
    assert_same(found, draws[0], ~has_none)


def test_an_optimal_tree_that_imputed_does_so_again(tmp_path):
    formula, data = "Surv(time, dead) ~ age + grade", with_gaps()
    tree = rf.optimal_survival_tree(formula, cohort(holes=True), 2, na_action="na.impute")
    found = run(rf.export(tree, tmp_path / "m.onnx", times=TIMES), data)
    assert_same(found, expected(tree, data, TIMES, na_action="na.impute"))


def test_an_infinite_term_gives_nan_and_no_rows_give_none(tmp_path):
    path = rf.export(model_of("optimal"), tmp_path / "m.onnx", times=TIMES)
    found = run(path, cohort()[:2].assign(dose=[0, 1]))
    assert np.isnan(found["predicted"]).tolist() == [True, False]
    assert run(path, cohort()[:0])["survival"].shape == (0, 3)


def test_every_built_in_function_has_an_exported_form():
    with_labels = [
        "I",
        "is.na",
        "==",
        "!=",
        "%in%",
        "ifelse",
        "level.number",
        "factor",
        "ordered",
        "cut",
    ]
    assert set(FUNCTIONS) == {*ARITHMETIC, *BASES, *with_labels}
