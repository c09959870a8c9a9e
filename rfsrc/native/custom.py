"""The custom split rules of this process: those built in, and those compiled since."""

import functools
import os
import threading
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from rfsrc.native.compiler import Source, build
from rfsrc.native.library import ffi, lib, open_library
from rfsrc.utils.paths import user_path

FAMILIES = ("classification", "regression", "survival", "competing risks")  # as in splitCustom.h
SLOTS = range(1, 17)

_registering = threading.Lock()
_compiled: dict[PurePath, Source] = {}  # the latest last


@dataclass(frozen=True)
class CustomRule:
    """A family's slot in a compiled file, or in the engine's own if there is no source."""

    family: int
    slot: int
    source: Source | None

    def pointer(self) -> Any:
        return _rules_of(self.source)[self.family, self.slot]


def compile_split_rules(path: str | os.PathLike[str]) -> dict[str, list[str]]:
    """Compile a C file of splitting rules, and make them available to `rfsrc` at once.

    The file's rules take the slots that it registers, for the rest of the process, and compiling
    the same path again replaces them. The library is cached by content, so an unchanged file is
    compiled only once.

    Args:
        path: A file of the same kind as csrc/splitCustom.c, or that of randomForestSRC.

    Returns:
        A dict from each family to the `splitrule` names that the file provides for it.

    Raises:
        ValueError: With the compiler's message, if the file does not compile.
        OSError: If there is no working C compiler. The extra `compiler` installs one.

    Examples:
        >>> import pathlib, tempfile
        >>> import rfsrc as rf
        >>> code = '''#include "splitCustom.h"
        ... static double balanced(unsigned n, char *membership, double *time, double *event,
        ...         unsigned nTypes, unsigned nTimes, double *eventTime, double *response,
        ...         double mean, double variance, unsigned maxLevel, double **feature, unsigned p) {
        ...     double left = 0;
        ...     for (unsigned i = 1; i <= n; i++) left += membership[i] == LEFT;
        ...     return left * (n - left);
        ... }
        ... void registerCustomFunctions(void) { registerThis(&balanced, REGR_FAM, 12); }'''
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "balanced.c")
        ...     _ = path.write_text(code)
        ...     rf.compile_split_rules(path)
        {'regression': ['custom12']}
    """
    source = Source.read(user_path(path).resolve())
    rules = _rules_of(source)
    if not rules:
        raise ValueError(f"{source.path} registers no rule: registerCustomFunctions must do that.")
    _compiled.pop(source.path, None)
    _compiled[source.path] = source
    provided: dict[str, list[str]] = {}
    for family, slot in rules:
        provided.setdefault(FAMILIES[family], []).append(f"custom{slot}")
    return provided


def find_rule(family: int, slot: int) -> CustomRule:
    sources = [*reversed(_compiled.values()), None]
    for source in sources:
        if (family, slot) in _rules_of(source):
            return CustomRule(family, slot, source)
    filled = sorted({at for source in sources for kind, at in _rules_of(source) if kind == family})
    raise ValueError(
        f"splitrule='custom{slot}': slot {slot} for {FAMILIES[family]} is empty (filled: "
        f"{', '.join(map(str, filled)) or 'none'}). Register a rule there with registerThis, in "
        "csrc/splitCustom.c or in a file given to compile_split_rules."
    )


@functools.cache
def _rules_of(source: Source | None) -> dict[tuple[int, int], Any]:
    register = (lib if source is None else open_library(build(source))).rf_custom_rules
    table = ffi.new("RfCustomRule[4][16]")
    with _registering:
        misplaced = register(table)
    if misplaced:
        raise ValueError(
            f"{source.path if source else 'splitCustom.c'} registers a rule out of range: "
            "registerThis takes a family from 0 to 3 and a slot from 1 to 16."
        )
    places = ((family, slot) for family in range(len(FAMILIES)) for slot in SLOTS)
    return {(f, slot): table[f][slot - 1] for f, slot in places if table[f][slot - 1]}
