"""Run the core's tests on optimised engines built with ASan, UBSan and an allocator that can fail.

They run once for each vector path that this machine has, or for that of RF_VECTOR. Arguments go to
pytest in place of the usual selection. This needs Linux. Without ASan's library it runs UBSan
alone, but in CI it fails.
"""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from rfsrc.native.library import VECTOR_PATHS

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "build" / "sanitized"
COMPILER = shlex.split(os.environ.get("CC") or "cc")

# The first reaches every entry point and rule, and fails if one is left out.
CORE_TESTS = [
    "tests/hardening/test_allocations.py",
    "tests/hardening/test_fuzzed_files.py",
    "tests/forest/test_awkward_input.py",
    "tests/forest/test_delayed_entry.py",
    "tests/forest/test_narrow_columns.py",
    "tests/forest/test_pruned_scans.py",
    "tests/forest/test_roles.py",
    "tests/optimal/test_running.py",
]


def find_library(*names: str) -> str | None:
    """The first of these that the compiler knows. It echoes a name that it does not."""
    asked = ([*COMPILER, f"-print-file-name={name}"] for name in names)
    found = (subprocess.check_output(command, text=True).strip() for command in asked)
    return next((path for path in found if Path(path).is_absolute()), None)


def find_asan() -> str | None:
    if "clang" in subprocess.check_output([*COMPILER, "--version"], text=True):
        return find_library(f"libclang_rt.asan-{os.uname().machine}.so", "libclang_rt.asan.so")
    return find_library("libasan.so.8", "libasan.so.6", "libasan.so")


def build(has_asan: bool, paths: list[str]) -> Path:
    """Returns a folder whose engines, on PYTHONPATH, shadow the installed ones."""
    checks = ["-fsanitize=undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    checks += ["-fsanitize=address" if has_asan else "-fsanitize-undefined-trap-on-error"]
    wrapped = [f"-Wl,--wrap={name}" for name in ("malloc", "calloc", "realloc", "free")]
    linked = [*checks, *wrapped, "-fPIC", str(ROOT / "tests" / "hardening" / "allocator.c")]
    options = [f"-Dc_args={[*checks, '-g1']}", f"-Dc_link_args={linked}", "-Doptimization=2"]
    targets = ["_binding.py", *(f"librfsrc_{path}.so" for path in paths)]
    meson = [sys.executable, "-m", "mesonbuild.mesonmain"]
    for command in (
        [*meson, "setup", "--reconfigure", BUILD, ROOT, "-Db_lundef=false", *options],
        [*meson, "compile", "-C", BUILD, "--ninja-args", ",".join(targets)],
    ):
        if (result := subprocess.run(command, capture_output=True, text=True)).returncode:
            sys.exit(result.stdout + result.stderr)
    package = BUILD / "site" / "rfsrc" / "native"
    (package / "lib").mkdir(parents=True, exist_ok=True)
    shutil.copy(BUILD / "_binding.py", package)
    for path in VECTOR_PATHS:
        (copy := package / "lib" / f"librfsrc_{path}.so").unlink(missing_ok=True)  # if it is loaded
        shutil.copy(BUILD / f"librfsrc_{path if path in paths else paths[0]}.so", copy)
    return BUILD / "site"


def main(arguments: list[str]) -> int:
    asan = find_asan()
    if asan is None and os.environ.get("CI", "").lower() not in ("", "0", "false"):
        sys.exit("FAILED: CI needs ASan, whose library this compiler lacks.")
    if asan is None:
        print("NOT CHECKED: ASan, whose library this compiler lacks. UBSan traps instead.")
    # Python is not built with ASan, which must come first, and must find C++'s exceptions.
    preloaded = [asan, find_library("libstdc++.so.6")] if asan else []
    paths = [os.environ["RF_VECTOR"]] if os.environ.get("RF_VECTOR") else VECTOR_PATHS
    environment = {
        "PYTHONPATH": str(build(asan is not None, paths)),
        "RF_SANITIZED": "1",
        "LD_PRELOAD": " ".join(filter(None, preloaded)),
        # Python leaks by design; allocator.c counts the engine's blocks instead.
        "ASAN_OPTIONS": "detect_leaks=0:allocator_may_return_null=1:quarantine_size_mb=32",
        "UBSAN_OPTIONS": "print_stacktrace=1",
    }
    # A report ends the process, so pytest must not be holding it back.
    pytest = [sys.executable, "-m", "pytest", "-q", "--capture=sys", *(arguments or CORE_TESTS)]
    statuses = []
    for path in paths:
        print(f"Sanitized, vector path {path}:", flush=True)
        own = os.environ | environment | {"RF_VECTOR": path}
        statuses.append(subprocess.run(pytest, cwd=ROOT, env=own).returncode)
    return int(any(statuses))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
