"""The rules by which arguments are matched to rows."""

import numpy as np
import pandas as pd
import polars
import pytest
from support import grow, simulate

import rfsrc as rf
from rfsrc import grf
from rfsrc.data.alignment import RowLabels
from rfsrc.data.subsets import read_subset

SORTED = RowLabels(pd.Index([5, 3, 0, 4, 1, 2]))


@pytest.mark.parametrize(
    ("subset", "expected"),
    [
        ([0, 1, 0, 0, 1, 1], [1, 4, 5]),
        (pd.Series([1, 0, 0, 1, 0, 0]), [1, 2]),
        (pd.Series([1, None, 0, 1, 0, 0], dtype="Int64"), [1, 2]),
        (pd.Series([True, None, False, True, False, False], dtype=object), [1, 2]),
        (pd.Series([1, 0, 0, 1, 0, 0], dtype="category"), [1, 2]),
        (pd.Series([1, 0, 0, 1, 0, 0, 1, 1]), [1, 2]),
        (pd.DataFrame({"flag": [1, 0, 0, 1, 0, 0]}), [1, 2]),
        (np.array([[0], [1], [0], [0], [1], [1]]), [1, 4, 5]),
        (pd.Index([0, 1]), [2, 4]),
        (pd.RangeIndex(2), [2, 4]),
        (SORTED.index.to_series()[:3], [0, 1, 2]),
        ([0, 1], [0, 1]),
        (np.array([3, 0]), [3, 0]),
        (pd.Series([3, 0]), [3, 0]),
        (np.nonzero([0, 1, 1]), [1, 2]),
        (range(3), [0, 1, 2]),
        (slice(4, None), [4, 5]),
        (2, [2]),
    ],
)
def test_subsets(subset, expected):
    assert read_subset(subset, SORTED).tolist() == expected


@pytest.mark.parametrize(
    ("subset", "message"),
    [
        ([0, 1, 0, 0, 1], "each of the 6 rows; got 5"),
        ([0] * 6, "no rows"),
        (pd.Index([0, 9]), "lacks: 9"),
        ([-1], "positions from 0 to 5"),
        (pd.Series([True] * 6, list("abcdef")), "match none"),
    ],
)
def test_refused_subsets(subset, message):
    with pytest.raises(ValueError, match=message):
        read_subset(subset, SORTED)


def test_labels_of_other_kinds():
    pairs = pd.MultiIndex.from_product([["a", "b"], [1, 2]])
    assert read_subset(pairs[[3, 0]], RowLabels(pairs)).tolist() == [3, 0]
    assert read_subset([("b", 1)], RowLabels(pairs)).tolist() == [2]
    days = pd.date_range("2020-01-01", periods=4)
    assert read_subset(days[2:], RowLabels(days)).tolist() == [2, 3]
    assert read_subset(pd.Index([1, 2]), RowLabels(days)).tolist() == [1, 2]


def test_labels_that_may_mislead_get_a_warning():
    with pytest.warns(UserWarning, match="picks 4 rows with 2 labels"):
        read_subset(pd.Index([0, 1]), RowLabels(pd.Index([0, 1, 0, 1])))
    with pytest.warns(UserWarning, match="from a matrix"):
        read_subset(pd.Index([2, 0]), RowLabels(pd.RangeIndex(4), named=False))


def test_labels_and_masks_of_the_data_serve_after_rows_were_omitted():
    data = simulate().reset_index(drop=True)
    data.loc[::7, "smooth"] = np.nan
    fit, mask = grow("surv", data), data["tied"] > 12
    expected = data.index[mask & data["smooth"].notna()]
    for subset in (data.index[mask], mask, mask * 1):
        assert fit.curves(rows=subset).index.equals(expected)
    with pytest.raises(ValueError, match="29 more were omitted"):
        fit.curves(rows=mask.to_numpy() * 1)


def aligned(labels, index, chosen=None, **options):
    """The positions of the values that the rows get."""
    values = pd.Series(np.arange(len(index)), index)
    return RowLabels(pd.Index(labels)).align("w", values, chosen, **options).iloc[:, 0].tolist()


def test_values_are_matched_by_label_at_any_length():
    assert aligned([2, 0, 1], [0, 1, 2]) == [2, 0, 1]
    assert aligned([7, 2], [2, 5, 7]) == [2, 0]
    assert aligned([7, 2, 4], [4, 7], np.array([0, 2])) == [1, 0]
    assert aligned([7, 7, 2], [2, 7]) == [1, 1, 0]


def test_values_that_are_only_numbered_are_matched_by_position():
    assert aligned([7, 2, 4], range(3)) == [0, 1, 2]
    assert aligned([7, 2, 1], range(3), np.array([1, 2])) == [1, 2]
    assert aligned([7, 2, 4], range(2), np.array([0, 2])) == [0, 1]
    assert aligned([0, 1, 0, 1], range(4)) == [0, 1, 2, 3]


def test_labels_that_do_not_match():
    with pytest.raises(ValueError, match="match none"):
        aligned([7, 2], [8, 3])
    with pytest.raises(ValueError, match="match none"):
        aligned([0, 1], [8, 3], strict=True)
    with pytest.raises(ValueError, match="repeated labels"):
        aligned([1, 1, 2], [1, 2, 1])
    for labels in ([0, 1], [3, 7]):
        with pytest.warns(UserWarning, match="by position"):
            assert aligned(labels, [8, 3]) == [0, 1]


