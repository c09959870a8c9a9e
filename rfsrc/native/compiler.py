"""Builds a file of custom split rules into a shared library, once for each content."""

import hashlib
import os
import platform
import re
import subprocess
import sysconfig
import tempfile
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Self

from rfsrc.native import toolchains
from rfsrc.native.library import LIBRARY_SUFFIX
from rfsrc.utils.atomic_write import replacing
from rfsrc.utils.cache import cache_folder

_INSTALLED_SUPPORT = Path(__file__).parent / "custom"
_CHECKOUT_SUPPORT = Path(__file__).parents[2] / "csrc" / "custom"
_LOCAL_INCLUDE = re.compile(rb'^\s*#\s*include\s*"([^"\n]+)"', re.MULTILINE)
_NO_RULES = b'#include "global.h"\nvoid registerCustomFunctions(void) {}\n'


@dataclass(frozen=True)
class Source:
    """A file of rules and the files that it includes from beside it, so that it can travel.

    The paths are pure, so that a worker on another system can unpickle them.
    """

    path: PurePath
    files: tuple[tuple[PurePath, bytes], ...]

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
        return cls(PurePath(path), tuple((PurePath(file), files[file]) for file in files))


def build(source: Source) -> Path:
    """The library, from the cache if it is there."""
    contents = [content for _, content in source.files] + [*map(Path.read_bytes, _support_files())]
    # platform.machine() is the processor's on Windows, where an Intel Python may run on ARM.
    system = sysconfig.get_platform(), platform.machine()
    digest = hashlib.sha256(repr((contents, toolchains.FLAGS, system)).encode())
    library = cache_folder() / "rules" / f"{digest.hexdigest()[:32]}{LIBRARY_SUFFIX}"
    if not library.is_file():
        library.parent.mkdir(parents=True, exist_ok=True)
        _keep(_compile(source), library)
    return library


def _keep(content: bytes, library: Path) -> None:
    """Another process may be first, and Windows cannot replace a library that one has loaded."""
    try:
        if not library.is_file():
            with replacing(library) as file:
                file.write(content)
    except OSError:
        if not library.is_file():
            raise


def _support_files() -> list[Path]:
    folder = _INSTALLED_SUPPORT if _INSTALLED_SUPPORT.is_dir() else _CHECKOUT_SUPPORT
    return sorted(folder.glob("*.[ch]"))


def _compile(source: Source) -> bytes:
    """A compiler that fails even on a file without rules is at fault, and the next is tried."""
    trial, failures = Source(source.path, ((source.path, _NO_RULES),)), ""
    for compiler in toolchains.compilers():
        library, message = _run(compiler, source)
        if library:
            return library
        if _run(compiler, trial)[0]:
            raise ValueError(f"{source.path} does not compile:\n\n{message}")
        failures += f"\n\n{' '.join(compiler)} cannot build a library:\n{message}"
    raise OSError(f"Custom split rules need a C compiler. {toolchains.advice()}{failures}")


def _run(compiler: list[str], source: Source) -> tuple[bytes | None, str]:
    """The library if it was built, and the compiler's message."""
    top, support = _top_folder(source), _support_files()[0].parent
    # A virus scanner may still hold a file when the folder is to be removed.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        # Copies are compiled, so that R's own headers, if they lie beside the file, are not found.
        copies, library = Path(scratch, "source"), Path(scratch, f"rules{LIBRARY_SUFFIX}")
        for file, content in source.files:
            if file.is_relative_to(top):  # any other was included by its full path
                copy = copies.joinpath(*file.relative_to(top).parts)
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(content)
        inputs = [copies.joinpath(*source.path.relative_to(top).parts), support / "registry.c"]
        command = [*compiler, *toolchains.FLAGS, "-I", support, "-x", "c", *inputs, "-o", library]
        try:
            result = subprocess.run(
                [*map(str, command), *toolchains.system_flags()],
                env=toolchains.environment(Path(scratch)),
                capture_output=True,
                check=False,
            )
        except OSError as error:
            return None, str(error)
        message = (result.stdout + result.stderr).decode(errors="replace").replace("\r\n", "\n")
        built = library.read_bytes() if not result.returncode and library.is_file() else None
    return built, message.replace(str(copies), str(top).rstrip("/\\"))


def _top_folder(source: Source) -> PurePath:
    """As high as the includes can reach, and no higher: Windows limits the length of a path."""
    names = (name for _, content in source.files for name in _LOCAL_INCLUDE.findall(content))
    steps_up = sum(name.count(b"..") for name in names)
    return source.path.parents[min(steps_up, len(source.path.parents) - 1)]
