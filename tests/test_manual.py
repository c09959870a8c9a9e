"""The manual keeps up with the code. `make docs` checks its links."""

import importlib
import inspect
import re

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
