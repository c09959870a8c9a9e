"""Writing to standard output, whose reader may leave early."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def noticing_closed_pipe() -> Iterator[None]:
    """Windows reports a pipe that has lost its reader as an invalid argument."""
    try:
        yield
    except OSError as error:
        if sys.platform == "win32" and error.errno == errno.EINVAL:
            raise BrokenPipeError from error
        raise


def show(result: object) -> None:
    text = str(result)
    with noticing_closed_pipe():
        print(text)


def flush() -> None:
    try:
        with noticing_closed_pipe():
            sys.stdout.flush()
    except OSError:
        # Otherwise Python tries again on leaving, and prints that failure.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise
