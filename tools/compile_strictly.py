"""Compile every C file as strict C99, with gcc and clang, with and without OpenMP.

A warning is an error. Where the system has no clang, the one in the package ziglang is installed.
"""

import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

CORE = Path(__file__).resolve().parents[1] / "csrc"
STRICT = [
    *("-std=c99", "-pedantic-errors", "-Werror", "-Wall", "-Wextra", "-Wconversion", "-Wshadow"),
    *("-Wstrict-prototypes", "-Wvla"),  # Microsoft's compiler has no variable-length arrays
]

# Clang often comes without its OpenMP library. Nothing is linked here, so declarations will do.
OMP_H = """typedef struct { void *lock; } omp_lock_t;
void omp_init_lock(omp_lock_t *), omp_destroy_lock(omp_lock_t *);
void omp_set_lock(omp_lock_t *), omp_unset_lock(omp_lock_t *);
int omp_get_max_threads(void), omp_get_thread_num(void);
"""


def find_clang() -> list[str]:
    if shutil.which("clang"):
        return ["clang"]
    if not importlib.util.find_spec("ziglang"):
        subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "ziglang"], check=True)
        importlib.invalidate_caches()
    folder = Path(importlib.util.find_spec("ziglang").origin).parent
    return [str(folder / "zig"), "clang", "-isystem", str(folder / "lib" / "include")]


def has_gcc() -> bool:
    """On macOS, gcc is another name for clang."""
    return "Free Software Foundation" in subprocess.getoutput("gcc --version")


def builds(headers: Path) -> dict[str, list[str]]:
    clang = [*find_clang(), "-idirafter", str(headers)]
    commands = {"clang": clang, "clang with OpenMP": [*clang, "-Xclang", "-fopenmp"]}
    if not has_gcc():
        print("NOT CHECKED: gcc, which this machine lacks.")
        return commands
    return commands | {"gcc": ["gcc"], "gcc with OpenMP": ["gcc", "-fopenmp"]}


def compiles(name: str, compiler: list[str]) -> bool:
    command = [*compiler, *STRICT, f"-I{CORE}", f"-I{CORE / 'custom'}", "-S", *CORE.rglob("*.c")]
    with tempfile.TemporaryDirectory() as scratch:
        passed = subprocess.run(command, cwd=scratch, check=False).returncode == 0
    print(f"Strict C99, {name}: {'passed' if passed else 'FAILED'}", flush=True)
    return passed


def main() -> int:
    with tempfile.TemporaryDirectory() as headers, ThreadPoolExecutor(os.cpu_count()) as pool:
        Path(headers, "omp.h").write_text(OMP_H, encoding="ascii")
        commands = builds(Path(headers))
        return 0 if all([*pool.map(compiles, commands, commands.values())]) else 1


if __name__ == "__main__":
    sys.exit(main())
