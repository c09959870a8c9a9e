"""What runs in the peers' interpreter, for the benchmarks and tests of optimal survival trees.

`python -m benchmarks.optimal_peer pystreed|survset FOLDER` reads its job from the folder and
leaves the answer there. It needs pystreed or SurvSet, and not rfsrc.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.duels import ROOT, timed


def run_pystreed(python: str, problems: list[tuple[pd.DataFrame, dict]]) -> list[dict]:
    """For each frame of 0/1 columns, `time` and `status`, with options: pystreed's tree and times.

    A tree is None for a leaf, or else [column, the tree for 0, the tree for 1].
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for number, (frame, _) in enumerate(problems):
            frame.to_csv(folder / f"{number}.csv", index=False)
        (folder / "job.json").write_text(json.dumps([options for _, options in problems]))
        _start(python, "pystreed", folder)
        return json.loads((folder / "answer.json").read_text())


def load_survset(python: str, names: list[str]) -> dict[str, pd.DataFrame]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "job.json").write_text(json.dumps(names))
        _start(python, "survset", folder)
        tables = {name: pd.read_csv(folder / f"{name}.csv") for name in names}
    return {
        name: table.astype({column: "category" for column in table if column.startswith("fac_")})
        for name, table in tables.items()
    }


def loss_of(tree: list | None, frame: pd.DataFrame) -> float:
    """The paper's loss for a tree as `run_pystreed` gives it, worked out without rfsrc."""
    followed, status = frame["time"].to_numpy(), frame["status"].to_numpy()
    event_times = np.sort(followed[status == 1])
    steps = 1 / (len(frame) - np.searchsorted(np.sort(followed), event_times))
    hazard = np.append(0, steps.cumsum())[np.searchsorted(event_times, followed, side="right")]

    def below(node: list | None, rows: np.ndarray) -> float:
        if node is not None:
            is_one = frame[node[0]].to_numpy() == 1
            return below(node[1], rows & ~is_one) + below(node[2], rows & is_one)
        if not hazard[rows].any():
            return 0.0
        expected = max(status[rows].sum(), 0.5) / hazard[rows].sum() * hazard[rows]
        return expected.sum() - (np.log(expected[status[rows] == 1]) + 1).sum()

    return float(below(tree, np.ones(len(frame), dtype=bool)))


def _start(python: str, task: str, folder: Path) -> None:
    command = [python, "-m", "benchmarks.optimal_peer", task, str(folder)]
    subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.DEVNULL)


def _fit_pystreed(frame: pd.DataFrame, options: dict) -> dict:
    from pystreed import STreeDSurvivalAnalysis
    from pystreed.base import BaseSTreeDSolver

    x = frame.drop(columns=["time", "status"])
    model = STreeDSurvivalAnalysis(time_limit=3600, **options)
    columns = x.to_numpy(), frame["time"].to_numpy(), frame["status"].to_numpy()
    # The subclass's own fit, which adds a baseline for predictions, fails under NumPy 2.4.
    _, seconds = timed(lambda: BaseSTreeDSolver.fit(model, *columns))

    def nested(node) -> list | None:
        if node.is_leaf_node():
            return None
        return [x.columns[node.feature], nested(node.left_child), nested(node.right_child)]

    return seconds | {"tree": nested(model.get_tree())}


def _serve(task: str, folder: Path) -> None:
    job = json.loads((folder / "job.json").read_text())
    if task == "pystreed":
        answers = [
            _fit_pystreed(pd.read_csv(folder / f"{at}.csv"), options)
            for at, options in enumerate(job)
        ]
        (folder / "answer.json").write_text(json.dumps(answers))
    else:
        from SurvSet.data import SurvLoader

        for name in job:
            SurvLoader().load_dataset(name)["df"].to_csv(folder / f"{name}.csv", index=False)


if __name__ == "__main__":
    _serve(sys.argv[1], Path(sys.argv[2]))
