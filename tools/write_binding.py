"""Write the C source of a cffi module that binds rfsrc.h: write_binding.py HEADER MODULE OUTPUT."""

import sys
from pathlib import Path

import cffi


def main(header: str, module: str, output: str) -> None:
    lines = Path(header).read_text(encoding="utf-8").splitlines()
    builder = cffi.FFI()
    builder.cdef("\n".join(line for line in lines if not line.startswith("#")))
    builder.set_source(module, '#include "rfsrc.h"', compiler_verbose=False)
    builder.emit_c_code(output)


if __name__ == "__main__":
    main(*sys.argv[1:])
