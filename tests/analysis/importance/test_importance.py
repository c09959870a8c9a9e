"""Variable importance, against a NumPy implementation that works out every leaf's chance."""

import itertools

import numpy as np
import pandas as pd
import pytest
from support import PREDICTORS, SUPERVISED, assert_close, grow, simulate, with_holes

import rfsrc as rf

KINDS = ["permute", "random", "anti", "permute.ensemble", "random.ensemble"]
GROUP = PREDICTORS.index("group")


def encoded(frame):
    frame = pd.DataFrame(frame)
    return np.column_stack([c.cat.codes if c.dtype == "category" else c for _, c in frame.items()])


def goes_left(tree, node, x):
    cut, variable, _ = tree.nodes[node]
    if variable == GROUP:
        return (tree.subsets[int(cut)] >> x[:, variable].astype(int) & 1).astype(float)
    return (x[:, variable] <= cut).astype(float)


def leaf_chances(tree, x, noise=None, variables=()):
    """Row x leaf. Each of the variables is permuted on its own, among these rows."""
    chances, sizes = np.zeros((len(x), len(tree.values))), tree.covers["size"]

    def descend(node, reach, donors):
        _, variable, left = tree.nodes[node]
        if variable < 0:
            chances[:, left] = reach * np.prod([each.mean() for each in donors.values()])
            return
        share = goes_left(tree, node, x)
        if variable in variables and noise == "anti":
            share = 1 - share
        if variable in variables and noise == "random":
            share = sizes[left] / sizes[node]
        for daughter, way in ((left, share), (left + 1, 1 - share)):
            if variable in variables and noise == "permute":
                descend(daughter, reach, donors | {variable: donors.get(variable, 1) * way})
            else:
                descend(daughter, reach * way, donors)

    descend(0, 1.0, {})
    return chances


def trees_and_rows(fit, newdata=None):
    """Each tree, with all the predictors and a mask of the rows that it is judged on."""
    x = encoded(fit.xvar if newdata is None else newdata[PREDICTORS])
    for number in range(fit.ntree):
        judged = fit.inbag[:, number] == 0 if newdata is None else np.ones(len(x), dtype=bool)
        yield fit.forest.trees.span(number, number + 1), x, judged


def block_predictions(block, *perturbation):
    sums = counts = 0
    for tree, x, judged in block:
        values = np.zeros((len(x), tree.values.shape[1]))
        values[judged] = leaf_chances(tree, x[judged], *perturbation) @ tree.values
        sums, counts = sums + values, counts + judged
    return sums[counts > 0] / counts[counts > 0, None], counts > 0


def votes(shares):
    return shares.shape[1] - 1 - shares.round(10)[:, ::-1].argmax(axis=1)


def squared_error(y, values):
    return ((y - values) ** 2).mean(axis=0)


def misclassification(y, shares):
    wrong = votes(shares) != y[:, 0]
    return np.array([wrong.mean(), *(wrong[y[:, 0] == k].mean() for k in range(shares.shape[1]))])


def brier(y, shares):
    by_class = squared_error(y == np.arange(3), shares) * 3 / 2
    return np.array([by_class.sum(), *by_class])


def gmean(y, shares):
    by_class = misclassification(y, shares)[1:]
    return np.array([1 - np.sqrt(np.prod(1 - by_class)), *by_class])


def discordance(y, risks):
    """By cause, for times without ties."""
    errors = []
    for cause, risk in enumerate(risks.T, 1):
        own = np.isin(y[:, 1], (0, cause))
        time, event, risk = y[own, 0], y[own, 1] > 0, risk[own]
        pairs = event[:, None] & (time[:, None] < time)
        errors.append(np.mean((1 - np.sign((risk[:, None] - risk).round(9)))[pairs] / 2))
    return np.array(errors)


def mixed(y, values):
    first, last = squared_error(y[:, ::2], values[:, ::4])
    return np.array([first, misclassification(y[:, 1:], values[:, 1:4])[0], last])


def anti_importance(fit, loss, groups, block_size, newdata=None):
    y, trees = (
        encoded(fit.yvar if newdata is None else newdata["y"]),
        [*trees_and_rows(fit, newdata)],
    )
    rises = []
    for first in range(0, fit.ntree - block_size + 1, block_size):
        block = trees[first : first + block_size]
        before, rows = block_predictions(block)
        after = [loss(y[rows], block_predictions(block, "anti", group)[0]) for group in groups]
        rises.append(np.array(after) - loss(y[rows], before))
    return np.mean(rises, axis=0)


def assert_table(actual, expected):
    assert_close(pd.DataFrame(actual), expected)


@pytest.fixture(scope="module")
def data():
    frame = simulate()
    return frame.assign(time=frame["time"] + np.linspace(0, 0.5, len(frame)))


@pytest.fixture(scope="module")
def numeric(data):
    return grow("regr", data, ntree=6, membership=True)


