"""Bind the engine's header for cffi: write_binding.py HEADER MODULE EXPORTS.

The module describes the types and functions, and needs no compiler. EXPORTS lists the functions for
the linkers of Windows.
"""

import re
import sys
from pathlib import Path

import cffi


def declarations(header: Path) -> str:
    lines = header.read_text(encoding="utf-8").splitlines()
    return "\n".join(line for line in lines if not line.startswith("#"))


def entry_points(header: Path) -> list[str]:
    return re.findall(r"\b(rf_\w+)\(", declarations(header))


def main(header: Path, module: Path, exports: Path) -> None:
    builder = cffi.FFI()
    builder.cdef(declarations(header))
    builder.set_source("rfsrc.native._binding", None, compiler_verbose=False)
    builder.emit_python_code(str(module))
    exports.write_text("\n".join(["EXPORTS", *entry_points(header), ""]), encoding="ascii")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
