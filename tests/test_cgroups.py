"""Control groups' limits, read from folders that are laid out as the kernel's are."""

import math

import pytest

from rfsrc.utils import cgroups, memory

GB = 10**9
NO_LIMIT = 9223372036854771712  # as version 1 writes it
OTHER_MOUNT = "22 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw\n"


def mount(point, top="/", controllers=None):
    system = "cgroup2 cgroup2 rw" if controllers is None else f"cgroup cgroup rw,{controllers}"
    return f"30 22 0:26 {top} {point} rw,nosuid shared:4 - {system}\n"


def lay_out(root, groups, mounts, files):
    system = {"proc/self/cgroup": groups, "proc/self/mountinfo": OTHER_MOUNT + mounts}
    for name, text in (system | {f"sys/fs/cgroup/{k}": v for k, v in files.items()}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n", encoding="ascii")


VERSION_1 = mount("/sys/fs/cgroup/memory", controllers="memory")
VERSION_1 += mount("/sys/fs/cgroup/cpu,cpuacct", controllers="cpu,cpuacct")
CASES = {
    "a version 2 container": (
        "0::/",
        mount("/sys/fs/cgroup"),
        {"memory.max": 2 * GB, "cpu.max": "150000 100000"},
        (2 * GB, 1.5),
    ),
    "a version 2 job, limited above its task": (
        "0::/slurm/job_7/task_0",
        mount("/sys/fs/cgroup"),
        {
            "slurm/memory.max": 9 * GB,
            "slurm/job_7/memory.max": 3 * GB,
            "slurm/job_7/task_0/memory.max": "max",
            "slurm/job_8/memory.max": GB,
            "slurm/cpu.max": "200000 50000",
            "slurm/job_7/task_0/cpu.max": "max 100000",
        },
        (3 * GB, 4),
    ),
    "a version 1 job, beside an empty version 2": (
        "5:cpuset:/other\n4:memory:/slurm/job_7/step_0\n2:cpu,cpuacct:/slurm\n0::/",
        VERSION_1 + mount("/sys/fs/cgroup/unified"),
        {
            "memory/memory.limit_in_bytes": NO_LIMIT,
            "memory/slurm/job_7/memory.limit_in_bytes": 4 * GB,
            "memory/slurm/job_7/step_0/memory.limit_in_bytes": NO_LIMIT,
            "cpu,cpuacct/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "cpu,cpuacct/slurm/cpu.cfs_quota_us": 50000,
            "cpu,cpuacct/slurm/cpu.cfs_period_us": 100000,
            "cpu,cpuacct/other/cpu.cfs_quota_us": 1000,
            "cpu,cpuacct/other/cpu.cfs_period_us": 100000,
        },
        (4 * GB, 0.5),
    ),
    "a version 1 container, under the host's name for it": (
        "4:memory:/pods/a b/inner\n2:cpu,cpuacct:/pods/a b",
        VERSION_1.replace(" / ", " /pods/a\\040b "),
        {
            "memory/inner/memory.limit_in_bytes": 5 * GB,
            "cpu,cpuacct/cpu.cfs_quota_us": 300000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
        },
        (5 * GB, 3),
    ),
    "a version 1 limit that is set out of sight": (
        "4:memory:/",
        VERSION_1,
        {"memory/memory.stat": f"cache 0\nhierarchical_memory_limit {GB}\nrss 7"},
        (GB, math.inf),
    ),
    "no mount listed": ("0::/job", "", {"job/memory.max": GB}, (GB, math.inf)),
    "no limits": (
        "0::/job",
        mount("/sys/fs/cgroup"),
        {"job/memory.max": "max", "job/cpu.max": "max 100000", "cpu.max": "5 0"},
        (math.inf, math.inf),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_least_limit_on_the_group_or_above_it_holds(case, tmp_path):
    *layout, expected = CASES[case]
    lay_out(tmp_path, *layout)
    assert (cgroups.memory_limit(tmp_path), cgroups.cpu_quota(tmp_path)) == expected


def test_another_system_has_no_limits(tmp_path):
    assert cgroups.memory_limit(tmp_path) == cgroups.cpu_quota(tmp_path) == math.inf


def test_a_result_beyond_the_groups_memory_is_refused(monkeypatch):
    monkeypatch.setattr(cgroups, "memory_limit", lambda: GB / 2)
    monkeypatch.setattr(memory, "_memory_limit", memory._memory_limit.__wrapped__)
    memory.require_memory(0.4 * GB, "It", "")
    with pytest.raises(MemoryError, match=r"0\.6 GB.* 0\.5 GB"):
        memory.require_memory(0.6 * GB, "It", "")
