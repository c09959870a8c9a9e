"""Write a file whole or not at all."""

import contextlib
import errno
import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

_PAUSES = (0.01, 0.03, 0.1, 0.3, 1.0)  # in seconds


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Write beside `path` and then rename, so that a failure leaves an earlier file as it was."""
    require_replaceable(path)
    target = path.resolve()
    draft = target.with_name(f".rfsrc-{uuid.uuid4().hex}.part")
    try:
        with draft.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if sys.platform == "win32":
            _when_released(path, lambda: draft.replace(target))
        else:
            if target.is_file():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        with contextlib.suppress(OSError):  # which must not hide the cause
            draft.unlink()


def require_replaceable(path: Path) -> None:
    """Renaming would put a file in the place of a device or a pipe."""
    if path.is_dir():
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if path.exists() and not path.is_file():
        raise OSError(errno.EINVAL, "Not a regular file", str(path))
    if not path.resolve().parent.is_dir():
        raise OSError(errno.ENOENT, "No such folder", str(path))
    if sys.platform == "win32" and path.is_file():
        _when_released(path, lambda: path.open("r+b").close())


def _when_released(path: Path, action: Callable[[], object]) -> None:
    """Windows cannot replace an open file, and a virus scanner opens each new one for a moment."""
    for pause in (0, *_PAUSES):
        time.sleep(pause)
        with contextlib.suppress(PermissionError):
            action()
            return
    raise PermissionError(
        errno.EACCES,
        "The file is open in another program, or is read-only. Close it, or use another name",
        str(path),
    )
