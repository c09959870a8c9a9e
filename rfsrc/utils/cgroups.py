"""The limits of Linux's control groups, versions 1 and 2, as containers and SLURM set them.

A limit on any ancestor of the process's group binds it too. Without one the result is infinite.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def memory_limit(root: Path = Path("/")) -> float:
    """In bytes."""
    limits = []
    for folder in _folders(root, "memory"):
        limits += [_read(folder / "memory.max"), _read(folder / "memory.limit_in_bytes")]
        # Version 1 also reports the limit of ancestors that a container cannot see.
        limits += re.findall(r"hierarchical_memory_limit (\d+)", _read(folder / "memory.stat"))
    return min(map(_number, limits), default=math.inf)


def cpu_quota(root: Path = Path("/")) -> float:
    """In processors, which may be a fraction."""
    quotas = []
    for folder in _folders(root, "cpu"):
        quota, _, period = _read(folder / "cpu.max").partition(" ")
        if not quota:
            quota, period = (_read(folder / f"cpu.cfs_{name}_us") for name in ("quota", "period"))
        if math.isfinite(_number(period)):
            quotas.append(_number(quota) / _number(period))
    return min(quotas, default=math.inf)


def _folders(root: Path, controller: str) -> Iterator[Path]:
    """The folder of the process's group, and those above it, in each hierarchy."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        controllers, _, name = line.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        group = PurePosixPath(name)
        for top, mount_point in _mounts(root, controller if controllers else None):
            # A container may see only its own group, under the name that the host has for it.
            is_inside = group.is_relative_to(top) and ".." not in group.parts
            below = group.relative_to(top) if is_inside else PurePosixPath()
            yield from (root / mount_point.lstrip("/") / each for each in (below, *below.parents))


def _mounts(root: Path, controller: str | None) -> list[tuple[str, str]]:
    """The top group and the mount point of version 1's controller, or with None of version 2."""
    mounts = []
    for line in _read(root / "proc/self/mountinfo").splitlines():
        fields, _, system = (part.split(" ") for part in line.partition(" - "))
        is_version_1 = system[0] == "cgroup" and controller in system[-1].split(",")
        if is_version_1 or (system[0] == "cgroup2" and controller is None):
            mounts.append((_unescaped(fields[3]), _unescaped(fields[4])))
    return mounts or [("/", f"/sys/fs/cgroup/{controller or ''}")]


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), path)


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="surrogateescape").strip()
    except OSError:
        return ""


def _number(text: str) -> float:
    """No limit is written as "max" or as -1."""
    return int(text) if text.isdecimal() and int(text) else math.inf