@pytest.mark.parametrize("block_size", [1, 3])
@pytest.mark.parametrize(
    ("family", "perf_type", "loss"),
    [
        ("regr", None, squared_error),
        ("class", None, misclassification),
        ("class", "brier", brier),
        ("class", "gmean", gmean),
        ("surv", None, discordance),
        ("surv-CR", None, discordance),
        ("regr+", None, squared_error),
        ("mix+", None, mixed),
    ],
)
def test_anti_importance_is_the_mean_rise_over_whole_blocks(
    family, perf_type, loss, block_size, data
):
    fit = grow(family, data, ntree=7, nodedepth=4, membership=True)
    found = rf.vimp(fit, importance="anti", block_size=block_size, perf_type=perf_type)
    assert list(found.importance.index) == PREDICTORS
    assert_table(found.importance, anti_importance(fit, loss, np.arange(5)[:, None], block_size))


def test_variables_are_perturbed_singly_jointly_or_in_named_groups(numeric):
    expected = anti_importance(numeric, squared_error, [[3], [0], [3, 0], range(5)], 2)
    for rows, labels, options in [
        ([0, 1], ["group", "smooth"], {"xvar_names": ["group", 0]}),
        ([2], ["joint"], {"xvar_names": ["group", "smooth"], "joint": True}),
        ([3], ["joint"], {"joint": True}),
        ([2, 1], ["two", "one"], {"xvar_names": {"two": ["smooth", "group"], "one": "smooth"}}),
    ]:
        found = rf.vimp(numeric, importance="anti", block_size=2, **options).importance
        assert list(found.index) == labels
        assert_table(found, expected[rows])


def test_new_rows_are_judged_by_every_tree(numeric):
    new = simulate(60, seed=1)
    expected = anti_importance(numeric, squared_error, np.arange(5)[:, None], 3, new)
    assert_table(rf.vimp(numeric, None, "anti", block_size=3, newdata=new).importance, expected)
    assert_table(numeric.predict(new, importance="anti", block_size=3).importance, expected)


def assert_expectation(draws, expected):
    draws = np.array(draws)
    se = draws.std(axis=0, ddof=1) / np.sqrt(len(draws))
    assert np.all(np.abs(draws.mean(axis=0) - expected) <= 4 * se)


@pytest.mark.parametrize("kind", KINDS[:2] + KINDS[3:])
def test_random_importance_has_the_expectation_that_the_leaves_chances_give(kind, numeric):
    (noise, *whole), groups = kind.split("."), [[0], [1], [3], [4], [0, 3]]
    y, trees, expected = numeric.yvar.to_numpy(), [*trees_and_rows(numeric)], []
    blocks = [trees] if whole else [[tree] for tree in trees]
    for group, block in itertools.product(groups, blocks):
        # The trees are perturbed independently, so a mean's variance is the sum of theirs.
        variances, counts = np.zeros((2, len(y)))
        for tree, x, judged in block:
            chances, values = leaf_chances(tree, x[judged], noise, group), tree.values[:, 0]
            variances[judged] += chances @ values**2 - (chances @ values) ** 2
            counts += judged
        (before, rows), (after, _) = (
            block_predictions(block),
            block_predictions(block, noise, group),
        )
        rise = squared_error(y[rows, None], after) - squared_error(y[rows, None], before)
        expected.append(rise[0] + np.mean(variances[rows] / counts[rows] ** 2))
    named = dict(enumerate(groups))
    draws = [rf.vimp(numeric, named, kind, block_size=1, seed=s).importance for s in range(200)]
    assert_expectation(draws, np.reshape(expected, (len(groups), -1)).mean(axis=1))


@pytest.mark.parametrize(
    ("family", "loss"),
    [("regr", lambda y, v: (y - v[:, 0]) ** 2), ("class", lambda y, v: votes(v) != y)],
)
def test_a_rows_error_and_importance_are_means_over_single_trees(family, loss, data):
    fit = grow(family, data, ntree=5, nodedepth=4, importance="anti", membership=True)
    y, losses = encoded(fit.yvar)[:, 0], np.zeros((6, fit.n))
    for tree, x, judged in trees_and_rows(fit):
        for at, variables in enumerate([(), *np.arange(5)[:, None]]):
            losses[at] += judged * loss(y, leaf_chances(tree, x, "anti", variables) @ tree.values)
    means = losses / pd.Series((fit.inbag == 0).sum(axis=1)).replace(0, np.nan).to_numpy()
    assert np.isnan(means).any()
    assert_close(rf.get_mv_cserror(fit), means[0])
    assert_close(rf.get_mv_csvimp(fit), (means[1:] - means[0]).T)
    assert rf.get_mv_csvimp(fit).index.equals(data.index)


