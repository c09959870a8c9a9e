"""From the sources to an sdist, a wheel and an installed package, and again after an edit.

To be quick this builds without optimisation or OpenMP, and so also covers the system's threads.
"""

import os
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest
from support import ROOT

import rfsrc as rf

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("git"), reason="an sdist is made from a commit"),
]

SOURCES = ["csrc", "datasets", "rfsrc", "tools"]
FILES = ["LICENSE", "Makefile", "README.md", "meson.build", "meson.options", "pyproject.toml"]
QUICK_BUILD = [
    "--config-settings=build-dir=build",
    "--config-settings=setup-args=-Dopenmp=disabled",
    "--config-settings=setup-args=-Doptimization=0",
]
PRELUDE = """
import rfsrc as rf
def error(**options):
    return rf.rfsrc("mpg ~ .", rf.datasets.load("mtcars"), 30, seed=1, **options).error
"""


def run(*command, cwd, **environment):
    tools = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])  # noqa: PTH120
    result = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=os.environ | {"PATH": tools} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stdout
    return result.stdout


def install(source, folder):
    """Builds a wheel and unpacks it; returns what the build printed."""
    options = ["--no-build-isolation", "--no-deps", "--no-index", "--verbose", *QUICK_BUILD]
    log = run(sys.executable, "-m", "pip", "wheel", *options, "-w", folder, ".", cwd=source)
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as zipped:
        zipped.extractall(folder)
    return log


def python(code, installed, cwd=None):
    paths = {"cwd": cwd or installed, "PYTHONPATH": str(installed)}
    return run(sys.executable, "-c", PRELUDE + code, PYTHONDONTWRITEBYTECODE="1", **paths)


def leave_cache_in(folder):
    (folder / "__pycache__").mkdir()
    (folder / "__pycache__" / "stale.pyc").touch()


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """An unpacked sdist of the working tree."""
    clone = tmp_path_factory.mktemp("clone")
    for name in SOURCES:
        shutil.copytree(ROOT / name, clone / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in FILES:
        shutil.copy(ROOT / name, clone)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Sources"]):
        run(*git, *step, cwd=clone)
    run(sys.executable, "-c", "import mesonpy; mesonpy.build_sdist('dist')", cwd=clone)
    with tarfile.open(next(clone.glob("dist/*.tar.gz"))) as sdist:
        sdist.extraction_filter = getattr(tarfile, "data_filter", None)
        sdist.extractall(clone / "unpacked")
    return clone / "unpacked" / f"rfsrc-{rf.__version__}"


@pytest.fixture(scope="module")
def installed(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    leave_cache_in(source / "rfsrc" / "forest")
    assert "No OpenMP" in install(source, folder)
    return folder


def test_the_wheel_holds_the_modules_and_tables_and_no_caches(installed):
    def names(folder, pattern):
        return {path.relative_to(folder) for path in folder.rglob(pattern)}

    modules = names(ROOT / "rfsrc", "*.py") | {Path("native/_binding.py")}
    assert names(installed / "rfsrc", "*.py") == modules
    assert names(installed / "rfsrc/datasets/tables", "*.csv") == names(ROOT / "datasets", "*.csv")
    assert not names(installed, "*.pyc")


@pytest.mark.parametrize("from_checkout", [False, True])
def test_the_installed_package_fits_on_threads_and_compiles_rules(installed, source, from_checkout):
    code = f"""
rf.compile_split_rules({str(source / "csrc" / "splitCustom.c")!r})
print(error(cores=3), error(splitrule="custom"), rf.native.library.engine_file("baseline"))
"""
    built_in, custom, engine = python(code, installed, source if from_checkout else None).split(
        None, 2
    )
    here = rf.rfsrc("mpg ~ .", rf.datasets.load("mtcars"), 30, seed=1).error
    assert float(built_in) == float(custom) == here
    assert engine.startswith(str(installed))


def test_a_rebuild_takes_in_an_edited_rule_and_a_new_module(installed, source, tmp_path):
    rules = source / "csrc" / "splitCustom.c"
    rules.write_text(rules.read_text().replace("return (sum[LEFT] *", "return -(sum[LEFT] *"))
    (source / "rfsrc" / "added.py").touch()
    leave_cache_in(source / "rfsrc" / "data")
    install(source, tmp_path)
    built_in, custom = python("print(error(), error(splitrule='custom'))", tmp_path).split()
    assert float(custom) > float(built_in)
    assert (tmp_path / "rfsrc" / "added.py").is_file()
    assert not list(tmp_path.rglob("*.pyc"))
