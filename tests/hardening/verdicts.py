"""Telling a result or a deliberate refusal from a fault."""

import dis
import os
import traceback
from pathlib import Path

import pytest

import rfsrc as rf

PACKAGE = Path(rf.__file__).parent
EFFORT = int(os.environ.get("RF_FUZZ_EFFORT", "1"))  # multiplies the number of random cases


def is_refusal(error):
    """Whether a `raise` statement of rfsrc's own said what is wrong with the input."""
    last = error.__traceback__
    while last.tb_next:
        last = last.tb_next
    code = last.tb_frame.f_code
    return (
        type(error) in (ValueError, TypeError, MemoryError)
        and PACKAGE in Path(code.co_filename).parents
        and dis.opname[code.co_code[last.tb_lasti]] == "RAISE_VARARGS"
    )


class Faults(dict):
    """By the line of rfsrc that failed, the first case that made it."""

    def attempt(self, case, function, *arguments):
        """The function's result, read out in full, or None."""
        try:
            return self.read_out(case, function(*arguments))
        except Exception as error:
            self._note(case, error)
        return None

    def read_out(self, case, result, depth=2):
        """Much is computed on first use, so use all that a result offers."""
        if (
            depth
            and type(result).__module__.startswith("rfsrc.")
            and not hasattr(result, "savefig")
        ):
            for name in dir(result):
                if not name.startswith("_") or name in ("__repr__", "_repr_html_"):
                    try:
                        value = getattr(result, name)
                        self.read_out(case, value() if name[0] == "_" else value, depth - 1)
                    except Exception as error:
                        self._note(case, error)
        return result

    def _note(self, case, error):
        if not is_refusal(error):
            frames = traceback.extract_tb(error.__traceback__)
            own = [each for each in frames if PACKAGE in Path(each.filename).parents] or frames
            place = f"{own[-1].filename.removeprefix(str(PACKAGE))}:{own[-1].lineno}"
            self.setdefault(place, f"{error!r:.150} from {case}")

    def require_none(self):
        if self:
            report = "".join(f"\nFAULT {place}: {fault}" for place, fault in self.items())
            pytest.fail(report, pytrace=False)
