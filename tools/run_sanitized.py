"""Run the core's tests on an engine built with ASan, UBSan and an allocator that can fail.

Arguments go to pytest in place of the usual selection. This needs Linux.
"""

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "build" / "sanitized"
COMPILER = shlex.split(os.environ.get("CC") or "cc")
ENGINE = "_engine_baseline" + sysconfig.get_config_var("EXT_SUFFIX")

# The first reaches every entry point and rule, and fails if one is left out.
CORE_TESTS = [
    "tests/hardening/test_allocations.py",
    "tests/hardening/test_fuzzed_files.py",
    "tests/forest/test_awkward_input.py",
    "tests/forest/test_delayed_entry.py",
    "tests/forest/test_prediction.py",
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


def build(has_asan: bool) -> Path:
    """Returns a folder whose engine, on PYTHONPATH, shadows the installed one."""
    checks = ["-fsanitize=undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    checks += ["-fsanitize=address" if has_asan else "-fsanitize-undefined-trap-on-error"]
    wrapped = [f"-Wl,--wrap={name}" for name in ("malloc", "calloc", "realloc", "free")]
    linked = [*checks, *wrapped, "-fPIC", str(ROOT / "tests" / "hardening" / "allocator.c")]
    options = [f"-Dc_args={[*checks, '-g1']}", f"-Dc_link_args={linked}", "-Doptimization=0"]
    meson = [sys.executable, "-m", "mesonbuild.mesonmain"]
    for command in (
        [*meson, "setup", "--reconfigure", BUILD, ROOT, "-Db_lundef=false", *options],
        [*meson, "compile", "-C", BUILD, "--ninja-args", ENGINE],
    ):
        if (result := subprocess.run(command, capture_output=True, text=True)).returncode:
            sys.exit(result.stdout + result.stderr)
    package = BUILD / "site" / "rfsrc" / "native"
    package.mkdir(parents=True, exist_ok=True)
    (package / ENGINE).unlink(missing_ok=True)  # another run may have it loaded
    shutil.copy(BUILD / ENGINE, package)
    return BUILD / "site"


def main(arguments: list[str]) -> int:
    asan = find_asan()
    if asan is None:
        print("NOT CHECKED: ASan, whose library this compiler lacks. UBSan traps instead.")
    # Python is not built with ASan, which must come first, and must find C++'s exceptions.
    preloaded = [asan, find_library("libstdc++.so.6")] if asan else []
    environment = {
        "PYTHONPATH": str(build(asan is not None)),
        "RF_VECTOR": "baseline",
        "RF_SANITIZED": "1",
        "LD_PRELOAD": " ".join(filter(None, preloaded)),
        # Python leaks by design; allocator.c counts the engine's blocks instead.
        "ASAN_OPTIONS": "detect_leaks=0:allocator_may_return_null=1:quarantine_size_mb=32",
        "UBSAN_OPTIONS": "print_stacktrace=1",
    }
    # A report ends the process, so pytest must not be holding it back.
    pytest = [sys.executable, "-m", "pytest", "-q", "--capture=sys", *(arguments or CORE_TESTS)]
    return subprocess.run(pytest, cwd=ROOT, env=os.environ | environment).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
