"""Find, or download once, the WIHS cohort, whose file this package does not redistribute."""

import hashlib
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from rfsrc.data.readers import r_frames
from rfsrc.data.readers.compression import decompressed
from rfsrc.data.readers.options import Options
from rfsrc.data.readers.size_limits import SizeLimit
from rfsrc.utils.atomic_write import replacing
from rfsrc.utils.cache import cache_folder
from rfsrc.utils.messages import warn
from rfsrc.utils.paths import user_path

FILE_NAME = "wihs.rda"
URL = "https://raw.githubusercontent.com/cran/randomForestSRC/3.6.1/data/wihs.rda"
SHA256 = "77cfdff281a7dc60abaf16be802d86bf059f188f099d49bb615221730420b158"
TIMEOUT_SECONDS = 30.0
MAX_DOWNLOAD_BYTES = 1 << 20  # The file has 5 kB.


def load_wihs() -> pd.DataFrame:
    """The cohort, with plain NumPy columns and rows numbered from 0."""
    content = _file_content()
    limit = SizeLimit(len(content))
    table = r_frames.read(decompressed(content, limit), Options(table="wihs"), limit)
    return table.reset_index(drop=True)


def _file_content() -> bytes:
    """The published file's bytes. A copy that differs from them is never parsed."""
    rejected = []
    for folder in _folders():
        path = folder / FILE_NAME
        try:
            content = path.read_bytes()
        except OSError:
            continue
        if _is_published_file(content):
            return content
        rejected.append(path)
    try:
        content = _download()
    except OSError as error:
        raise OSError(_advice(error, rejected)) from error
    _keep_in_cache(content)
    return content


def _is_published_file(content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == SHA256


def _folders() -> Iterator[Path]:
    """Where a copy may be, in order; lazy, so that R starts only when it is needed."""
    if chosen := os.environ.get("RFSRC_DATA"):
        yield user_path(chosen)
    yield cache_folder()
    for library in _r_libraries():
        yield library / "randomForestSRC" / "data"


def _r_libraries() -> list[Path]:
    rscript = shutil.which("Rscript")
    if rscript is None or not Path(rscript).is_absolute():  # Windows looks in the working folder
        return []
    # Without --no-init-file, R would run any .Rprofile in the working directory.
    command = [rscript, "--no-init-file", "-e", "writeLines(.libPaths())"]
    try:
        answer = subprocess.run(command, capture_output=True, check=True, timeout=TIMEOUT_SECONDS)
    except (OSError, subprocess.SubprocessError):
        return []
    # Before 4.2, R for Windows answers in a code page, which os.fsdecode refuses there.
    encoding = sys.getfilesystemencoding()
    return [Path(line.decode(encoding, "surrogateescape")) for line in answer.stdout.splitlines()]


def _download() -> bytes:
    from http.client import HTTPException
    from urllib.error import HTTPError
    from urllib.request import urlopen

    try:
        with urlopen(URL, timeout=TIMEOUT_SECONDS) as response:
            content: bytes = response.read(MAX_DOWNLOAD_BYTES)
    except HTTPError as error:
        error.close()  # It holds the connection open.
        raise
    except HTTPException as error:
        raise OSError(f"the server's answer was malformed: {error!r}") from error
    if not _is_published_file(content):
        raise OSError("the file that arrived has the wrong SHA-256")
    return content


def _keep_in_cache(content: bytes) -> None:
    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with replacing(folder / FILE_NAME) as file:
            file.write(content)
    except OSError as error:
        warn(
            f"{FILE_NAME} could not be kept in {folder} ({error}), so it will be downloaded "
            "again next time. Set XDG_CACHE_HOME to a folder that can be written."
        )


def _advice(error: OSError, rejected: list[Path]) -> str:
    passed_over = "".join(f" {path} was passed over: its SHA-256 differs." for path in rejected)
    certificates = ""
    if sys.platform == "darwin" and "CERTIFICATE_VERIFY_FAILED" in str(error):
        certificates = (
            " If Python came from python.org, run Install Certificates.command, which is in its "
            "folder under Applications, and try again."
        )
    return (
        f"The wihs data could not be downloaded ({error}). Fetch {URL} (SHA-256 {SHA256}) and put "
        f"it in {cache_folder()}, or in a folder named by the environment variable RFSRC_DATA."
        f"{passed_over}{certificates}"
    )
