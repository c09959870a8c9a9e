"""What one timed process is asked to do, and the files through which it gets its data.

Python and R read the same folder: job.csv (one row), and for each table a list of column names
and its numbers as doubles, column after column.
"""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal, Self

import numpy as np
import pandas as pd

Family = Literal["survival", "competing", "regression", "classification", "multivariate", "causal"]

OUTCOMES: dict[Family, list[str]] = {
    "survival": ["time", "status"],
    "competing": ["time", "status"],
    "regression": ["y"],
    "classification": ["y"],
    "multivariate": ["y1", "y2", "y3"],
    "causal": ["y", "w", "effect"],
}
_FORMULA_HEADS = {"survival": "Surv", "competing": "Surv", "multivariate": "Multivar"}


@dataclass(frozen=True)
class Job:
    """Settings in randomForestSRC's terms, which each peer translates to its own."""

    family: Family
    ntree: int
    mtry: int
    nodesize: int
    nsplit: int = 10
    importance: bool = False
    impute: bool = False
    read_curves: bool = True
    generalized: bool = False
    """An honest forest with grf's defaults; `nodesize` is then its min.node.size."""
    task: Literal["fit", "predict", "subsample", "partial.mort", "partial.surv"] = "fit"
    calls: int = 1
    """How often one process times the task; it reports the median."""
    threads: int = 2
    seed: int = 1

    @property
    def formula(self) -> str:
        outcomes = ", ".join(OUTCOMES[self.family])
        head = _FORMULA_HEADS.get(self.family)
        return f"{head}({outcomes}) ~ ." if head else f"{outcomes} ~ ."

    def predictors(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.drop(columns=OUTCOMES[self.family])

    def write(self, folder: Path) -> None:
        settings = asdict(self) | {"formula": self.formula}
        pd.DataFrame([settings]).to_csv(folder / "job.csv", index=False)

    @classmethod
    def read(cls, folder: Path) -> Self:
        (settings,) = pd.read_csv(folder / "job.csv").drop(columns="formula").to_dict("records")
        return cls(**{str(name): value for name, value in settings.items()})


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write numeric columns, and factors whose levels are whole numbers."""
    is_factor = [isinstance(dtype, pd.CategoricalDtype) for dtype in table.dtypes]
    columns = pd.DataFrame({"name": table.columns, "is_factor": is_factor})
    columns.to_csv(path.with_suffix(".columns"), index=False)
    table.to_numpy(float).T.tofile(path.with_suffix(".doubles"))


def read_table(path: Path) -> pd.DataFrame:
    columns = pd.read_csv(path.with_suffix(".columns"))
    values = np.fromfile(path.with_suffix(".doubles")).reshape(len(columns), -1)
    table = pd.DataFrame(values.T, columns=list(columns["name"]), copy=False)
    for name in columns["name"][columns["is_factor"]]:
        table[name] = table[name].astype(int).astype("category")
    return table
