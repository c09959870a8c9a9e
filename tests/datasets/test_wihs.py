"""Finding and downloading wihs. Every download goes to a loopback server."""

import hashlib
import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pandas as pd
import pytest
from support import write_program

from rfsrc import datasets
from rfsrc.datasets import _wihs

REAL_FILE = Path(__file__).parents[3] / "shared" / "data" / "wihs.rda"
STAND_IN = pd.DataFrame({"time": [0.5, 1.25, 3.0], "status": [0, 2, 1]})


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        if self.server.answer is None:
            self.server.finished.wait()
        else:
            self.wfile.write(self.server.answer)


def success(body):
    return b"HTTP/1.0 200 OK\r\n\r\n" + body


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    """A machine with no copy and no R, whose downloads reach a server that answers 404."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests = 0
        server.answer = b"HTTP/1.0 404 Not SearchResult\r\n\r\n"
        server.finished = threading.Event()
        monkeypatch.setattr(_wihs, "URL", f"http://127.0.0.1:{server.server_port}/wihs.rda")
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
        monkeypatch.setenv("PATH", str(tmp_path / "bin"))
        monkeypatch.delenv("RFSRC_DATA", raising=False)
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.finished.set()
        server.shutdown()
        thread.join()


@pytest.fixture
def published(monkeypatch):
    """The bytes of a made-up R data file, which the loader takes for the published one."""
    content = (Path(__file__).parents[1] / "files" / "samples" / "stand-in.rda").read_bytes()
    monkeypatch.setattr(_wihs, "SHA256", hashlib.sha256(content).hexdigest())
    return content


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache" / "rfsrc"


def put(content, folder):
    folder.mkdir(parents=True)
    (folder / "wihs.rda").write_bytes(content)


def install_rscript(tmp_path, code):
    write_program(tmp_path / "bin" / "Rscript", code)


def assert_loads_stand_in():
    pd.testing.assert_frame_equal(datasets.load("wihs"), STAND_IN)


@pytest.mark.skipif(not REAL_FILE.exists(), reason="wihs.rda is not in ../shared/data")
def test_the_real_file_gives_the_cohort(tmp_path, monkeypatch):
    shutil.copy(REAL_FILE, tmp_path)
    monkeypatch.setenv("RFSRC_DATA", str(tmp_path))
    wihs = datasets.load("wihs")
    assert " ".join(wihs.columns) == "time status ageatfda idu black cd4nadir"
    assert wihs.index.equals(pd.RangeIndex(1164))
    assert wihs["status"].value_counts().to_dict() == {0: 126, 1: 679, 2: 359}


def test_the_file_is_downloaded_once_and_cached(server, published, cache):
    server.answer = success(published)
    assert_loads_stand_in()
    assert_loads_stand_in()
    assert server.requests == 1
    assert [path.name for path in cache.iterdir()] == ["wihs.rda"]


def test_a_copy_in_the_chosen_folder_needs_no_download(server, published, tmp_path, monkeypatch):
    put(published, tmp_path / "mine")
    monkeypatch.setenv("RFSRC_DATA", str(tmp_path / "mine"))
    assert_loads_stand_in()
    assert server.requests == 0


def test_a_copy_in_an_r_library_needs_no_download(server, published, tmp_path):
    put(published, tmp_path / "R library" / "randomForestSRC" / "data")
    answer = b"C:/Jos\xe9/R\r\n" + bytes(tmp_path / "R library") + b"\r\n"  # as on Windows
    install_rscript(tmp_path, f"import sys; sys.stdout.buffer.write({answer!r})")
    assert_loads_stand_in()
    assert server.requests == 0


def test_a_broken_r_does_not_stop_the_download(server, published, tmp_path):
    install_rscript(tmp_path, "raise SystemExit(1)")
    server.answer = success(published)
    assert_loads_stand_in()


def test_a_damaged_cache_is_replaced(server, published, cache):
    put(published[:20], cache)
    server.answer = success(published)
    assert_loads_stand_in()
    assert (cache / "wihs.rda").read_bytes() == published


def test_a_cache_that_cannot_be_written_warns_and_still_gives_the_data(server, published, cache):
    cache.parent.write_text("a file where the folder should be")
    server.answer = success(published)
    with pytest.warns(UserWarning, match="could not be kept") as caught:
        assert_loads_stand_in()
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (success(b"another file"), "wrong SHA-256"),
        (b"HTTP/1.0 404 Not SearchResult\r\n\r\n", "404"),
        (b"not HTTP\r\n", "malformed"),
    ],
)
def test_a_failed_download_keeps_nothing_and_says_where_to_put_the_file(
    server, cache, answer, reason
):
    server.answer = answer
    with pytest.raises(OSError, match=f"{reason}.*RFSRC_DATA") as raised:
        datasets.load("wihs")
    assert str(cache) in str(raised.value)
    assert not cache.exists()


def test_a_silent_server_times_out(server, monkeypatch):
    server.answer = None
    monkeypatch.setattr(_wihs, "TIMEOUT_SECONDS", 0.05)
    with pytest.raises(OSError, match=r"timed out.*RFSRC_DATA"):
        datasets.load("wihs")


def test_the_error_names_a_local_copy_that_was_passed_over(tmp_path, monkeypatch):
    put(b"another file", tmp_path / "mine")
    monkeypatch.setenv("RFSRC_DATA", str(tmp_path / "mine"))
    with pytest.raises(OSError, match=r"mine.wihs\.rda was passed over"):
        datasets.load("wihs")
