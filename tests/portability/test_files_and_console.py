"""What Windows and macOS do otherwise with files and the console, simulated on any system."""

import ctypes
import errno
import io
import ntpath
import os
import ssl
import struct
import sys
from pathlib import Path
from types import SimpleNamespace
from urllib.error import URLError

import pytest
from support import grow, simulate

import rfsrc as rf
from rfsrc.cli import commands, main
from rfsrc.datasets import _wihs
from rfsrc.utils import atomic_write, memory
from rfsrc.utils.cache import cache_folder

FIT = grow("regr", ntree=5)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working and home folder, with a space and accents in its name."""
    (folder := tmp_path / "Études d'été 生").mkdir()
    monkeypatch.chdir(folder)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(folder))
    simulate(40).to_csv("data.csv")
    rf.save(FIT, "y.rfsrc")
    return folder


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def hold(pretend, monkeypatch):
    """Has Windows refuse so many renamings, as it does while a program has the file open."""
    pretend("win32")
    monkeypatch.setattr(atomic_write, "_PAUSES", (0, 0, 0))
    replace = Path.replace

    def hold_for(count):
        refusals = [PermissionError(errno.EACCES, "Access is denied")] * count

        def replace_if_free(draft, target):
            if refusals:
                raise refusals.pop()
            return replace(draft, target)

        monkeypatch.setattr(Path, "replace", replace_if_free)

    return hold_for


def test_a_file_that_is_open_for_a_moment_is_replaced(hold, folder):
    hold(3)
    rf.save(grow("regr", ntree=2), "y.rfsrc")
    assert rf.load("y.rfsrc").ntree == 2
    assert set(contents(folder)) == {"data.csv", "y.rfsrc"}


def test_a_file_that_stays_open_is_named_and_kept(hold, folder):
    before = contents(folder)
    hold(4)
    with pytest.raises(PermissionError, match=r"open in another program.*y\.rfsrc"):
        rf.save(grow("regr", ntree=2), "y.rfsrc")
    assert contents(folder) == before


def test_an_output_that_excel_holds_is_refused_before_the_work(hold, monkeypatch, capsys):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(commands, "rfsrc", lambda **_: pytest.fail("the forest was grown"))
        patch.setattr(Path, "open", refuse)
        assert main(["fit", "y ~ smooth", "data.csv", "-o", "y.rfsrc"]) == 1
    assert "y.rfsrc: The file is open in another program" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "win32", reason="other systems replace such files")
def test_windows_itself_keeps_an_open_or_read_only_file(folder, monkeypatch):
    monkeypatch.setattr(atomic_write, "_PAUSES", ())
    before, path = contents(folder), Path("y.rfsrc")
    with path.open("rb"), pytest.raises(PermissionError, match="open in another program"):
        rf.save(grow("surv"), path)
    path.chmod(0o444)
    with pytest.raises(PermissionError, match="read-only"):
        rf.save(grow("surv"), path)
    path.chmod(0o666)
    assert contents(folder) == before


@pytest.mark.parametrize(("platform", "paths"), [(sys.platform, os.path), ("win32", ntpath)])
def test_a_lone_tilde_is_the_home_folder(platform, paths, pretend, monkeypatch, folder):
    pretend(platform)
    monkeypatch.setenv("USERNAME", folder.name)
    monkeypatch.setattr(os.path, "expanduser", paths.expanduser)
    assert main(["predict", "~/y.rfsrc", "~/data.csv", "-o", "~/e\u0301 1.csv"]) == 0
    assert main(["predict", "y.rfsrc", "data.csv", "-o", "~$draft.csv"]) == 0
    assert rf.read_data("~$draft.csv").equals(rf.read_data("e\u0301 1.csv"))
    assert b"\r" not in Path("~$draft.csv").read_bytes()


@pytest.mark.parametrize(
    ("platform", "other"),
    [("win32", "\xc9.CSV"), ("darwin", "E\u0301.csv")],
    ids=["case", "accent"],
)
def test_two_spellings_of_a_new_file_are_one_output(platform, other, pretend, capsys):
    pretend(platform)
    assert main(["validate", "y.rfsrc", "-o", "\xe9.csv", "--contrasts", other]) == 1
    assert "a file of their own" in capsys.readouterr().err


def test_a_cp1252_console_takes_any_name_and_csv_stays_utf8(monkeypatch):
    data = simulate(40).rename(columns={"smooth": "β≥", "tied": "âge"}).rename_axis("患者")
    data.to_csv("data.csv")

    def printed(*arguments):
        console = io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\r\n")
        monkeypatch.setattr(sys, "stdout", console)
        assert main([*arguments, "data.csv", "--row-names", "患者"]) == 0
        return console.buffer.getvalue()

    summary = printed("fit", "--importance", "--ntree=5", "-o", "m.rfsrc", "y ~ `β≥` + âge")
    assert rb"\u03b2\u2265" in summary and b"\xe2ge" in summary
    assert printed("predict", "m.rfsrc").startswith("患者,predicted\nrow0,".encode())


@pytest.mark.parametrize("buffer_size", [1, 1 << 16])
@pytest.mark.parametrize("arguments", [["info"], ["predict", "y.rfsrc", "data.csv"]])
def test_a_pipe_that_closes_as_on_windows_is_no_error(
    arguments, buffer_size, pretend, monkeypatch, capsys
):
    class Pipe(io.FileIO):
        def write(self, content):
            if os.path.samestat(os.fstat(self.fileno()), Path("pipe").stat()):
                raise OSError(errno.EINVAL, "Invalid argument")
            return len(content)

    pretend("win32")
    buffer = io.BufferedWriter(Pipe("pipe", "w"), buffer_size)
    with io.TextIOWrapper(buffer, "cp1252", write_through=True) as out, monkeypatch.context() as on:
        on.setattr(sys, "stdout", out)
        assert main(arguments) == 141
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(("prompt", "advice"), [("$P$G", '","'), (None, "','")])
def test_advice_is_quoted_for_cmd_or_for_powershell(prompt, advice, pretend, monkeypatch, capsys):
    pretend("win32")
    monkeypatch.delenv("PROMPT", raising=False)
    if prompt:
        monkeypatch.setenv("PROMPT", prompt)
    Path("de.csv").write_text("y;x\n" + "".join(f"{i},125;{i}\n" for i in range(1, 40)))
    main(["fit", "y ~ x", "de.csv"])
    assert f"--decimal . or --decimal {advice}" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("platform", "expected"),
    [("linux", ".cache"), ("darwin", "Library/Caches"), ("win32", "own")],
)
def test_the_cache_is_where_the_system_keeps_them(platform, expected, pretend, monkeypatch, folder):
    pretend(platform)
    monkeypatch.setenv("LOCALAPPDATA", str(folder / "own"))
    assert cache_folder() == Path(os.environ["XDG_CACHE_HOME"], "rfsrc")
    monkeypatch.delenv("XDG_CACHE_HOME")
    assert cache_folder() == folder / expected / "rfsrc"


def test_windows_is_asked_for_its_memory(pretend, monkeypatch):
    def answer(status):
        assert struct.unpack_from("I", status) == (ctypes.sizeof(status),) == (64,)
        struct.pack_into("IQQ", status, 0, 64, 5 * 10**8, 10**8)
        return 1

    pretend("win32")
    system = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=answer))
    monkeypatch.setattr(ctypes, "windll", system, raising=False)
    monkeypatch.setattr(memory, "_memory_limit", memory._memory_limit.__wrapped__)
    with pytest.raises(MemoryError, match=r"0\.6 GB.* 0\.5 GB"):
        memory.require_memory(6e8, "It", "")


def test_a_mac_without_certificates_is_told_how_to_get_them(pretend, monkeypatch):
    def download():
        raise URLError(ssl.SSLCertVerificationError(1, "[SSL: CERTIFICATE_VERIFY_FAILED] failed"))

    pretend("darwin")
    monkeypatch.setattr(_wihs, "_folders", list)
    monkeypatch.setattr(_wihs, "_download", download)
    with pytest.raises(OSError, match=r"Install Certificates\.command"):
        rf.datasets.load("wihs")