def test_a_rows_importance_is_the_rise_in_its_error_and_not_the_perturbed_error():
    """Each stump splits on `a`, and "anti" sends a row to the other leaf."""
    rng = np.random.default_rng(0)
    a = np.arange(40) % 2
    frame = pd.DataFrame({"a": a, "unused": 1.0, "y": 3 * a + rng.normal(size=40)})
    fit = rf.rfsrc("y ~ .", frame, 30, mtry=2, importance="anti", membership=True, seed=1)
    y, in_leaf = frame["y"].to_numpy(), [fit.inbag * (a == side)[:, None] for side in (0, 1)]
    means = np.array([y @ each / each.sum(axis=0) for each in in_leaf])
    own, other = (
        np.average((y[:, None] - means[side]) ** 2, axis=1, weights=fit.inbag == 0)
        for side in (a, 1 - a)
    )
    assert_close(rf.get_mv_csvimp(fit), np.column_stack([other - own, np.zeros(40)]))
    assert_close(rf.get_mv_csvimp(fit)["a"] + rf.get_mv_cserror(fit), other)


def test_get_mv_gives_each_outcome_and_standardizes_the_numeric_ones(data):
    fit = grow("mix+", data, importance=True)
    scales = pd.Series({"y": data["y"].var(), "label": 1, "z": data["z"].var()})
    assert rf.get_mv_vimp(fit).equals(fit.importance)
    assert_close(rf.get_mv_vimp(fit, standardize=True), fit.importance / scales)
    assert rf.get_mv_vimp(fit, pretty=False)["label"].equals(fit.class_output["label"].importance)
    assert_close(rf.get_mv_error(fit, standardize=True), fit.error / scales)
    assert_close(rf.get_mv_cserror(fit, standardize=True), rf.get_mv_cserror(fit) / scales)
    assert_close(rf.get_mv_csvimp(fit, True)["z"], rf.get_mv_csvimp(fit)["z"] / scales["z"])
    assert_close(rf.get_mv_predicted(fit), fit.predicted_oob)
    assert rf.get_mv_vimp(grow("mix+")) is None
    assert list(rf.get_mv_vimp(grow("surv-CR", importance=True)).columns) == [1, 2]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("family", SUPERVISED)
def test_the_values_are_the_same_on_any_threads_while_growing_or_afterwards(family, kind):
    data = with_holes(simulate(), 0.05)
    options = {"ntree": 30, "na_action": "na.impute"}
    grown = grow(family, data, importance=kind, cores=1, **options).importance
    plain = grow(family, data, cores=2, **options)
    assert np.isfinite(grown).all(axis=None)
    assert rf.vimp(plain, importance=kind, cores=2).importance.equals(grown)
    assert plain.predict(importance=kind, cores=7).importance.equals(grown)
    assert rf.vimp(plain, ["group"], kind).importance.equals(grown.loc[["group"]])


def test_the_default_permutes_in_blocks_of_ten_and_an_ensemble_is_one_block():
    fit = grow("regr", ntree=30, importance=True)
    assert fit.importance.equals(rf.vimp(fit, importance="permute", block_size=10).importance)
    assert not fit.importance.equals(rf.vimp(fit, seed=2).importance)
    for noise in ("permute", "random"):
        whole = rf.vimp(fit, importance=noise, block_size=30).importance
        assert rf.vimp(fit, importance=f"{noise}.ensemble").importance.equals(whole)


@pytest.mark.parametrize("kind", KINDS)
def test_with_missing_values_signal_beats_noise_and_an_unused_variable_scores_zero(kind):
    data = with_holes(simulate(400), 0.1)
    fit = grow("regr", data, ntree=50, na_action="na.impute", xvar_wt={"binary": 0})
    found = rf.vimp(fit, importance=kind).importance
    assert found["binary"] == 0
    assert found[["smooth", "tied", "group"]].min() > 2 * abs(found["grade"])


@pytest.mark.parametrize(
    ("family", "options", "error", "message"),
    [
        ("regr", {"importance": "permut"}, ValueError, "Did you mean 'permute'"),
        ("regr", {"importance": False}, ValueError, "importance must be one of"),
        ("regr", {"xvar_names": "smoth"}, ValueError, "Did you mean 'smooth'"),
        ("regr", {"xvar_names": [5]}, ValueError, "0 to 4; got 5"),
        ("regr", {"xvar_names": {"none": []}}, ValueError, "at least one"),
        ("regr", {"block_size": 0}, ValueError, "block_size must be"),
        ("regr", {"perf_type": "brier"}, ValueError, "for the family 'regr'"),
        ("regr", {"newdata": simulate()[PREDICTORS]}, ValueError, "needs an outcome"),
        ("regr", {"blocksize": 1}, TypeError, "Did you mean 'block_size'"),
        ("surv", {"csv": True}, ValueError, "no loss for a single row"),
        ("unsupv", {}, ValueError, "an unsupervised forest has none"),
    ],
)
def test_bad_input_is_explained(family, options, error, message):
    with pytest.raises(error, match=message):
        rf.vimp(grow(family), **options)
