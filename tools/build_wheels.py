"""Build rfsrc's wheels for Linux, Windows and macOS on one machine, with ziglang's clang.

The engine is a plain library, so one wheel for each platform serves every Python. That compiler has
no OpenMP, so the wheels use the system's threads and bundle no runtime.
"""

import argparse
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CORE = ROOT / "csrc"
ZIG_CC = [sys.executable, "-m", "ziglang", "cc"]
# As in meson.build. Without contraction every build rounds alike.
FLAGS = ["-std=c99", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
LIBRARY = ["-shared", "-fPIC", "-fvisibility=hidden", "-s", f"-I{CORE}", f"-I{CORE / 'custom'}"]
_JUMPS = "-mbranches-within-32B-boundaries"
X86_PATHS = {"baseline": [_JUMPS], "avx2": [_JUMPS, "-mavx2"]}


@dataclass(frozen=True)
class Platform:
    target: str
    tag: str
    suffix: str
    notice: str | None = None  # of the start-up code that the linker adds, within ziglang

    @property
    def vector_paths(self) -> dict[str, list[str]]:
        """ARM's baseline has its vectors."""
        return X86_PATHS if self.target.startswith("x86_64") else {"baseline": []}

    @property
    def compiler(self) -> list[str]:
        return [*ZIG_CC, "-target", self.target]


_GLIBC, _MINGW = "lib/libc/glibc/LICENSES", "lib/libc/mingw/COPYING"
PLATFORMS = {
    "linux": Platform("x86_64-linux-gnu.2.17", "manylinux_2_17_x86_64", ".so", _GLIBC),
    "linux-arm": Platform("aarch64-linux-gnu.2.17", "manylinux_2_17_aarch64", ".so", _GLIBC),
    "windows": Platform("x86_64-windows-gnu", "win_amd64", ".dll", _MINGW),
    "macos": Platform("aarch64-macos.11.0", "macosx_11_0_arm64", ".dylib"),
    "macos-intel": Platform("x86_64-macos.10.15", "macosx_10_15_x86_64", ".dylib"),
}


def run(*command: object) -> None:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)


def unpacked_without_engine(scratch: Path) -> Path:
    options = ["--no-deps", "--no-build-isolation", "--config-settings=setup-args=-Dengine=false"]
    run(sys.executable, "-m", "pip", "wheel", *options, "--wheel-dir", scratch, ROOT)
    run(sys.executable, "-m", "wheel", "unpack", "--dest", scratch, *scratch.glob("*.whl"))
    return next(path for path in scratch.iterdir() if path.is_dir())


def add_engine(platform: Platform, package: Path, scratch: Path) -> None:
    sources = sorted(CORE.rglob("*.c"))
    (folder := package / "rfsrc" / "native" / "lib").mkdir()
    for path, flags in platform.vector_paths.items():
        library = scratch / f"librfsrc_{path}{platform.suffix}"
        run(*platform.compiler, *FLAGS, *LIBRARY, *flags, *sources, "-o", library)
        shutil.copy(library, folder)


def add_notices(platform: Platform, metadata: Path) -> None:
    """Zig's support library, which has mathematics from musl, is linked into every engine."""
    ziglang = Path(importlib.util.find_spec("ziglang").origin).parent
    notices = {"zig": "LICENSE", "musl": "lib/libc/musl/COPYRIGHT"}
    if platform.notice:
        notices[Path(platform.notice).parent.name] = platform.notice
    (folder := metadata / "licenses").mkdir(exist_ok=True)
    for name, path in notices.items():
        shutil.copy(ziglang / path, folder / f"{name}.txt")


def build(platform: Platform, common: Path, destination: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        package = shutil.copytree(common, Path(scratch, "package"))
        (metadata,) = package.glob("*.dist-info")
        add_engine(platform, package, Path(scratch))
        add_notices(platform, metadata)
        text = (metadata / "WHEEL").read_text(encoding="utf-8")
        text = re.sub(r"(?m)^Tag: .*", f"Tag: py3-none-{platform.tag}", text)
        (metadata / "WHEEL").write_text(text, encoding="utf-8")
        run(sys.executable, "-m", "wheel", "pack", "--dest-dir", destination, package)
    print(*destination.glob(f"*-{platform.tag}.whl"), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("platforms", nargs="*", help=f"{', '.join(PLATFORMS)} (default: all)")
    chosen = parser.parse_args().platforms or list(PLATFORMS)
    if unknown := set(chosen) - set(PLATFORMS):
        parser.error(f"unknown platform: {', '.join(sorted(unknown))}")
    (destination := ROOT / "dist").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(os.cpu_count()) as pool:
        common = unpacked_without_engine(Path(scratch))
        list(pool.map(lambda name: build(PLATFORMS[name], common, destination), chosen))


if __name__ == "__main__":
    main()
