"""The manual keeps up with the code, and its examples run. `make docs` checks its links."""

import importlib
import inspect
import re
import shutil
import tomllib

import pytest
from support import ROOT

DOCS = ROOT / "docs"


@pytest.mark.parametrize("package", ["rfsrc", "rfsrc.datasets", "rfsrc.grf", "rfsrc.sklearn"])
def test_the_reference_has_every_public_name(package):
    pages = "".join(path.read_text(encoding="utf-8") for path in DOCS.glob("api/*.md"))
    listed = set(re.findall(r"\.\. auto\w+:: ([\w.]+)", pages))
    module = importlib.import_module(package)
    public = [name for name in module.__all__ if not inspect.ismodule(getattr(module, name))]
    assert {f"{package}.{name}" for name in public} - listed == set()


def test_the_architecture_names_only_files_that_exist():
    page = (DOCS / "architecture.md").read_text(encoding="utf-8")
    paths = re.findall(r"`((?:rfsrc|csrc|tests)/[\w./]+)`", page)
    assert paths
    assert [path for path in paths if not (ROOT / path).exists()] == []


def python_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE)


PAGES = {path.name: path.read_text(encoding="utf-8") for path in sorted(DOCS.glob("*.md"))}
# tests/grf/test_new_forest_type.py runs that page, with the engine that it needs.
EXAMPLES = [name for name in PAGES if python_blocks(PAGES[name]) and name != "new-forest-type.md"]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.slow
def test_the_examples_run_as_written_without_a_warning(name, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(DOCS / "data", tmp_path, dirs_exist_ok=True))
    for source, file in re.findall(r"```c\n(/\* (\w+\.c):.*?)```", PAGES[name], re.DOTALL):
        (tmp_path / file).write_text(source, "utf-8")
    exec("\n".join(python_blocks(PAGES[name])), {"__name__": "__main__"})


def test_the_citation_is_for_this_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert f"\nversion: {project['version']}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
