"""Run a command, and turn whatever goes wrong into one line and an exit status."""

import ast
import io
import os
import re
import shlex
import sys
import warnings
from collections.abc import Sequence

from rfsrc.cli import standard_output
from rfsrc.cli.commands import COMMANDS
from rfsrc.cli.parser import GROW_OPTIONS, UsageError, build_parser, flag_for

FAILED, MISUSED, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141  # the last two as a shell gives them

_VALUE = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|-?\d+(?:\.\d+)?(?:e[-+]\d+)?|False"""
_VALUES = rf"{_VALUE}|\[(?:(?:{_VALUE})(?:, )?)*\]"
_ADVICE = re.compile(
    rf"(?:read_data|load(?=\(\.\.\., name=))\(\.\.\., (\w+)=({_VALUES})\)"
    rf"|\b({'|'.join(GROW_OPTIONS)})=(\"[\w.]+\"|\d+\b)"
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _report("warning", str(message))
            try:
                given = vars(build_parser().parse_args(arguments))
                COMMANDS[given.pop("command")](given)
            finally:
                standard_output.flush()
    except UsageError as error:
        _report("error", str(error))
        return MISUSED
    except KeyboardInterrupt:
        _report("error", "interrupted")
        return INTERRUPTED
    except BrokenPipeError:  # the reader has all that it wants, as with `| head`
        return PIPE_CLOSED
    except Exception as error:
        _report("error", _describe(error))
        return FAILED
    return 0


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    expected = isinstance(error, ValueError | TypeError | ImportError | MemoryError | OSError)
    return str(error) if expected and str(error) else f"{type(error).__name__} {error}"


def _report(kind: str, message: str) -> None:
    line = " ".join(_ADVICE.sub(_as_option, message).split())
    print(f"rfsrc: {kind}: {line}", file=sys.stderr)


def _as_option(advice: re.Match[str]) -> str:
    """The library's messages speak of arguments; here they are options."""
    name, value = advice[1] or advice[3], ast.literal_eval(advice[2] or advice[4])
    if value is False:
        return flag_for(f"no_{name}")
    values = (value or [""]) if isinstance(value, list) else [value]
    return " ".join(_with_value(name, each) for each in values)


def _with_value(name: str, value: object) -> str:
    text = str(value) if str(value).isprintable() else repr(value)
    joint = "=" if text.startswith("-") else " "
    return f"{flag_for(name)}{joint}{_quoted(text)}"


def _quoted(text: str) -> str:
    if sys.platform != "win32":
        return shlex.quote(text)
    if re.fullmatch(r"[\w%+=:./-]+", text):  # PowerShell takes a bare comma for a list
        return text
    # cmd, which sets PROMPT, knows only double quotes. Within those, PowerShell expands a $.
    quote = '"' if "PROMPT" in os.environ else "'"
    return quote + text.replace(quote, 2 * quote) + quote
