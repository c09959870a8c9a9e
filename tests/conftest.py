import gc
from pathlib import Path

import pytest

import rfsrc as rf

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"


def pytest_make_parametrize_id(val):
    """pytest puts a test's name in an environment variable, whose length Windows limits."""
    return ascii(val[:100]) if isinstance(val, str | bytes) and len(val) > 1000 else None


def pytest_configure():
    gc.set_threshold(50_000)  # the usual 700 spends a tenth of the run on the tests' own objects


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("MPLBACKEND", "agg")
        patch.delenv("RF_CORES", raising=False)
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # or each subprocess compiles anew
        yield


@pytest.fixture(scope="session")
def load():
    """`rf.datasets.load`, but wihs is never downloaded."""

    def load_table(name):
        if name != "wihs":
            return rf.datasets.load(name)
        if not (SHARED_DATA / "wihs.rda").is_file():
            pytest.skip("wihs.rda may not be committed, and ../shared/data has no copy")
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("RFSRC_DATA", str(SHARED_DATA))
            return rf.datasets.load(name)

    return load_table
