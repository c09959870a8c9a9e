"""Builds a file of custom split rules into a shared library, once for each content."""

import hashlib
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from rfsrc.utils.cache import cache_folder

_INSTALLED_SUPPORT = Path(__file__).parent / "custom"
_CHECKOUT_SUPPORT = Path(__file__).parents[2] / "csrc" / "custom"
_LOCAL_INCLUDE = re.compile(rb'^\s*#\s*include\s*"([^"\n]+)"', re.MULTILINE)
_FLAGS = (
    *("-O2", "-shared", "-fPIC", "-ffp-contract=off"),
    # A rule of the wrong type or a misspelt call would crash later, so they are errors now.
    *("-Werror=implicit-function-declaration", "-Werror=incompatible-pointer-types"),
    *(("-Wl,--no-undefined",) if sys.platform == "linux" else ()),
)


@dataclass(frozen=True)
class Source:
    """A file of rules and the files that it includes from beside it, so that it can travel."""

    path: Path
    files: tuple[tuple[Path, bytes], ...]

    @classmethod
    def read(cls, path: Path) -> Self:
        ours = {file.name for file in _support_files()}
        files, unread = {}, [path]
        while unread:
            file = unread.pop()
            files[file] = file.read_bytes()
            for name in map(os.fsdecode, _LOCAL_INCLUDE.findall(files[file])):
                included = Path(os.path.abspath(file.parent / name))  # noqa: PTH100
                if name not in ours and included not in files and included.is_file():
                    unread.append(included)
        return cls(path, tuple(files.items()))


def build(source: Source) -> Path:
    """The library, from the cache if it is there."""
    contents = [content for _, content in source.files] + [*map(Path.read_bytes, _support_files())]
    digest = hashlib.sha256(repr((contents, _FLAGS, sys.platform, platform.machine())).encode())
    library = cache_folder() / "rules" / f"{digest.hexdigest()[:32]}.so"
    if not library.is_file():
        library.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=library.parent) as scratch:
            _compile(source, Path(scratch)).replace(library)
    return library


def _support_files() -> list[Path]:
    folder = _INSTALLED_SUPPORT if _INSTALLED_SUPPORT.is_dir() else _CHECKOUT_SUPPORT
    return sorted(folder.glob("*.[ch]"))


def _compile(source: Source, scratch: Path) -> Path:
    # Copies are compiled, so that R's own headers, if they lie beside the file, are not found.
    def copy_of(file: Path) -> Path:
        return scratch / "source" / file.relative_to(file.anchor)

    for file, content in source.files:
        copy_of(file).parent.mkdir(parents=True, exist_ok=True)
        copy_of(file).write_bytes(content)
    support, library = _support_files()[0].parent, scratch / "rules.so"
    inputs: list[str | Path] = ["-x", "c", copy_of(source.path), support / "registry.c"]
    command = [*_compiler(), *_FLAGS, "-I", support, *inputs, "-o", library, "-lm"]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if result.returncode:
        message = (result.stdout + result.stderr).replace(str(scratch / "source"), "")
        raise ValueError(f"{source.path} does not compile:\n\n{message}")
    return library


def _compiler() -> list[str]:
    chosen = shlex.split(os.environ.get("CC", ""))
    for command in [chosen] if chosen else [["cc"], ["gcc"], ["clang"]]:
        if shutil.which(command[0]):
            return command
    raise OSError("Custom split rules need a C compiler. Install gcc or clang, or name one in CC.")
