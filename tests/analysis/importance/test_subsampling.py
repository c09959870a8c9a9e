"""How replicates are drawn, grown and measured."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import (
    FORMULAS,
    PREDICTORS,
    SUPERVISED,
    assert_close,
    assert_within,
    grow,
    simulate,
    with_holes,
)

import rfsrc as rf
from rfsrc.analysis.importance import replicates
from rfsrc.forest.sampling import Sampling
from rfsrc.native.keys import numbered_keys
from rfsrc.native.runner import Runner

IN_R = json.loads(Path(__file__).with_name("subsample_in_r.json").read_text())


@pytest.fixture
def forests(monkeypatch):
    """The forests that the replicates grow."""
    grown, grow_trees = [], replicates.grow_trees

    def recording(*args, **options):
        grown.append(grow_trees(*args, **options))
        return grown[-1]

    monkeypatch.setattr(replicates, "grow_trees", recording)
    return grown


@pytest.mark.parametrize(
    ("case", "formula"),
    [("airquality", "Ozone ~ ."), ("airquality_bootstrap", "Ozone ~ ."), ("iris", "Species ~ .")],
)
@pytest.mark.slow
def test_standard_errors_agree_with_r_across_seeds(case, formula, load):
    name, _, bootstrap = case.partition("_")
    fits = [rf.rfsrc(formula, load(name), 50, seed=seed) for seed in range(1, 6)]
    found = [rf.extract_subsample(rf.subsample(f, 25, bootstrap=bool(bootstrap))) for f in fits]
    assert_within([each.se if bootstrap else each.se_Z for each in found], IN_R[case])


@pytest.mark.parametrize("family", SUPERVISED)
def test_the_estimate_is_the_fits_importance_joint_importance_and_error(family):
    fit, pair = grow(family), ["smooth", "group"]
    result = rf.subsample(fit, 3, joint=True, xvar_names=pair, performance=True)
    assert list(result.vmp.index) == [*PREDICTORS, "joint", "err"]
    assert_close(result.vmp[:5], rf.vimp(fit, block_size=1).importance)
    assert_close(result.vmp[5:6], rf.vimp(fit, pair, joint=True, block_size=1).importance)
    assert_close(result.vmp.loc["err"], fit.error)
    assert np.isfinite(result.vmp_s).all(axis=None)
    assert (result.B, result.b, result.subratio) == (3, 73, 0.365)


def test_a_replicate_is_the_fit_grown_again_on_its_rows(forests):
    data, settings = simulate(), {"mtry": 4, "nodesize": 3, "splitrule": "entropy", "nsplit": 3}
    settings |= {"importance": "random", "block_size": 4, "perf_type": "brier", "samptype": "swr"}
    settings |= {"xvar_wt": {"tied": 3}, "split_wt": {"group": 2}, "nodedepth": 4}
    result = rf.subsample(grow("class", data, **settings), 2, performance=True, cores=1)
    for number, forest in enumerate(forests):
        rows = data[data["smooth"].isin(forest.training.x[:, 0])]
        again = grow("class", rows, seed=forest.model.settings.seed, **settings)
        assert len(rows) == result.b
        assert_close(result.vmp_s.loc[number], [*again.importance.to_numpy(), again.error])
    assert not result.vmp_s.loc[0].equals(result.vmp_s.loc[1])


def test_importance_is_the_fits_unless_another_is_asked_for():
    fit = grow("regr", importance="anti", block_size=5)
    assert rf.subsample(fit, 2).vmp.equals(fit.importance)
    other = {"importance": "random", "block_size": 2, "xvar_names": {"both": [0, 1]}}
    assert rf.subsample(fit, 2, **other).vmp.equals(rf.vimp(fit, **other).importance)


def test_the_error_can_be_had_alone():
    fit = grow("surv")
    alone = rf.subsample(fit, 3, performance_only=True)
    assert alone.vmp.to_dict() == {"err": fit.error}
    assert_close(alone.vmp_s, rf.subsample(fit, 3, performance=True).vmp_s[:, "err"])


@pytest.mark.parametrize(("family", "column"), [("class", "label"), ("surv-CR", "event")])
def test_each_stratum_gets_its_share_unless_that_is_turned_off(family, column, forests):
    fit, shares = grow(family, ntree=1), simulate()[column].value_counts().sort_index() / 2

    def largest_departure(**options):
        forests.clear()
        rf.subsample(fit, 10, subratio=0.5, **options)
        counts = [np.bincount(each.training.y[:, -1].astype(int)) for each in forests]
        return np.abs(counts - shares.to_numpy()).max()

    assert largest_departure() < 1 < largest_departure(stratify=False)


def test_every_row_has_the_same_chance_even_in_a_tiny_stratum():
    strata, draws = np.array([0.0] * 6 + [1] + [2] * 3), 3000
    taken = [replicates.draw_subsample(numbered_keys(k, 0, 10), strata, 3) for k in range(draws)]
    assert all(len(set(rows)) == 3 for rows in taken)
    chances = np.bincount(np.ravel(taken)) / draws
    assert np.abs(chances - 0.3).max() < 4 * np.sqrt(0.3 * 0.7 / draws)


def test_subsamples_grow_as_the_root_of_n_beyond_1000_rows():
    assert rf.subsample(grow("regr", simulate(4000), ntree=1), 2).b == int(2000 / np.e)


@pytest.mark.parametrize(("samptype", "sampsize"), [("swr", 5000), ("swor", 3160)])
def test_the_double_bootstrap_leaves_164_in_1000_rows_truly_out_of_bag(samptype, sampsize):
    drawn = np.sort(np.random.default_rng(0).integers(0, 5000, 5000))
    sampling, keys = Sampling("by.root", samptype, sampsize, 5000), numbered_keys(1, 0, 20)
    distinct, inbag = replicates.draw_in_bag(Runner(), sampling, keys, drawn, None)
    assert distinct.tolist() == sorted(set(drawn))
    assert (inbag.sum(axis=1) == sampsize).all()
    assert (inbag == 0).sum(axis=1).mean() / 5000 == pytest.approx(0.164, abs=0.01)


def test_no_copy_of_an_in_bag_row_flatters_the_bootstraps_error():
    noise = simulate().assign(y=np.random.default_rng(1).normal(size=200))
    fit = grow("regr", noise, ntree=50, nodesize=1)
    errors = rf.subsample(fit, 10, bootstrap=True, performance_only=True).vmp_s
    assert errors.mean() > noise["y"].var()


def test_a_class_that_a_replicate_lacks_keeps_its_column():
    data = simulate().astype({"label": str})
    data.loc["row0", "label"] = "a rare one"
    table = rf.subsample(grow("class", data), 12, performance_only=True).vmp_s
    assert list(table.columns) == ["all", "a rare one", "p", "q", "r"]
    assert set(table["a rare one"].fillna(-1)) == {-1, 1}  # absent, or else never predicted
    assert table.drop(columns="a rare one").notna().all(axis=None)


def test_a_replicate_without_a_rare_cause_is_still_of_competing_risks(forests):
    data = simulate().assign(event=lambda d: 2 * d["status"])
    data.loc["row0", "event"] = 1
    fit = grow("surv-CR", data, use_uno=True)
    result = rf.subsample(fit, 8)
    assert not all((each.training.y[:, 1] == 1).any() for each in forests)
    assert all(each.model.time_axis is fit.forest.model.time_axis for each in forests)
    assert {each.model.family.name for each in forests} == {"surv-CR"}
    assert result.vmp_s[2].notna().all()


@pytest.mark.parametrize("bootstrap", [False, True])
def test_a_row_without_weight_is_never_in_bag(bootstrap, forests):
    fit = grow("regr", case_wt=(simulate()["smooth"] > -1).astype(float))
    rf.subsample(fit, 3, bootstrap=bootstrap)
    for rows in (each.training for each in forests):
        assert np.array_equal(rows.inbag.any(axis=0), rows.x[:, 0] > -1)


@pytest.mark.parametrize("family", ["regr", "class", "surv"])
@pytest.mark.parametrize("nimpute", [1, 2])
def test_incomplete_rows_take_part(family, nimpute):
    fit = grow(family, with_holes(simulate(), 0.1), na_action="na.impute", nimpute=nimpute)
    found = rf.extract_subsample(rf.subsample(fit, 5, performance=True, subratio=0.5))
    assert_close(found.vmp["err"], rf.get_mv_error(fit, standardize=True).iloc[0])
    assert (found.se_Z[["smooth", "err"]] > 0).all()


@pytest.mark.parametrize("bootstrap", [False, True])
def test_a_seed_gives_the_same_bits_on_any_number_of_threads(bootstrap):
    fit = grow("surv-CR", seed=4)
    first, *same, other = (
        rf.subsample(fit, 8, bootstrap=bootstrap, cores=cores, seed=seed).vmp_s
        for cores, seed in [(1, None), (2, 4), (7, 4), (2, 5)]
    )
    for table in same:
        pd.testing.assert_frame_equal(first, table, check_exact=True)
    assert not first.equals(other)


def test_subsamples_too_small_to_split_draw_a_warning():
    with pytest.warns(UserWarning, match=r"2 x nodesize = 30 in-bag cases, and they have 25"):
        rf.subsample(grow("surv"), 2, subratio=0.2)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"B": 1}, ValueError, "B must be a whole number, at least 2"),
        ({"subratio": 1}, ValueError, "between 0 and 1"),
        ({"subratio": 0.005}, ValueError, "leaves 1 of the 200 rows"),
        ({"bootstrap": True, "subratio": 0.5}, ValueError, "subratio would have no effect"),
        ({"performance_only": True, "joint": True}, ValueError, "joint would have no effect"),
        ({"importance": "random.ensemble", "block_size": 2}, ValueError, "forest one block"),
        ({"importance": False}, ValueError, "performance_only=True"),
        ({"executor": 4}, TypeError, "concurrent.futures.Executor; got int"),
        ({"b": 10}, TypeError, "Did you mean 'B'"),
    ],
)
def test_bad_options_are_explained(options, error, message):
    with pytest.raises(error, match=message):
        rf.subsample(grow("regr"), **options)


def test_fits_that_cannot_be_grown_again_are_refused():
    for fit, message in [
        (grow("unsupv"), "an unsupervised forest has none"),
        (grow("regr", bootstrap="none"), 'bootstrap="by.root"'),
        (grow("regr", forest=False), "kept no trees"),
        (rf.rfsrc_anonymous(FORMULAS["regr"], simulate(), 5), "anonymous forest lacks"),
    ]:
        with pytest.raises(ValueError, match=message):
            rf.subsample(fit)
