"""Files' names, as each system understands them."""

import os
import sys
import unicodedata
from pathlib import Path


def user_path(path: str | os.PathLike[str]) -> Path:
    """With ~ as the home folder, which the shells of Windows leave to the program."""
    given = Path(path)
    if sys.platform == "win32" and given.parts[:1] != ("~",):
        return given  # there Python would take "~draft.csv" for the home of a user
    return Path(os.path.expanduser(given))  # noqa: PTH111 (pathlib's refuses Excel's "~$name")


def file_key(path: Path) -> str:
    """The same for two names of one file, even before it exists."""
    name = str(path.resolve())
    if sys.platform == "darwin":  # an accent may be part of its letter, or follow it
        name = unicodedata.normalize("NFC", name)
    return name.lower() if sys.platform in ("darwin", "win32") else name
