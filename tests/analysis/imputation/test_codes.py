"""A status, a 0/1 column or another column of codes is filled with codes that occur."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import assert_close, with_holes

import rfsrc as rf
from rfsrc.sklearn import ForestImputer
from rfsrc.utils.archive import read_archive, write_archive

FORMULA = "Surv(time, status) ~ ."
SMALL = {"ntree": 10, "seed": 1}
SWEEP = {"full_sweep_options": {"ntree": 10}}
CODED = ["status", "smoker", "sex", "stage"]


def cohort(n=300):
    """Where x > 0 the status is 0 or 5, so that its mean is nearest to a cause that is absent."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=n)
    columns = {
        "x": x,
        "time": rng.exponential(size=n),
        "status": np.where(x > 0, rng.choice([0, 5], n), 1),
        "smoker": x + rng.normal(0, 0.3, n) > 0,
        "sex": rng.integers(1, 3, n),
        "stage": rng.integers(1, 5, n),
        "age": rng.integers(30, 80, n),
    }
    return pd.DataFrame(columns).astype(float)


TRUTH = cohort()
HOLED = with_holes(TRUTH, 0.15, columns=[*CODED, "age"])


def learn(data, formula=FORMULA, **options):
    return rf.impute_learn(formula, data, **SMALL, **SWEEP, **options)


KNOW_THE_STATUS = {
    "supervised": lambda data: rf.impute(FORMULA, data, **SMALL),
    "swept": lambda data: rf.impute(FORMULA, data, full_sweep=True, **SMALL, **SWEEP),
    "learnt": lambda data: learn(data).predict(data),
    "kept": lambda data: learn(data, keep_ximp=True).ximp,
    "grown": lambda data: rf.rfsrc(FORMULA, data, na_action="na.impute", **SMALL).imputed_data,
}
OTHERS = {
    "unsupervised": lambda data: rf.impute(data, **SMALL),
    "in blocks": lambda data: rf.impute(FORMULA, data, blocks=3, fast=True, **SMALL),
    "missForest": lambda data: rf.impute(data, mf_q=1, max_iter=2, **SMALL),
    "in groups": lambda data: rf.impute(data, mf_q=2, full_sweep=True, **SMALL, **SWEEP),
    "learnt without a formula": lambda data: learn(data, None).predict(data),
    "scikit-learn": lambda data: ForestImputer(ntree=10, random_state=1).fit_transform(data),
    "predicted": lambda data: (
        rf.rfsrc("x ~ .", data, na_action="na.impute", nimpute=2, **SMALL)
        .predict(data, na_action="na.impute")
        .imputed_data
    ),
}


@pytest.mark.parametrize("dtype", ["float64", "Int64"])
@pytest.mark.parametrize("name", KNOW_THE_STATUS | OTHERS)
def test_every_imputer_gives_codes_that_occur(name, dtype):
    filled = (KNOW_THE_STATUS | OTHERS)[name](HOLED.astype(dict.fromkeys(CODED, dtype)))
    for column in CODED:
        assert set(filled[column]) == set(TRUTH[column]), column
    assert (filled["age"] % 1).any()  # a measurement keeps its mean


@pytest.mark.parametrize("name", KNOW_THE_STATUS)
def test_a_named_status_gets_its_likeliest_code_and_not_the_one_nearest_to_a_mean(name):
    hidden = TRUTH.index[TRUTH["x"] > 0.5][::3]
    holed = TRUTH.assign(status=TRUTH["status"].drop(hidden))
    assert KNOW_THE_STATUS[name](holed)["status"][hidden].isin([0, 5]).mean() > 0.9


def test_a_split_rule_for_numbers_is_still_taken_beside_a_status():
    options = SMALL | {"full_sweep_options": {"ntree": 10, "splitrule": "mse"}}
    swept = rf.impute(FORMULA, HOLED, full_sweep=True, **options)
    learnt = rf.impute_learn(FORMULA, HOLED, **options).predict(HOLED)
    assert set(swept["status"]) == set(learnt["status"]) == {0, 1, 5}


def test_a_status_without_a_forest_gets_its_commonest_code():
    filled = learn(with_holes(TRUTH, 0.1, columns=["x"])).predict(TRUTH.assign(status=np.nan))
    assert set(filled["status"]) == set(TRUTH["status"].mode())


def test_floats_are_filled_as_the_same_integers_are(tmp_path):
    integers = HOLED.astype(dict.fromkeys(CODED, "Int64"))
    integers.to_csv(tmp_path / "cohort.csv", index=False)
    for read in (rf.read_data, pd.read_csv):
        filled = rf.impute(read(tmp_path / "cohort.csv"), **SMALL)
        assert_close(filled[CODED], rf.impute(integers, **SMALL)[CODED].astype(float))


def test_zeros_and_ones_are_codes_in_however_few_rows():
    assert list(rf.impute(pd.DataFrame({"x": [1, np.nan, 0, 1]}))["x"]) == [1, 1, 0, 1]


def test_restore_integer_false_keeps_the_probability():
    learnt, new = learn(HOLED), TRUTH.assign(smoker=np.nan)
    chances = learnt.predict(new, restore_integer=False)["smoker"]
    assert_close(chances, rf.predict(learnt.learners["smoker"], TRUTH).predicted)
    assert_close(learnt.predict(new)["smoker"], chances > 0.5)


def test_a_status_is_scored_by_its_probability():
    learnt, new = learn(HOLED), TRUTH[:3].assign(status=[0, 5, 3])
    chances = rf.predict(learnt.learners["status"], new.drop(columns="status")).predicted
    deltas = rf.impute_ood(learnt, new, return_details=True).target_delta["status"]
    assert_close(np.exp(-deltas), np.maximum([chances[0][0], chances[5][1], 0], 1e-12))


def test_the_codes_are_saved_and_checked(tmp_path):
    learnt = learn(HOLED, anonymous=False)
    rf.save(learnt, tmp_path / "imputer")
    for copy in (rf.load(tmp_path / "imputer"), pickle.loads(pickle.dumps(learnt))):
        assert copy.predict(HOLED).equals(learnt.predict(HOLED))
    with (tmp_path / "imputer").open("rb") as file:
        stored = read_archive(file)
    for damage in ({"codes/3": np.array([1.0, 0])}, {"codes/2": np.array([0.0, 1, 4])}):
        write_archive(tmp_path / "bad", replace(stored, arrays=stored.arrays | damage))
        with pytest.raises(ValueError, match="is damaged"):
            rf.load(tmp_path / "bad")
