"""The engines in the wheels give what the installed one gives, bit for bit.

`make test-platforms` builds the wheels and runs this. PLATFORMS may name some of them.
"""

import gc
import itertools
import os
import re
import shutil
import subprocess
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from emulated.recording import Recorder
from hardening.calls import CALLS
from hardening.studies import FORMULAS, Study, simulate
from hardening.verdicts import Faults
from support import PREDICTORS, ROOT, with_holes

import rfsrc as rf
from rfsrc import grf
from rfsrc.native import custom, library
from tools.build_wheels import CORE, FLAGS, PLATFORMS
from tools.write_binding import entry_points

CHOSEN = os.environ.get("PLATFORMS", "").split() or list(PLATFORMS)
REPLAY = ROOT / "tests" / "emulated" / "replay.c"
LAUNCHERS = {
    "linux": [],
    "linux-arm": ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"],
    "windows": ["wine"],
}
SMALL = with_holes(simulate(40), 0.1, columns=["smooth", "group"])
LARGE = with_holes(simulate(3000, seed=1), 0.05, columns=["group"])  # enough for the row cache


def call_every_function(recorder):
    faults = Faults()
    studies = [
        Study("surv", SMALL),
        Study("binary", SMALL, {"na_action": "na.impute"}),
        Study("regr", SMALL, {"na_action": "na.mia", "sample_weights": "weight"}),
        Study("surv-CR", SMALL, {"case_wt": "weight"}),
        Study("entry", SMALL, {"id": "person"}),
        Study("regr", simulate(40)),
    ]
    for recorder.context, call in CALLS.items():
        if not recorder.context.startswith(("plot", "tune", "report", "export")):
            any(faults.attempt(recorder.context, call, study) is not None for study in studies)
    faults.require_none()


def grow_by_every_rule(recorder):
    for family in FORMULAS:
        study = Study(family, LARGE, {"na_action": "na.mia", "nodesize": 5})
        rules = study.grow(rf.rfsrc, 1, nodedepth=1).forest.model.family.rules
        for rule, nsplit in itertools.product([*rules, "random"], [0, 10]):
            recorder.context = f"{family}, {rule}, nsplit={nsplit}"
            Study(family, LARGE[:400], study.options).grow(
                rf.rfsrc, 3, splitrule=rule, nsplit=nsplit
            )
        recorder.context = family
        study.grow(rf.rfsrc, 4, importance=family != "unsupv", block_size=2, nsplit=0)
    Study("mix+", LARGE[:200]).grow(rf.rfsrc, 3, splitrule="custom")
    narrow = {"smooth": "f4", "tied": "i2", "binary": "i1", "z": pd.SparseDtype(float, 0)}
    recorder.context, columns = "narrow columns", ["y", *narrow]
    rf.rfsrc("y ~ .", simulate(17_000)[columns].astype(narrow), 2, nodesize=500, seed=1)
    for family in ("surv", "surv-CR", "regr", "class"):
        study = Study(family, LARGE[:400], {"nodesize": 5})
        for options in ({"splitrule": "custom"}, {"oblique": True, "importance": "negate"}):
            recorder.context = f"{family}, {options}"
            study.grow(rf.rfsrc, 3, **options)


def use_the_elementary_functions(recorder):
    """Often enough to meet the rare arguments that systems' libraries round differently."""
    recorder.context, rows = "exp", LARGE[:500]
    forest = grf.survival_forest(rows[PREDICTORS], rows.time, rows.status, num_trees=20, seed=1)
    forest.predict(prediction_type="Nelson-Aalen")
    recorder.context = "expm1"
    Study("entry-CR", LARGE.assign(start=LARGE.time - 1)).grow(rf.rfsrc, 10)
    recorder.context, x = "cos", np.random.default_rng(0).normal(size=(500, 40))
    wide = {f"x{at}": column for at, column in enumerate(x.T)}
    fit = rf.rfsrc("x0 ~ .", wide, 3, nodesize=1, seed=1)
    rf.shap_values(fit, {name: column[:5] for name, column in wide.items()})


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """The calls, and the file that holds them."""
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore"):
        recorder = Recorder(patch)
        custom._rules_of.cache_clear()
        library._usable_vector_paths(recorder)
        recorder.rf_has_openmp(), recorder.rf_openmp_threads()
        for exercise in (call_every_function, grow_by_every_rule, use_the_elementary_functions):
            exercise(recorder)
        gc.collect()
    file = tmp_path_factory.mktemp("recording") / "calls"
    file.write_bytes(b"".join(call.packed() for call in recorder.calls))
    return recorder.calls, file


