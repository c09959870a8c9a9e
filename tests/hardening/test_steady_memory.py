"""Memory is flat over many fits."""

import sys

import pytest
from support import run_python

THOUSAND_FITS = """
    import gc, os, sys
    from support import FORMULAS, grow, lasting_threads, simulate

    def measure():
        gc.collect()
        pages = int(open("/proc/self/statm").read().split()[1])
        files = len(os.listdir("/proc/self/fd"))
        return pages * os.sysconf("SC_PAGE_SIZE"), sys.getallocatedblocks(), files

    data, families = simulate(200), list(FORMULAS)
    for count in (120, 1000):
        for seed in range(count):
            grow(families[seed % len(families)], data, ntree=4, seed=seed, cores=2)
        threads = lasting_threads()
        print(*measure(), threads)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.slow
def test_a_thousand_fits_leave_no_memory_objects_files_or_threads_behind():
    before, after = (map(int, line.split()) for line in run_python(THOUSAND_FITS, 500).splitlines())
    n_bytes, objects, files, threads = (b - a for a, b in zip(before, after, strict=True))
    assert n_bytes < 2_000_000  # one fit's trees take about 10 kB, and its rows more
    assert objects < 1000
    assert files == threads == 0
