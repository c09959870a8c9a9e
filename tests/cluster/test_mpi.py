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
@pytest.mark.slow
class TestUnderMpiexec:
    def test_the_example_gives_the_local_forest_importance_and_intervals(self, tmp_path):
        result = run_under_mpi(ROOT / "examples" / "cluster_fit.py", tmp_path / "model")
        assert result.returncode == 0, result.stderr
        pbc = rf.datasets.load("pbc")
        local = rf.rfsrc("Surv(days, status) ~ .", pbc, ntree=1024, importance=True, seed=1)
        assert_same_trees(rf.load(tmp_path / "model"), local)
        assert_same_results(rf.load(tmp_path / "model"), local)
        assert result.stdout == f"{local}\n{rf.subsample(local, B=25, seed=1)}\n"

    def test_the_data_is_sent_once_and_a_workers_error_reaches_the_caller(self, tmp_path):
        script = """
            from unittest import mock
            from mpi4py.futures import MPIPoolExecutor
            from support import grow
            from rfsrc.native import broadcast, growing

            def grow_unless_short(runner, growth, keys, inbag, grow=growing._grow):
                if len(keys) == 3:
                    raise MemoryError("no room on this node")
                return grow(runner, growth, keys, inbag)

            def n_held():
                return len(broadcast._received)

            if __name__ == "__worker__":
                growing._grow = grow_unless_short
            else:
                with MPIPoolExecutor() as nodes:
                    try:
                        grow("regr", ntree=6, executor=nodes)
                    except MemoryError as error:
                        print(error, error.__cause__)
                    with mock.patch.object(nodes, "submit", wraps=nodes.submit) as submit:
                        there = grow("regr", ntree=5010, executor=nodes, forest=False)
                    sent = [x for call in submit.mock_calls for x in call.args if type(x) is bytes]
                    held = sum(nodes.submit(n_held).result() for _ in range(4))
                print(len(sent), held, abs(there.error - grow("regr", ntree=5010).error) < 1e-12)
        """
        (tmp_path / "failing.py").write_text(textwrap.dedent(script))
        result = run_under_mpi(tmp_path / "failing.py")
        assert result.stdout.startswith("no room on this node"), result.stderr
        assert "in grow_unless_short" in result.stdout
        assert result.stdout.endswith("1 0 True\n"), result.stderr
