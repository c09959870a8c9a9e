"""The binary features that are made of each kind of column, and how they read."""

import numpy as np
import pandas as pd
import pytest

import rfsrc as rf

FORMULA = "Surv(time, status) ~ ."


def with_outcome(**columns):
    frame = pd.DataFrame(columns)
    return frame.assign(time=np.arange(len(frame)) % 17 + 1, status=1)


def features(thresholds=None, **columns):
    frame = with_outcome(**columns)
    return rf.optimal_survival_tree(FORMULA, frame, 0, thresholds=thresholds).features


def test_a_number_is_cut_at_ten_quantiles():
    assert features(age=np.arange(1, 201)) == [f"age <= {cut}" for cut in range(10, 200, 20)]


def test_a_number_with_few_values_is_cut_between_each_two():
    assert features(dose=[1] * 97 + [2, 8, 30]) == ["dose <= 1", "dose <= 2", "dose <= 8"]


@pytest.mark.parametrize("scale", [1e-40, 1e-9, 1, -1, 1e9, 1e300])
def test_printed_thresholds_divide_the_rows_exactly_at_the_quantiles(scale):
    values = np.random.default_rng(0).lognormal(size=200) * scale
    cuts = [float(text.split("<=")[1]) for text in features(x=values)]
    assert [(values <= cut).sum() for cut in cuts] == list(range(10, 200, 20))


def test_a_threshold_has_no_more_decimals_than_it_needs():
    assert features(x=[0.123456, 0.5, 0.5004, 7.0]) == ["x <= 0.2", "x <= 0.5", "x <= 1"]


def test_a_factor_gives_a_feature_for_each_level_and_one_for_two_levels():
    made = features(cell=list("abc") * 4, sex=list("ffmm") * 3)
    assert made == ["cell = a", "cell = b", "cell = c", "sex = f"]


def test_the_rarest_of_over_ten_levels_are_pooled():
    made = features(site=np.repeat(list("abcdefghijkl"), [2, 9, 9, 9, 3, 9, 9, 9, 9, 9, 9, 1]))
    assert made == [*(f"site = {level}" for level in "bcdfghijk"), "site in {a, e, l}"]


def test_an_ordered_factor_is_cut_by_its_order():
    grade = pd.Categorical(["lo", "hi", "mid"] * 3, ["lo", "mid", "hi"], ordered=True)
    assert features(grade=grade) == ["grade <= lo", "grade <= mid"]
    assert features({"grade": "mid"}, grade=grade) == ["grade <= mid"]


def test_dates_and_durations_print_and_are_given_as_such():
    days = pd.to_datetime(["2020-01-05", "2021-03-01", "2022-07-09"])
    assert features(seen=days) == ["seen <= 2020-01-05", "seen <= 2021-03-01"]
    assert features({"seen": ["2021-12-31"]}, seen=days) == ["seen <= 2021-12-31"]
    assert features(wait=pd.to_timedelta([3, 10], unit="D")) == ["wait <= 3 days"]


def test_features_that_repeat_or_mirror_another_are_dropped():
    x = np.arange(12) % 3
    assert features(x=x, twice=2 * x, minus=-x, same=np.full(12, 4)) == ["x <= 0", "x <= 1"]


def test_features_of_under_one_per_cent_are_dropped():
    assert features(kind=["a"] * 150 + ["b"] * 147 + ["c"] * 3)[-1] == "kind = c"
    assert features(kind=["a"] * 150 + ["b"] * 148 + ["c"] * 2) == ["kind = a", "kind = b"]


def test_a_zero_one_column_and_a_users_threshold_are_kept_however_rare():
    rows = np.arange(500)
    made = features({"x": [2.5]}, flag=(rows == 7).astype(int), truth=rows == 9, x=rows)
    assert made == ["flag <= 0", "truth = False", "x <= 2.5"]


def test_own_thresholds_replace_only_that_predictors_quantiles():
    rows = np.arange(200)
    made = features({"age": [65, 50], "skip": []}, age=rows, skip=rows % 5, other=rows % 2 + 1)
    assert made == ["age <= 50", "age <= 65", "other <= 1"]


def test_a_threshold_outside_the_data_gets_a_warning():
    with pytest.warns(UserWarning, match="age <= 500 has every row on one side"):
        assert features({"age": [5, 500]}, age=np.arange(20)) == ["age <= 5"]


@pytest.mark.parametrize(
    ("thresholds", "error", "message"),
    [
        ([1, 2], TypeError, "must map predictors' names"),
        ({"agee": [1]}, ValueError, "Did you mean 'age'"),
        ({"age": [np.nan]}, ValueError, "missing or infinite"),
        ({"age": ["old"]}, TypeError, "must hold numbers"),
        ({"sex": ["f"]}, ValueError, "unordered factor"),
        ({"grade": ["top"]}, ValueError, "must hold its levels"),
    ],
)
def test_bad_thresholds_are_explained(thresholds, error, message):
    grade = pd.Categorical(["lo", "hi"], ["lo", "hi"], ordered=True)
    with pytest.raises(error, match=message):
        features(thresholds, age=[1, 2], sex=["f", "m"], grade=grade)
