"""Start a peer in a process of its own."""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from benchmarks.job import Job
from benchmarks.peers import WHEEL, Peer

HERE = Path(__file__).resolve().parent
THREAD_LIMITS = [
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "RF_CORES",
]


class PeerFailed(Exception):
    """The process gave no result; the message says why."""


@dataclass(frozen=True)
class Launcher:
    peer_python: str
    timeout: float
    wheel: Path | None = None  # unpacked

    def version(self, peer: Peer) -> str | None:
        """The installed version, or None if the peer is missing."""
        if peer.name == "rfsrc":
            return "this checkout"
        if peer.name == WHEEL:
            return self.wheel and self.wheel.name
        if peer.file.endswith(".R"):
            command = ["Rscript", "-e", f"cat(format(packageVersion('{peer.package}')))"]
        else:
            code = f"from importlib.metadata import version; print(version('{peer.package}'))"
            command = [self.peer_python, "-c", code]
        try:
            return self._run(command, threads=1).strip()
        except PeerFailed:
            return None

    def work(self, peer: Peer, job: Job, folder: Path) -> None:
        """Have the peer do the job on the folder's data, and leave its results there."""
        job.write(folder)
        if peer.file.endswith(".R"):
            # A formula over 20,000 columns overflows R's default protection stack.
            worker = ["Rscript", "--max-ppsize=500000", str(HERE / "worker.R")]
            driver = str(HERE / "peers" / peer.file)
        else:
            python = sys.executable if peer.package == "rfsrc" else self.peer_python
            worker = [python, "-m", "benchmarks.worker"]
            driver = f"benchmarks.peers.{Path(peer.file).stem}"
        path = {"PYTHONPATH": str(self.wheel)} if peer.name == WHEEL else {}
        self._run([*worker, driver, str(folder)], job.threads, **path)

    def _run(self, command: list[str], threads: int, **variables: str) -> str:
        try:
            finished = subprocess.run(
                command,
                cwd=HERE.parent,
                env=os.environ | dict.fromkeys(THREAD_LIMITS, str(threads)) | variables,
                capture_output=True,
                text=True,
                timeout=self.timeout,
                check=True,
            )
        except subprocess.TimeoutExpired:
            raise PeerFailed(f"stopped after {self.timeout:g} s") from None
        except subprocess.CalledProcessError as failure:
            lines = failure.stderr.replace("Execution halted", "").strip().splitlines()
            last_words = f": {lines[-1].strip()}" if lines else ""
            raise PeerFailed(f"failed with status {failure.returncode}{last_words}") from None
        except OSError as failure:
            raise PeerFailed(f"could not start: {failure}") from None
        return finished.stdout
