"""Run every entrant of a workload, repeatedly, and collect the measurements."""

import math
import sys
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import scoring
from benchmarks.job import write_table
from benchmarks.launch import Launcher, PeerFailed
from benchmarks.peers import Peer
from benchmarks.workloads import Case, Workload


@dataclass(frozen=True)
class Measurement:
    seconds: float
    peak_bytes: float
    rise_bytes: float
    error: float


@dataclass
class Entry:
    """One peer on one case."""

    peer: Peer
    case: Case
    measurements: list[Measurement] = field(default_factory=list)
    failure: str = ""

    @property
    def name(self) -> str:
        return f"{self.peer.name}, {self.case.label}" if self.case.label else self.peer.name


def race(workload: Workload, peers: list[Peer], launcher: Launcher, repeats: int) -> list[Entry]:
    """Entrants take turns, so that a slow spell of the machine falls on all of them."""
    entries = [Entry(peer, case) for case in workload.cases for peer in peers]
    with tempfile.TemporaryDirectory() as scratch:
        folders = {case: Path(scratch, str(k)) for k, case in enumerate(workload.cases)}
        scored_rows = {case: _lay_out(case, folder, launcher) for case, folder in folders.items()}
        for seed in range(1, repeats + 1):
            for entry in entries:
                if entry.failure:
                    continue
                print(f"{workload.title}: {entry.name} ({seed}/{repeats})", file=sys.stderr)
                case = entry.case
                try:
                    launcher.work(entry.peer, replace(case.job, seed=seed), folders[case])
                except PeerFailed as failure:
                    entry.failure = str(failure)
                else:
                    entry.measurements.append(_collect(case, folders[case], scored_rows[case]))
    return entries


def _lay_out(case: Case, folder: Path, launcher: Launcher) -> pd.DataFrame:
    """Write the case's data, and return the rows that its predictions are for."""
    train, new = case.tables(launcher.peer_python)
    folder.mkdir()
    if case.job.task == "read":
        train.to_csv(folder / "train.csv", index=False)
    else:
        write_table(train, folder / "train")
        write_table(new, folder / "new")
    return new if case.job.task == "predict" else train


def _collect(case: Case, folder: Path, scored_rows: pd.DataFrame) -> Measurement:
    result = pd.read_csv(folder / "result.csv").iloc[0]
    predicted = np.fromfile(folder / "predicted.doubles").reshape(-1, len(scored_rows)).T
    has_error = predicted.size > 0 and len(scored_rows) > 1
    error = scoring.error(case.job.family, scored_rows, predicted) if has_error else math.nan
    return Measurement(result["seconds"], result["peak"], result["peak"] - result["before"], error)
