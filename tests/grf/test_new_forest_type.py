"""The example of docs/new-forest-type.md, built into a copy of the engine."""

import ctypes
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ROOT

from rfsrc import grf
from rfsrc.native import growing
from rfsrc.native.library import ffi, lib

PAGE = (ROOT / "docs" / "new-forest-type.md").read_text("utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def replace_in(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def build_engine(folder):
    shutil.copytree(ROOT / "csrc", folder, ignore=shutil.ignore_patterns("optimal"))
    source, declaration, entry = blocks("c")
    (folder / "relabel/spread.c").write_text(source, "utf-8")
    replace_in(folder / "relabel/relabelling.h", "#endif", f"{declaration}#endif")
    replace_in(folder / "relabel/relabellings.c", "[] = {\n", f"[] = {{\n{entry}")
    flags = ["-std=c99", "-pipe", "-shared", "-fPIC", "-I.", "-Icustom", "-o", "engine.so"]
    subprocess.run(["cc", *flags, *folder.rglob("*.c"), "-lm"], cwd=folder, check=True)
    return ctypes.CDLL(str(folder / "engine.so"))


class GrowingWith:
    """The installed engine, but for the one function that looks up relabellings."""

    def __init__(self, engine):
        address = ctypes.cast(engine.rf_grow, ctypes.c_void_p).value
        self.rf_grow = ffi.cast(ffi.typeof(lib.rf_grow), address)

    def __getattr__(self, name):
        return getattr(lib, name)


@pytest.mark.skipif(sys.platform == "win32", reason="two builds must share one C runtime")
@pytest.mark.skipif(not shutil.which("cc"), reason="the example is compiled")
@pytest.mark.slow
def test_the_documented_forest_builds_and_finds_a_change_in_the_variance(tmp_path, monkeypatch):
    monkeypatch.setattr(growing, "lib", GrowingWith(build_engine(tmp_path / "csrc")))
    page = {"__name__": __name__}
    exec("\n".join(blocks("python")), page)
    forest, result, y = page["forest"], page["result"], page["Y"]
    assert (abs(result.predictions - [1, 4]) < 3 * np.sqrt(result.variance_estimates)).all()
    assert (np.sqrt(result.variance_estimates) < [0.5, 2]).all()
    assert grf.variable_importance(forest)["X1"] > 0.6
    weights = grf.get_forest_weights(forest)
    assert_allclose(forest.predictions, weights @ y**2 - (weights @ y) ** 2)

    equation, means, step = forest._equation, np.array([[1.5, 0.7, 2.0]]), 1e-6 * np.eye(3)
    slopes = (equation.solve(means + step) - equation.solve(means - step)) / 2e-6
    assert_allclose(equation.influence(means).ravel(), slopes.ravel(), rtol=1e-6)
