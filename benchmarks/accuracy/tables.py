"""Real tables that packages ship, for competing risks, regression and classification."""

import pandas as pd

from benchmarks.accuracy.cohorts import MOST_ROWS
from benchmarks.accuracy.learners import tables_of_r

# The time, the status, its values for cause 1 and for censoring, and the columns to leave out.
COMPETING = {
    "survival::pbc": ("time", "status", 2, 0, ["id"]),
    "survival::transplant": ("futime", "event", "ltx", "censored", []),
    "riskRegression::Melanoma": ("time", "status", 1, 0, ["event", "logthick"]),
    "randomForestSRC::follic": ("time", "status", 1, 0, []),
    "randomForestSRC::hd": ("time", "status", 1, 0, []),
    "randomForestSRC::wihs": ("time", "status", 1, 0, []),
}
NUMBERS = {
    "datasets::quakes": "mag",
    "datasets::airquality": "Ozone",
    "MASS::birthwt": "bwt",
    "ggplot2::diamonds": "price",
    "randomForestSRC::housing": "SalePrice",
    "randomForestSRC::wine": "quality",
}
CLASSES = {"MASS::Pima.te": "type", "MASS::crabs": "sp", "MASS::biopsy": "class"}
_LEAKS = ["low", "index", "ID", "PID"]


def _completed(outcome: pd.DataFrame, x: pd.DataFrame) -> pd.DataFrame:
    numbers, factors = x.select_dtypes("number"), x.select_dtypes(exclude="number")
    x = pd.concat(
        [numbers.fillna(numbers.median()), factors.fillna("missing").astype("category")], axis=1
    )
    x = x.loc[:, x.nunique() > 1]
    table = pd.concat([outcome, x.set_axis([f"x{at}" for at in range(x.shape[1])], axis=1)], axis=1)
    return table.dropna().sample(frac=1, random_state=0)[:MOST_ROWS]


def competing_risks() -> dict[str, pd.DataFrame]:
    found = {}
    for name, table in tables_of_r(list(COMPETING)).items():
        time, status, first, censored, unused = COMPETING[name]
        event = table[status].map({censored: 0, first: 1}).fillna(2).astype(int)
        outcome = pd.DataFrame({"time": table[time].where(table[time] > 0), "event": event})
        found[name] = _completed(outcome, table.drop(columns=[time, status, *unused]))
    return found


def numbers_and_classes() -> dict[str, pd.DataFrame]:
    from sklearn import datasets

    outcomes = NUMBERS | CLASSES
    tables = tables_of_r(list(outcomes))
    for name in ("diabetes", "breast_cancer", "wine", "digits"):
        tables[f"sklearn::{name}"] = getattr(datasets, f"load_{name}")(as_frame=True).frame
    found = {}
    for name, table in tables.items():
        y = table.pop(outcomes.get(name, "target")).rename("y")
        y = y.astype(float if name in NUMBERS or "diabetes" in name else "category")
        found[name] = _completed(y.to_frame(), table.drop(columns=_LEAKS, errors="ignore"))
    return found
