"""What `make test-sanitized` runs, and when it fails."""

import subprocess
from types import SimpleNamespace

import pytest

from rfsrc.native.library import VECTOR_PATHS
from tools import run_sanitized


@pytest.fixture
def runs(monkeypatch):
    """The vector paths that pytest is started for, by a compiler without ASan. The first fails."""
    paths = []

    def run(command, cwd, env):
        paths.append(env["RF_VECTOR"])
        return SimpleNamespace(returncode=int(len(paths) == 1))

    monkeypatch.setattr(run_sanitized, "find_asan", lambda: None)
    monkeypatch.setattr(run_sanitized, "build", lambda *_: "site")
    monkeypatch.delenv("RF_VECTOR", raising=False)
    monkeypatch.setattr(subprocess, "run", run)
    return paths


def test_every_vector_path_runs_and_a_failure_on_any_counts(runs, monkeypatch, capsys):
    monkeypatch.delenv("CI", raising=False)
    assert run_sanitized.main([]) == 1
    assert runs == VECTOR_PATHS
    assert "NOT CHECKED: ASan" in capsys.readouterr().out


def test_ci_fails_without_asan(runs, monkeypatch):
    monkeypatch.setenv("CI", "true")
    with pytest.raises(SystemExit, match="CI needs ASan"):
        run_sanitized.main([])
    assert runs == []
