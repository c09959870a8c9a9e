"""Limits, Ctrl-C, threads and vector paths."""

import pytest
from support import run_python

import rfsrc as rf
from rfsrc.native.library import VECTOR_PATH

FORMULA = "Surv(time, status) ~ ."
DATA = rf.datasets.simulate_survival_tree(300, seed=1)
ENDLESS = rf.datasets.simulate_survival_tree(1000, copies=2, seed=1)  # at depth 8


def outcome(tree):
    tuning = None if tree.tuning is None else tree.tuning["loss"].tolist()
    return [tree.loss, tree.leaves.to_numpy().tolist(), tuning]


@pytest.mark.parametrize(
    "options", [{"max_depth": 4}, {"max_depth": 4, "max_nodes": 6}, {"tune": True, "folds": 3}]
)
def test_threads_do_not_change_the_tree(options):
    few = DATA[:60]  # so that many trees tie
    trees = [rf.optimal_survival_tree(FORMULA, few, cores=k, seed=1, **options) for k in (1, 2, 7)]
    assert outcome(trees[0]) == outcome(trees[1]) == outcome(trees[2])


def test_the_baseline_build_gives_the_same_bits():
    if VECTOR_PATH == "baseline":
        pytest.skip("this machine runs only the baseline build")
    printed = run_python(
        f"""
        import rfsrc as rf
        data = rf.datasets.simulate_survival_tree(300, seed=1)[:80]
        tree = rf.optimal_survival_tree({FORMULA!r}, data, 4)
        print([tree.loss, tree.leaves.to_numpy().tolist(), None])
        """,
        RF_VECTOR="baseline",
    )
    assert printed.strip() == str(outcome(rf.optimal_survival_tree(FORMULA, DATA[:80], 4)))


def test_the_time_limit_returns_the_best_tree_so_far():
    with pytest.warns(UserWarning, match=r"reached time_limit.* up to depth (\d)") as caught:
        tree = rf.optimal_survival_tree(FORMULA, ENDLESS, 8, time_limit=0.3)
    proven = int(str(caught[0].message).split("up to depth ")[1][0])
    assert not tree.optimal and "no: the search reached a limit" in repr(tree)
    assert tree.loss <= rf.optimal_survival_tree(FORMULA, ENDLESS, min(proven, 3)).loss + 1e-9


def test_the_time_limit_covers_tuning():
    with pytest.warns(UserWarning, match="0 of the 10 folds were done, so the size is not tuned"):
        tree = rf.optimal_survival_tree(FORMULA, ENDLESS, 8, tune=True, time_limit=0.05)
    assert not tree.optimal and tree.tuning is None


def test_limits_that_are_not_reached_change_nothing():
    limited = rf.optimal_survival_tree(FORMULA, DATA, time_limit=1e30, max_cache_mb=0.1)
    assert limited.optimal
    assert outcome(limited) == outcome(rf.optimal_survival_tree(FORMULA, DATA))


def test_a_full_cache_returns_the_same_best_tree_so_far_on_any_threads():
    trees = []
    for cores in (1, 5):
        with pytest.warns(UserWarning, match="reached max_cache_mb.* up to depth 3"):
            trees.append(rf.optimal_survival_tree(FORMULA, DATA, 5, max_cache_mb=0.1, cores=cores))
    assert not trees[0].optimal and outcome(trees[0]) == outcome(trees[1])
    assert trees[0].depth == 4
    assert trees[0].loss < rf.optimal_survival_tree(FORMULA, DATA, 3).loss


def test_a_full_cache_while_tuning_is_reported():
    with pytest.warns(UserWarning, match="reached max_cache_mb"):
        tree = rf.optimal_survival_tree(FORMULA, DATA, tune=True, folds=2, max_cache_mb=1e-9)
    assert not tree.optimal and tree.depth <= 2


def test_ctrl_c_ends_the_search_and_leaves_the_interpreter_usable():
    printed = run_python(
        f"""
        import signal, threading, time
        import rfsrc as rf

        def interrupt_the_search():
            while "rfsrc" not in [thread.name for thread in threading.enumerate()]:
                time.sleep(0.01)
            time.sleep(0.1)
            signal.raise_signal(signal.SIGINT)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        data = rf.datasets.simulate_survival_tree(1000, copies=2, seed=1)
        threading.Thread(target=interrupt_the_search).start()
        try:
            rf.optimal_survival_tree({FORMULA!r}, data, 8, time_limit=1000)
        except KeyboardInterrupt:
            print(rf.optimal_survival_tree({FORMULA!r}, data, 2).optimal)
        """
    )
    assert printed.strip() == "True"


def test_do_trace_shows_the_search_and_the_folds(capsys):
    rf.optimal_survival_tree(FORMULA, DATA, tune=True, folds=2, do_trace=True)
    shown = capsys.readouterr().err
    assert "Optimal tree: 100%" in shown and "Cross-validation: 100%" in shown
