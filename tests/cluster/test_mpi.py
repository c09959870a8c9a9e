"""mpi4py.futures under mpiexec, on this host."""

import os
import shutil
import subprocess
import sys
import textwrap

import pytest
from support import ROOT, assert_same_results, assert_same_trees

import rfsrc as rf


def run_under_mpi(script, *arguments):
    paths = {"PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "tests")])}
    launcher = shutil.which(
        "mpiexec", path=os.pathsep.join([f"{sys.prefix}/bin", *os.get_exec_path()])
    )
    return subprocess.run(
        [launcher, "-n", "3", sys.executable, "-m", "mpi4py.futures", script, *arguments],
        env=os.environ | paths,
        capture_output=True,
        text=True,
        timeout=180,
        check=False,
    )


@pytest.mark.skipif(sys.platform == "win32", reason="the mpich wheel is for Linux and macOS")
class TestUnderMpiexec:
    def test_the_example_gives_the_local_forest_importance_and_intervals(self, tmp_path):
        result = run_under_mpi(ROOT / "examples" / "cluster_fit.py", tmp_path / "model")
        assert result.returncode == 0, result.stderr
        pbc = rf.datasets.load("pbc")
        local = rf.rfsrc("Surv(days, status) ~ .", pbc, ntree=1024, importance=True, seed=1)
        assert_same_trees(rf.load(tmp_path / "model"), local)
        assert_same_results(rf.load(tmp_path / "model"), local)
        assert result.stdout == f"{local}\n{rf.subsample(local, B=25, seed=1)}\n"

    def test_a_workers_error_reaches_the_caller_with_its_traceback(self, tmp_path):
        script = """
            from mpi4py.futures import MPIPoolExecutor
            from support import grow
            from rfsrc.native import growing

            def run_out_of_memory(*arguments):
                raise MemoryError("no room on this node")

            if __name__ == "__worker__":
                growing._grow = run_out_of_memory
            else:
                with MPIPoolExecutor() as nodes:
                    try:
                        grow("regr", executor=nodes)
                    except MemoryError as error:
                        print(error, error.__cause__)
        """
        (tmp_path / "failing.py").write_text(textwrap.dedent(script))
        result = run_under_mpi(tmp_path / "failing.py")
        assert result.stdout.startswith("no room on this node"), result.stderr
        assert "in run_out_of_memory" in result.stdout
