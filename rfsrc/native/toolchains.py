"""The C compilers that this machine offers, as commands that build a library of rules."""

import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from rfsrc.utils.cache import cache_folder

FLAGS = (
    *("-O2", "-shared", "-ffp-contract=off", "-DRF_LIBRARY_OF_RULES"),
    # A rule of the wrong type or a misspelt call would crash later, so they are errors now.
    *("-Werror=implicit-function-declaration", "-Werror=incompatible-pointer-types"),
)
# By default zig uses all that this processor has, and a cluster's machines may share the cache.
_ZIG = ("-P", "-m", "ziglang", "cc", "-mcpu=baseline", "-fno-sanitize=undefined", "-g0")


def compilers() -> Iterator[list[str]]:
    """The one that CC names, or else the system's and then that of the package ziglang."""
    if chosen := os.environ.get("CC", "").strip():
        yield from _installed(_words(chosen))
        return
    for name in ("cc", "gcc", "clang"):
        for command in _installed([name]):
            # On Windows, `which` looks in the working folder too.
            if sys.platform != "win32" or Path(command[0]).is_absolute():
                yield [*command, *_architecture_flags()]
    if importlib.util.find_spec("ziglang"):
        yield [sys.executable, *_ZIG]


def system_flags() -> list[str]:
    if sys.platform == "win32":
        return []
    # macOS's linker refuses an undefined name by default, as those of Windows do.
    return ["-fPIC", "-lm", *(["-Wl,-z,defs"] if sys.platform == "linux" else [])]


def environment(scratch: Path) -> dict[str, str]:
    """zig builds parts of the C library on first use, and keeps them."""
    caches = {"ZIG_GLOBAL_CACHE_DIR": cache_folder() / "zig", "ZIG_LOCAL_CACHE_DIR": scratch}
    return {name: str(folder) for name, folder in caches.items()} | dict(os.environ)


def advice() -> str:
    if chosen := os.environ.get("CC", "").strip():
        return f"CC names {chosen}, which is no working gcc or clang. Correct it or unset it."
    return 'Run pip install "rfsrc[compiler]", or install gcc or clang, or name one in CC.'


def _words(command: str) -> list[str]:
    if shutil.which(command):  # a path with spaces needs no quotes if no option follows
        return [command]
    words = shlex.shlex(command, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if sys.platform == "win32":  # backslashes and apostrophes are parts of paths
        words.escape, words.quotes = "", '"'
    try:
        return list(words)
    except ValueError:  # an unclosed quote
        return [command]


def _installed(command: list[str]) -> Iterator[list[str]]:
    if (program := shutil.which(command[0])) and not _is_apples_stub(program):
        yield [program, *command[1:]]


def _is_apples_stub(program: str) -> bool:
    """Without the command line tools, macOS's compilers only open a window that offers them."""
    if sys.platform != "darwin" or not program.startswith("/usr/bin/"):
        return False
    asked = subprocess.run(["/usr/bin/xcode-select", "-p"], capture_output=True, check=False)
    return asked.returncode != 0


def _architecture_flags() -> list[str]:
    """Python's own, since an Intel Python may run on Apple silicon, and an old MinGW is 32-bit."""
    flags = {"darwin": ["-arch", platform.machine()], "win32": ["-m64"]}
    return flags.get(sys.platform, []) if sys.maxsize > 2**32 else []
