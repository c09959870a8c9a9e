"""Any allocation of the engine may fail: that is a MemoryError, and nothing leaks.

These need the engine that `make test-sanitized` builds, with allocator.c.
"""

import ctypes
import gc
import itertools
import os
import sys
import weakref
from dataclasses import replace

import numpy as np
import pytest
from hardening.calls import CALLS
from hardening.studies import Study, simulate
from hardening.verdicts import Faults
from support import ROOT, with_holes

import rfsrc as rf
from rfsrc.native import arrays, custom, library, runner
from tools.write_binding import entry_points

pytestmark = pytest.mark.skipif("RF_SANITIZED" not in os.environ, reason="see make test-sanitized")

HEADER = ROOT / "csrc" / "rfsrc.h"
DATA = with_holes(simulate(24), 0.1, columns=["smooth", "group"])
STUDIES = [
    Study("surv", DATA),
    Study("binary", DATA, {"na_action": "na.impute"}),
    Study("regr", DATA, {"na_action": "na.mia", "sample_weights": "weight", "clusters": "site"}),
    Study("surv-CR", DATA, {"case_wt": "weight"}),
    Study("entry", DATA, {"id": "person"}),
    Study("regr", simulate(24)),  # local lines refuse missing values
]


def counter(name):
    return ctypes.c_long.in_dll(
        ctypes.CDLL(str(library.engine_file(library.VECTOR_PATH))), f"allocator_{name}"
    )


class Saboteur:
    """Stands in for the engine, and runs each call once for each allocation that it makes.

    Calls of one entry point that make as many allocations count as the same, unless `forget` comes
    between them.
    """

    def __init__(self, patch):
        self.live, self.countdown = counter("live"), counter("countdown")
        self.reached, self.n_failures = set(), 0
        self._outputs, self._tried = weakref.WeakValueDictionary(), set()
        self._names = {getattr(library.lib, name): name for name in entry_points(HEADER)}
        self._spare = bytearray(1 << 20)
        patch.setattr(runner, "_SMALL_WORK", np.inf)  # one thread, so one order
        patch.setenv("RF_CORES", "1")
        self._run, self._output, self._lib = runner.Runner.run, arrays.Pins.output, library.lib
        patch.setattr(runner.Runner, "run", lambda *given, **named: self.run(*given, **named))
        patch.setattr(arrays.Pins, "output", lambda *given: self.output(*given))
        for name, module in list(sys.modules.items()):
            if name.startswith("rfsrc.native") and getattr(module, "lib", None) is self._lib:
                patch.setattr(module, "lib", self)

    def __getattr__(self, name):
        self.reached.add(name)
        return getattr(self._lib, name)

    def forget(self, function):
        self._tried = {each for each in self._tried if each[0] != function}

    def output(self, pins, array):
        self._outputs[id(array)] = array
        return self._output(pins, array)

    def run(self, *call, **named):
        before = [(each, each.copy()) for each in self._outputs.values() if each.flags.writeable]
        gc.disable()  # it would free other calls' tree_buffers
        try:
            live, self.countdown.value = self.live.value, 0
            self._run(*call, **named)
            function, count = self._names[call[1]], -self.countdown.value
            if (function, count) in self._tried:
                return
            self._tried.add((function, count))
            for nth in range(1, count + 1):
                self._undo(call, before)
                self.countdown.value = nth
                with pytest.raises(MemoryError):
                    self._run(*call, **named)
                self._undo(call, before)
                assert self.live.value == live, f"{function} leaks if allocation {nth} fails"
                self.n_failures += 1
            if count:
                self._run(*call, **named)
        finally:
            self.countdown.value = 0
            gc.enable()

    def _undo(self, call, before):
        """A tree_buffer keeps the finished trees of a failed call, until its owner frees it."""
        for array, content in before:
            array[...] = content
        ffi = library.ffi
        for each in call:
            if isinstance(each, ffi.CData) and ffi.typeof(each) is ffi.typeof("RfTreeBuffer *"):
                spare = [ffi.from_buffer(self._spare)] * self._lib.RF_N_PARTS
                self._lib.rf_tree_buffer_take(ffi.new("RfJob *", {"threads": 1}), each, spare)


@pytest.fixture
def saboteur(monkeypatch):
    gc.collect()
    saboteur = Saboteur(monkeypatch)
    live = saboteur.live.value
    yield saboteur
    gc.collect()
    assert saboteur.n_failures > 0
    assert saboteur.live.value == live


def test_the_engine_is_the_sanitized_one_of_the_vector_path_asked_for():
    assert os.environ["RF_VECTOR"] == library.VECTOR_PATH
    assert counter("live").value >= 0  # no other build has the counter


def test_every_entry_point_survives_each_of_its_allocations_failing(saboteur):
    faults = Faults()
    studies = [replace(each) for each in STUDIES]  # their cached fits go with them
    for name, call in CALLS.items():
        if not name.startswith(("plot", "tune")):  # these only repeat the others' calls
            any(faults.attempt(name, call, study) is not None for study in studies)
    for study in studies:
        faults.attempt(study, CALLS["rfsrc"], study)
    library._usable_vector_paths(saboteur)
    assert library.lib.rf_has_openmp() == library.HAS_OPENMP
    assert library.lib.rf_openmp_threads() >= 1
    custom._rules_of.cache_clear()
    Study("regr", DATA).grow(rf.rfsrc, 1, splitrule="custom")
    faults.require_none()
    assert set(entry_points(HEADER)) - saboteur.reached == set()


@pytest.mark.parametrize("family", ["surv", "surv-CR", "regr", "class", "regr+", "unsupv", "entry"])
def test_every_rule_survives_each_allocation_failing_and_then_grows_the_same_trees(family, request):
    study = Study(family, DATA, {"na_action": "na.mia", "perf_type": "none"})
    rules = [*study.grow(rf.rfsrc, 1).forest.model.family.rules, "random"]
    cases = list(itertools.product(rules, [0, 3]))

    def nodes(rule, nsplit):
        return study.grow(rf.rfsrc, 1, splitrule=rule, nsplit=nsplit).forest.trees.nodes.tobytes()

    expected = [nodes(*case) for case in cases]
    saboteur = request.getfixturevalue("saboteur")
    for case, undisturbed in zip(cases, expected, strict=True):
        saboteur.forget("rf_grow")
        assert nodes(*case) == undisturbed


@pytest.mark.parametrize("cores", [1, 2])
def test_a_whole_fit_raises_memory_error_wherever_it_fails_on_any_thread(cores, monkeypatch):
    monkeypatch.setattr(runner, "_SMALL_WORK", 0)
    live, countdown, study = counter("live"), counter("countdown"), Study("regr", DATA)
    expected, n_failures = study.grow(rf.rfsrc, 2).predicted, 0
    gc.collect()
    before = live.value
    while True:
        countdown.value = n_failures + 1
        try:
            predicted = study.grow(rf.rfsrc, 2, cores=cores).predicted
            break
        except MemoryError:
            n_failures += 1
    unspent, countdown.value = countdown.value, 0
    gc.collect()
    assert n_failures > 0
    assert unspent > 0
    assert live.value == before
    np.testing.assert_array_equal(predicted, expected)
