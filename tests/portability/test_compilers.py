"""Finding a compiler for custom rules, and building with it, as on each system."""

import errno
import importlib.util
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest
from support import ROOT, assert_same_trees, grow, write_program

import rfsrc as rf
from rfsrc.native import compiler, custom, toolchains
from rfsrc.native.compiler import Source

EXAMPLES = (ROOT / "csrc" / "splitCustom.c").read_bytes()


@pytest.fixture(autouse=True)
def clean_slate(monkeypatch):
    monkeypatch.setattr(custom, "_compiled", {})
    monkeypatch.delenv("CC", raising=False)


@pytest.fixture
def rules(tmp_path, request):
    """The built-in examples, as a file that is in no cache yet."""
    path = tmp_path / "mes règles" / "critère.c"
    path.parent.mkdir()
    path.write_bytes(EXAMPLES + f"/* {request.node.name} */\n".encode())
    return path


@pytest.fixture
def only_ziglang(tmp_path, monkeypatch, pytestconfig):
    pytest.importorskip("ziglang")
    if hasattr(pytestconfig, "cache"):  # between runs, since filling it is slow
        monkeypatch.setenv("ZIG_GLOBAL_CACHE_DIR", str(pytestconfig.cache.mkdir("zig")))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))


@pytest.mark.slow
def test_ziglang_compiles_when_no_compiler_is_on_the_path(rules, only_ziglang):
    assert rf.compile_split_rules(rules)["survival"] == ["custom1"]
    assert custom.find_rule(2, 1).source.path == rules.resolve()
    for family in ("regr", "class", "surv", "surv-CR"):
        assert_same_trees(grow(family, splitrule="custom", ntree=3), grow(family, ntree=3))

    with rules.open("a") as file:
        file.write("double absent(void); double uses(void) { return absent(); }\n")
        file.write("double (*volatile kept)(void);\n")
        file.write("__attribute__((constructor)) static void keep(void) { kept = uses; }\n")
    with pytest.raises(ValueError, match=r"(?s)does not compile.*absent"):
        rf.compile_split_rules(rules)


@pytest.mark.slow
def test_a_broken_compiler_is_passed_over(rules, only_ziglang, tmp_path):
    write_program(tmp_path / "bin" / "cc", "raise SystemExit('math.h: not found')")
    assert "regression" in rf.compile_split_rules(rules)


def test_without_any_compiler_the_error_names_the_extra(rules, tmp_path, monkeypatch):
    write_program(tmp_path / "bin" / "gcc", "raise SystemExit('math.h: not found')")
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(OSError, match=r"(?s)rfsrc\[compiler\].*math\.h: not found"):
        rf.compile_split_rules(rules)


GCC = r"C:\Program Files\rtools\bin\gcc.exe"


@pytest.mark.parametrize(
    ("platform", "variable", "command"),
    [
        ("win32", GCC, [GCC]),
        ("win32", f'"{GCC}" -I"D:\\my headers"', [GCC, r"-ID:\my headers"]),
        ("win32", r"C:\O'Brien\#1\gcc.exe -O1", [r"C:\O'Brien\#1\gcc.exe", "-O1"]),
        ("linux", r"/my\ tools/cc '-DA=b c'", ["/my tools/cc", "-DA=b c"]),
        ("linux", "/my tools/cc", ["/my tools/cc"]),
    ],
)
def test_cc_is_read_by_the_systems_rules(platform, variable, command, pretend, monkeypatch):
    pretend(platform)
    monkeypatch.setenv("CC", variable)
    monkeypatch.setattr(shutil, "which", {command[0]: command[0]}.get)
    assert list(toolchains.compilers()) == [command]


@pytest.mark.parametrize(("status", "expected"), [(0, "/usr/bin/cc"), (2, sys.executable)])
def test_apples_cc_counts_only_with_the_command_line_tools(status, expected, pretend, monkeypatch):
    pretend("darwin")
    monkeypatch.setattr(shutil, "which", "/usr/bin/{}".format)
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: SimpleNamespace(returncode=status))
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: True)
    assert next(toolchains.compilers())[0] == expected


def test_a_source_from_a_drive_of_windows_compiles_on_any_worker():
    files = {
        r"D:\study\rules\mine.c": b'#include "../rules/../shared/all.h"\n',
        r"D:\study\shared\all.h": EXAMPLES,
        r"\\server\share\unused.h": b"",
    }
    paths = [*map(PureWindowsPath, files)]
    source = Source(paths[0], tuple(zip(paths, files.values(), strict=True)))
    assert (1, 1) in custom._rules_of(source)


def test_a_source_pickles_without_a_class_that_only_this_system_has(rules):
    assert b"\n" + type(rules).__name__.encode() not in pickle.dumps(Source.read(rules), 0)


def test_the_library_that_another_process_built_first_is_used(rules, monkeypatch):
    def lose_the_race(draft, target):
        shutil.copy(draft, target)
        raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))

    monkeypatch.setattr(Path, "replace", lose_the_race)
    assert "regression" in rf.compile_split_rules(rules)
    assert not list(compiler.build(Source.read(rules)).parent.glob("*.part"))
