"""What one timed process is asked to do, and the files through which it gets its data.

Python and R read the same folder: job.csv (one row), and for each table a list of column names
and its numbers as doubles, column after column. Columns of bytes have a file of their own, and a
table that is to be read is also there as CSV.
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
    printed: bool = False
    generalized: bool = False
    """An honest forest with grf's defaults; `nodesize` is then its min.node.size."""
    task: Literal["fit", "read", "predict", "subsample", "partial.mort", "partial.surv"] = "fit"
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
    """Write numeric columns, and factors whose levels are whole numbers. Bytes must come last."""
    is_factor = [isinstance(dtype, pd.CategoricalDtype) for dtype in table.dtypes]
    is_byte = (table.dtypes == np.int8).to_numpy()
    columns = pd.DataFrame({"name": table.columns, "is_factor": is_factor, "is_byte": is_byte})
    columns.to_csv(path.with_suffix(".columns"), index=False)
    table.loc[:, ~is_byte].to_numpy(float).T.tofile(path.with_suffix(".doubles"))
    table.loc[:, is_byte].to_numpy(np.int8).T.tofile(path.with_suffix(".bytes"))


def read_table(path: Path) -> pd.DataFrame:
    columns, parts = pd.read_csv(path.with_suffix(".columns")), []
    for is_byte, names in columns.groupby("is_byte")["name"]:
        suffix, dtype = (".bytes", np.int8) if is_byte else (".doubles", float)
        values = np.fromfile(path.with_suffix(suffix), dtype).reshape(len(names), -1)
        parts.append(pd.DataFrame(values.T, columns=list(names), copy=False))
    table = pd.concat(parts, axis=1)
    for name in columns["name"][columns["is_factor"]]:
        table[name] = table[name].astype(int).astype("category")
    return table