@pytest.fixture(scope="module")
def trial():
    """Confounded by b, and shuffled. The effect is 2 where a > 0 and else 0."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(800, 2)), columns=["a", "b"]).sample(frac=1, random_state=1)
    W = rng.binomial(1, 1 / (1 + np.exp(-X.b / 2)))
    return X, (2 * (X.a > 0) * W + 2 * X.b).to_numpy() + rng.normal(size=800), W


def test_effects_in_subgroups_against_the_truth(trial):
    X, Y, W = trial
    forest, mask = grf.causal_forest(X, Y, W, num_trees=200, seed=1), X.a > 0
    for subset in (mask * 1, X.index[mask]):
        effect = grf.average_treatment_effect(forest, subset=subset)
        assert abs(effect.estimate - 2) < 3 * effect.std_err < 0.5
    keep = X.b > 0
    rate = grf.rank_average_treatment_effect(forest, X.a[keep].sort_values(), subset=keep)
    assert abs(rate.estimate - np.log(2)) < 3 * rate.std_err < 0.5
    with pytest.raises(ValueError, match="match none"):
        grf.best_linear_projection(forest, X.a[keep].rename(lambda at: at + 1000), subset=keep)


def test_predictions_from_a_matrix_with_a_shuffled_frame(trial):
    X, Y, W = trial
    options = {"num_trees": 100, "seed": 1}
    fitted = grf.regression_forest(X.to_numpy(), Y, **options).predictions
    with pytest.warns(UserWarning, match=r"Y_hat\.to_numpy"):
        grf.causal_forest(X, Y, W, Y_hat=fitted, **options)
    with pytest.warns(UserWarning, match="far better by position"):
        grf.causal_forest(X, Y, W, Y_hat=pd.Series(fitted.to_numpy()), **options)
    forest = grf.causal_forest(X, Y, W, Y_hat=fitted.to_numpy(), **options)
    effect = grf.average_treatment_effect(forest)
    assert abs(effect.estimate - 1) < 3 * effect.std_err < 0.4
    with pytest.warns(UserWarning, match="count the rows of a matrix"):
        grf.rank_average_treatment_effect(forest, -forest.predict(X.to_numpy()).predictions, R=2)


def hidden(values, count=5):
    """A masked array whose first values are hidden, and wrong."""
    mask = np.arange(len(values)) < count
    return np.ma.array(np.where(mask, 999, values), mask=mask)


def test_masked_is_missing(trial):
    X, Y, W = trial
    for faulty in ({"Y": hidden(Y)}, {"W": hidden(W)}, {"clusters": hidden(np.arange(800))}):
        with pytest.raises(ValueError, match="missing"):
            grf.causal_forest(**{"X": X, "Y": Y, "W": W} | faulty)
    matrix = np.ma.column_stack([hidden(X.a), X.b])
    assert grf.regression_forest(matrix, Y, num_trees=4).X_orig.isna().sum().tolist() == [5, 0]
    assert rf.rfsrc("y ~ x", {"y": hidden(Y), "x": X.a.to_numpy()}, 2).n == 795
    with pytest.raises(ValueError, match="missing"):
        rf.rfsrc("a ~ b", X, 2, sample_weights=hidden(np.ones(800)))
    time = np.exp(Y)
    assert rf.get_cindex(time, W, hidden(X.a)) == rf.get_cindex(time[5:], W[5:], X.a[5:])
    with pytest.raises(ValueError, match="missing"):
        rf.harrell_c(time, W, hidden(X.a))
    called = (Y > 0) * 1
    assert rf.get_confusion(hidden(W), called).equals(rf.get_confusion(1.0 * W[5:], called[5:]))


def test_measures_match_their_columns_by_label():
    fit, classes = grow("surv"), grow("class")
    time, status = fit.yvar.sort_values("time").T.to_numpy()
    y = fit.yvar.sort_values("time")
    assert rf.get_cindex(y["time"], y["status"], fit.predicted_oob) == pytest.approx(fit.error)
    assert rf.get_cindex(time, status, fit.predicted_oob) > fit.error + 0.1
    labels = classes.yvar.sort_values()
    for measure, predicted in ((rf.get_auc, "predicted"), (rf.get_confusion, "class_")):
        values = getattr(classes, predicted)
        np.testing.assert_allclose(measure(labels, values), measure(classes.yvar, values))


def test_a_wrapped_array_beside_a_shuffled_column_keeps_its_positions():
    y = pd.Series([0, 1, 1, 0], [3, 1, 0, 2], name="y")
    prob = pd.DataFrame([[0.9, 0.1], [0.2, 0.8], [0.3, 0.7], [0.6, 0.4]])
    with pytest.warns(UserWarning, match="matched by position"):
        assert rf.get_auc(y, prob) == 1


@pytest.mark.parametrize("kind", ["forest", "tree", "shap", "vimp"])
def test_new_rows_that_are_left_out_are_counted(kind):
    data = simulate()
    new = data.assign(smooth=data["smooth"].mask(np.arange(200) < 3))
    fit = grow("surv")
    call = {
        "forest": fit.predict,
        "tree": rf.optimal_survival_tree("Surv(time, status) ~ smooth", data, 1).predict,
        "shap": lambda rows, **options: rf.shap_values(fit, rows, **options),
        "vimp": lambda rows, **options: rf.vimp(fit, newdata=rows, **options),
    }[kind]
    with pytest.warns(UserWarning, match="3 of the 200 new rows .* na_action"):
        call(new)
    call(new, na_action="na.omit")


def test_a_polars_table_of_probabilities_is_matched_by_its_columns_names():
    fit = grow("class")
    table = polars.DataFrame(fit.predicted.iloc[:, ::-1].to_dict("list"))
    assert rf.get_auc(fit.yvar, table) == rf.get_auc(fit.yvar, fit.predicted)


def test_unordered_categories_as_an_outcome_of_numbers(trial):
    X, Y, _ = trial
    with pytest.warns(UserWarning, match="use probability_forest"):
        grf.regression_forest(X, pd.Categorical(np.digitize(Y, [0, 2])), num_trees=4)
