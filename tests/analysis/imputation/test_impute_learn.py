"""An imputer that is learnt once, and its scores for unusual rows."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import assert_close, assert_within, simulate, with_holes

import rfsrc as rf
from rfsrc.utils.archive import read_archive, write_archive

HERE = Path(__file__).parent
IN_R = json.loads((HERE / "learning_in_r.json").read_text())
COLUMNS = ["smooth", "tied", "group", "grade", "y", "label"]
TRAIN = with_holes(simulate(300)[COLUMNS], 0.1, columns=["smooth", "label"])
NEW = simulate(100, seed=1)[COLUMNS]


def learn(data=TRAIN, **options):
    defaults = {"ntree": 10, "full_sweep_options": {"ntree": 25}, "seed": 1}
    return rf.impute_learn(data, **defaults | options)


@pytest.fixture(scope="module")
def imputer():
    return learn(target_mode="all")


@pytest.mark.slow
def test_errors_and_scores_agree_with_r_across_seeds(load):
    flowers, errors, scores = load("iris"), [], []
    new, lengths = flowers[1::2].reset_index(drop=True), ["Petal.Length", "Sepal.Length"]
    holed = new.assign(**{c: new[c].mask(new.index % k == 0) for k, c in enumerate(lengths, 2)})
    for seed in range(1, 6):
        learnt = rf.impute_learn(flowers[::2], target_mode="all", seed=seed)
        errors.append((learnt.predict(holed)[lengths] - new[lengths]).abs().mean())
        ood = rf.impute_ood(learnt, new)
        scores.append([ood.score.mean(), ood.score_percentile.mean()])
    assert_within(errors, IN_R["errors"])
    assert_within(scores, IN_R["ood"])


def test_a_lone_missing_cell_gets_its_forests_prediction(imputer):
    filled = imputer.predict(NEW.assign(y=np.nan))
    assert_close(filled["y"], rf.predict(imputer.learners["y"], NEW).predicted)
    pd.testing.assert_frame_equal(filled.drop(columns="y"), NEW.drop(columns="y"))


def test_a_row_is_completed_alike_alone_or_in_a_batch(imputer):
    holed = with_holes(NEW, 0.4)
    before, options = holed.copy(), {"max_predict_iter": 6, "eps": 0.05}
    batch = imputer.predict(holed.iloc[:, ::-1].assign(extra=1), **options)
    alone = pd.concat([imputer.predict(holed[at : at + 1], **options) for at in range(8)])
    pd.testing.assert_frame_equal(alone, batch[:8])
    assert batch.notna().all().all()
    assert holed.equals(before)


def test_a_column_that_is_no_target_gets_its_training_mean():
    learnt = learn()
    assert learnt.targets == ["smooth", "label"]
    holed = NEW.assign(tied=np.nan, smooth=np.nan)
    filled = learnt.predict(holed, targets="label", restore_integer=False)
    assert_close(filled[["tied", "smooth"]], [TRAIN[["tied", "smooth"]].mean()] * 100)
    assert set(learnt.predict(holed)["tied"]) == {round(TRAIN["tied"].mean())}


def test_an_observed_fraction_in_an_integer_column_is_not_rounded(imputer):
    observed, imputed = imputer.predict(NEW[:2].assign(tied=[3.5, np.nan]))["tied"]
    assert (observed, imputed % 1) == (3.5, 0)


def test_forests_use_only_the_columns_that_deployment_has():
    learnt = learn(deployment_xvars=["smooth", "tied", "group"])
    with_y, without = (NEW.assign(smooth=np.nan).drop(columns=drop) for drop in ([], ["y"]))
    assert learnt.predict(with_y)["smooth"].equals(learnt.predict(without)["smooth"])
    with pytest.warns(UserWarning, match="no 'tied'.*Did you mean 'Tied'"):
        learnt.predict(NEW.rename(columns={"tied": "Tied"}))


def test_observed_dates_and_large_integers_come_back_exactly():
    when = pd.Timestamp("2020-01-01 00:00:00.000000001") + pd.to_timedelta(NEW["y"], "D")
    data = NEW.assign(when=when, code=2**60 + NEW["tied"])
    filled = learn(data, target_mode="all").predict(data.assign(when=when.mask(NEW["tied"] < 5)))
    assert filled["code"].equals(data["code"])
    assert filled["when"][NEW["tied"] >= 5].equals(when[NEW["tied"] >= 5])
    assert filled["when"].between(when.min(), when.max()).all()


def test_rows_that_break_the_columns_relations_score_higher(imputer):
    usual = rf.impute_ood(imputer, NEW).score_percentile
    strange = rf.impute_ood(imputer, NEW.assign(y=NEW["y"] + 2.5)).score_percentile
    assert usual.mean() == pytest.approx(0.5, abs=0.1)
    assert strange.mean() > 0.8


def test_a_score_is_the_weighted_mean_over_the_observed_targets(imputer):
    holed = with_holes(NEW, 0.3, columns=["label"])
    ood = rf.impute_ood(
        imputer, holed, targets=["y", "label"], weight={"y": 3}, return_details=True
    )
    y, label = ood.target_score["y"], ood.target_score["label"]
    assert_close(ood.score, ((3 * y + label) / 4).fillna(y))
    assert ood.targets_used.tolist() == (1 + holed["label"].notna()).tolist()
    assert ood.score_percentile.isna().all()
    predicted = rf.predict(imputer.learners["y"], imputer.predict(holed)).predicted
    assert_close(ood.target_delta["y"], (NEW["y"] - predicted).abs())


def test_an_unseen_level_gets_the_highest_score(imputer):
    with pytest.warns(UserWarning, match="'new'"):
        ood = rf.impute_ood(imputer, NEW[:2].assign(group=["new", "a"]))
    assert ood.unseen_rows.tolist() == (ood.score == 1).tolist() == [True, False]


@pytest.mark.parametrize("kept", [False, True])
def test_an_imputer_survives_saving_and_pickling(tmp_path, kept):
    learnt, holed = learn(anonymous=not kept, keep_ximp=kept, mf_q=1), with_holes(NEW, 0.2)
    rf.save(learnt, tmp_path / "imputer")
    for copy in (rf.load(tmp_path / "imputer"), pickle.loads(pickle.dumps(learnt))):
        assert repr(copy) == repr(learnt)
        assert copy.predict(holed).equals(learnt.predict(holed))
        ours, theirs = (rf.impute_ood(each, holed).score_percentile for each in (copy, learnt))
        assert ours.equals(theirs)
        assert (copy.learners["smooth"].training is not None) == (copy.ximp is not None) == kept
        if kept:
            assert copy.ximp.equals(rf.impute(TRAIN, ntree=10, mf_q=1, seed=1))


def test_a_version_1_file_opens():
    learnt = rf.load(HERE / "imputer-1.rfsrc")  # x is 1 in group "a" and 5 in group "b"
    filled = learnt.predict({"x": [np.nan, 1.0], "group": ["b", None]})
    assert filled.to_dict("list") == {"x": [5, 1], "group": ["b", "a"]}
    assert rf.impute_ood(learnt, {"x": [1, 5], "group": ["a", "a"]}).score.tolist() == [0, 1]


@pytest.mark.parametrize(
    "damage", [{"typical": np.array([0, 7.0])}, {"references": np.zeros((2, 257))}]
)
def test_a_file_with_inconsistent_contents_is_refused(tmp_path, damage):
    with (HERE / "imputer-1.rfsrc").open("rb") as file:
        stored = read_archive(file)
    write_archive(tmp_path / "bad", replace(stored, arrays=stored.arrays | damage))
    with pytest.raises(ValueError, match="is damaged"):
        rf.load(tmp_path / "bad")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: learn(NEW), 'target_mode="all"'),
        (lambda: learn(deployment_xvars="smooth"), "nothing to predict 'smooth'"),
        (lambda: learn(full_sweep_options={"n_tree": 5}), "Did you mean 'ntree'"),
        (lambda: rf.impute_ood(learn(save_ood=False), NEW), "save_ood=True"),
        (lambda: learn().predict(NEW, targets="y"), "not among the imputer's targets"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