def run(*command, **environment):
    assert shutil.which(command[0]), f"{command[0]} is missing; see docs/installing.md"
    done = subprocess.run(
        list(map(str, command)), env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def differences(calls, answers):
    with answers.open("rb") as file:
        found = {f"{call.name} in {call.context}" for call in calls if not call.matches(file)}
        assert not file.read()
    return sorted(found)


def wheel_of(name):
    return zipfile.ZipFile(
        ROOT / "dist" / f"rfsrc-{rf.__version__}-py3-none-{PLATFORMS[name].tag}.whl"
    )


def test_the_calls_reach_every_entry_point_rule_estimator_and_relabelling(recorded):
    calls, _ = recorded
    assert set(entry_points(CORE / "rfsrc.h")) == {call.name for call in calls}
    texts = {block.before for call in calls for block in call.blocks if len(block.before) < 32}
    for table in ("split/rules.c", "leaf/estimators.c", "relabel/relabellings.c"):
        names = re.findall(rb'\{"([^"]+)"', (CORE / table).read_bytes())
        assert names
        assert [name for name in names if name + b"\0" not in texts] == []


@pytest.mark.parametrize("name", [name for name in CHOSEN if name in LAUNCHERS])
def test_each_engine_of_a_wheel_gives_the_same_bits(name, recorded, tmp_path):
    platform, (calls, file) = PLATFORMS[name], recorded
    program, answers = tmp_path / "replay.exe", tmp_path / "answers"
    run(*platform.compiler, *FLAGS, "-s", REPLAY, "-o", program)
    wine = {"WINEPREFIX": str(ROOT / "build" / "wine"), "WINEDEBUG": "-all"}
    (ROOT / "build").mkdir(exist_ok=True)
    for path in set(platform.vector_paths) & set(library.VECTOR_PATHS):
        member = f"rfsrc/native/lib/librfsrc_{path}{platform.suffix}"
        run(
            *LAUNCHERS[name],
            program,
            wheel_of(name).extract(member, tmp_path),
            file,
            answers,
            **wine,
        )
        assert differences(calls, answers) == [], path


@pytest.mark.parametrize("name", CHOSEN)
def test_a_wheel_holds_engines_that_export_the_interface_and_the_notices(name):
    platform, wheel = PLATFORMS[name], wheel_of(name)
    for path in platform.vector_paths:
        engine = wheel.read(f"rfsrc/native/lib/librfsrc_{path}{platform.suffix}")
        assert [x for x in entry_points(CORE / "rfsrc.h") if x.encode() + b"\0" not in engine] == []
        assert max(map(int, re.findall(rb"GLIBC_2\.(\d+)", engine)), default=0) <= 17
    files = {member.rpartition("/")[2] for member in wheel.namelist()}
    assert {"_binding.py", "LICENSE", "zig.txt", "musl.txt"} <= files


@pytest.mark.skipif("linux" not in CHOSEN, reason="PLATFORMS leaves out linux")
def test_the_threads_of_the_system_have_no_data_race(recorded, tmp_path):
    (calls, file), engine, program = recorded, tmp_path / "engine.so", tmp_path / "replay"
    checked = ["cc", *FLAGS, "-O1", "-g1", "-fsanitize=thread", "-pthread"]
    headers = [f"-I{CORE}", f"-I{CORE / 'custom'}"]
    run(*checked, "-shared", "-fPIC", *headers, *CORE.rglob("*.c"), "-lm", "-o", engine)
    run(*checked, REPLAY, "-ldl", "-o", program)
    # ThreadSanitizer cannot cope with the widest random addresses. A report fails the program.
    run("setarch", "--addr-no-randomize", program, engine, file, tmp_path / "answers")
    assert differences(calls, tmp_path / "answers") == []


def test_one_changed_bit_of_an_answer_is_noticed(recorded, tmp_path):
    call = next(each for each in recorded[0] if each.name == "rf_curves")
    (changed,) = (x for x in call.blocks if x.is_compared and x.before != x.after)
    for flip, expected in ((0, []), (1, [f"rf_curves in {call.context}"])):
        content = np.frombuffer(changed.after, "u8") ^ np.uint64(flip)
        blocks = [content.tobytes() if x is changed else x.after for x in call.blocks]
        (tmp_path / "answers").write_bytes(b"".join([bytes(8), *blocks]))
        assert differences([call], tmp_path / "answers") == expected
