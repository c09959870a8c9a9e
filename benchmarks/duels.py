"""What the races against a single Python peer share. It loads in the peer's interpreter too."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

ROOT = Path(__file__).resolve().parents[1]
PEER_PYTHON = os.environ.get("RFSRC_PEER_PYTHON", sys.executable)

_Result = TypeVar("_Result")


def has_package(python: str, package: str) -> bool:
    code = f"import importlib.util, sys; sys.exit(not importlib.util.find_spec({package!r}))"
    return subprocess.run([python, "-c", code], check=False).returncode == 0


def timed(call: Callable[[], _Result]) -> tuple[_Result, dict[str, float]]:
    """The call's result, and its seconds by each clock."""
    wall, cpu = time.perf_counter(), time.process_time()
    result = call()
    return result, {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu}


def read_options(parser: argparse.ArgumentParser, package: str, repeats: int) -> argparse.Namespace:
    """A race's own options, and those that every race has."""
    parser.add_argument("--repeats", type=int, default=repeats, help="data sets for each race")
    parser.add_argument("--clock", choices=("wall", "cpu"), default="wall")
    parser.add_argument("--peer-python", default=PEER_PYTHON)
    options = parser.parse_args()
    if not has_package(options.peer_python, package):
        parser.error(f"{options.peer_python} has no {package}; see --peer-python")
    return options
