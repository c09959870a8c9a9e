"""The races: their data, their settings and who can enter."""

import math
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from benchmarks.accuracy.cohorts import prepared
from benchmarks.job import Family, Job
from benchmarks.optimal_peer import load_survset
from benchmarks.simulate import MIN_COLUMNS, genotypes, simulate

MIN_ROWS = 200

OURS = ("rfsrc",)
WITH_R = (*OURS, "randomForestSRC")
SURVIVAL = (*WITH_R, "ranger", "grf", "comprisk", "scikit-survival")
PLAIN = (*WITH_R, "ranger", "grf", "scikit-learn", "oneDAL")


@dataclass(frozen=True)
class Simulated:
    """Simulated data of a given shape."""

    family: Family
    n: int
    p: int
    levels: int = 0
    missing: float = 0
    ties: bool = True

    def table(self, n: int, _: str) -> pd.DataFrame:
        shape = {"levels": self.levels, "missing": self.missing, "ties": self.ties}
        return simulate(self.family, n, self.p, seed=1, **shape)


class Genotypes(Simulated):
    def table(self, n: int, _: str) -> pd.DataFrame:
        return genotypes(n, self.p, seed=1)


@dataclass(frozen=True)
class Cohort:
    """One of SurvSet's, with its missing values filled as in the study of accuracy."""

    name: str
    n: int
    p: int

    def table(self, n: int, peer_python: str) -> pd.DataFrame:
        table = prepared(load_survset(peer_python, [self.name])[self.name])
        codes = {
            name: x.cat.codes.astype("category")
            for name, x in table.select_dtypes("category").items()
        }
        assert table.shape == (self.n, self.p + 2), table.shape
        return table.assign(**codes).rename(columns={"event": "status"})


COHORTS = [
    Cohort("veteran", 137, 6),
    Cohort("whas500", 461, 16),
    Cohort("GBSG2", 686, 8),
    Cohort("nki70", 144, 75),
    Cohort("rott2", 2982, 11),
    Cohort("chop", 412, 3833),
]


class Pbc:
    """The complete rows of the pbc trial."""

    n, p = 276, 17

    def table(self, n: int, _: str) -> pd.DataFrame:
        from rfsrc import datasets

        return datasets.load("pbc").dropna().rename(columns={"days": "time"}).head(n)


@dataclass(frozen=True)
class Case:
    """One data set and one job."""

    train: Simulated | Cohort | Pbc
    job: Job
    new_rows: int = 0
    label: str = ""

    def tables(self, peer_python: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The training rows and the new rows."""
        table = self.train.table(self.train.n + self.new_rows, peer_python)
        return table.iloc[: self.train.n], table.iloc[self.train.n :]


@dataclass(frozen=True)
class Workload:
    """One table of results. Its ratios are to rfsrc on the first case, or `by_case` on each."""

    title: str
    peers: tuple[str, ...]
    cases: tuple[Case, ...]
    by_case: bool = False
    needs: str | None = None  # a package of the peers' interpreter


def workloads(scale: float, threads: int) -> dict[str, Workload]:
    """Every workload by name, with `scale` times its rows (or its columns, for wide data)."""

    def rows(n: int) -> int:
        return max(MIN_ROWS, round(n * scale))

    def case(data: Simulated, ntree: int, *, new_rows: int = 0, **settings: Any) -> Case:
        job = _default_job(data.family, data.p, ntree, threads)
        return Case(data, replace(job, **settings), new_rows)

    def race(title: str, peers: tuple[str, ...], only_case: Case) -> Workload:
        return Workload(title, peers, (only_case,))

    def by_size(title: str, sizes: list[int], **settings: Any) -> Workload:
        cases = [case(Simulated("survival", rows(n), 30), 100, **settings) for n in sizes]
        return Workload(title, OURS, tuple(replace(c, label=f"n = {c.train.n:,}") for c in cases))

    def generalized(title: str, family: Family) -> Workload:
        data = Simulated(family, rows(20_000), 20)
        settings = {"mtry": 20, "nodesize": 5, "nsplit": 0}
        return race(title, (*OURS, "grf"), case(data, 400, generalized=True, **settings))

    def small(cohort: Cohort) -> Case:
        job = replace(_default_job("survival", cohort.p, 500, threads), read_curves=False)
        job = replace(
            job,
            importance=cohort.p < 1000,
            printed=True,
            calls=3 if cohort.n * cohort.p < 20_000 else 1,
        )
        return Case(cohort, job, label=cohort.name)

    markers = Genotypes("regression", rows(20_000), max(MIN_COLUMNS, round(10_000 * scale)))
    survival = Simulated("survival", rows(20_000), 30)
    regression = Simulated("regression", rows(100_000), 30)
    wide_columns = max(MIN_COLUMNS, round(20_000 * scale))
    pbc_job = replace(_default_job("survival", Pbc.p, 500, threads), importance=True)
    return {
        "importance": race(
            "Survival with permutation importance",
            (*WITH_R, "ranger", "comprisk"),
            case(replace(survival, n=rows(3_000)), 1024, importance=True),
        ),
        "survival": race("Survival", SURVIVAL, case(survival, 100)),
        "all-cuts": race(
            "Survival, every cut point",
            SURVIVAL,
            case(Simulated("survival", rows(10_000), 20), 50, nsplit=0),
        ),
        "all-cuts-continuous": race(
            "Survival, every cut point of continuous data",
            (*OURS, "grf"),
            case(Simulated("survival", rows(10_000), 20, ties=False), 50, nsplit=0),
        ),
        "small": Workload(
            "A default fit of a small cohort, printed; with importance, except on chop",
            WITH_R,
            tuple(map(small, COHORTS)),
            by_case=True,
            needs="SurvSet",
        ),
        "genotypes": race(
            "Regression on genotypes as bytes, at ranger's default mtry",
            (*OURS, "ranger"),
            case(markers, 10, mtry=math.isqrt(markers.p)),
        ),
        "csv": race(
            "Reading CSV",
            (*OURS, "pandas"),
            case(Simulated("survival", rows(100_000), 31), 0, task="read", calls=3),
        ),
        "competing": race(
            "Competing risks",
            (*WITH_R, "comprisk"),
            case(Simulated("competing", rows(10_000), 20), 50),
        ),
        "regression": race("Regression", PLAIN, case(regression, 50)),
        "classification": race(
            "Three classes", PLAIN, case(replace(regression, family="classification"), 50)
        ),
        "causal-forest": generalized("causal_forest, with its nuisance forests", "causal"),
        "regression-forest": generalized("regression_forest", "regression"),
        "subsample": race(
            "subsample(B=100) on pbc", WITH_R, Case(Pbc(), replace(pbc_job, task="subsample"))
        ),
        "partial": race(
            "Partial dependence of mortality on pbc, 25 values of bili",
            WITH_R,
            Case(Pbc(), replace(pbc_job, importance=False, task="partial.mort", calls=5)),
        ),
        "partial-curves": race(
            "Partial dependence of survival curves on pbc, 25 values of bili",
            WITH_R,
            Case(Pbc(), replace(pbc_job, importance=False, task="partial.surv", calls=5)),
        ),
        "wide": race(
            "Wide regression", PLAIN, case(Simulated("regression", 200, wide_columns), 100)
        ),
        "factor": race(
            "Regression with a 1,000-level factor",
            WITH_R,
            case(Simulated("regression", max(1_000, rows(10_000)), 10, levels=1_000), 50),
        ),
        "impute": race(
            "Survival with na.impute, 10% of cells missing",
            WITH_R,
            case(Simulated("survival", rows(5_000), 20, missing=0.1), 100, impute=True),
        ),
        "multivariate": race(
            "Three numeric outcomes",
            (*WITH_R, "grf", "scikit-learn"),
            case(Simulated("multivariate", rows(20_000), 30), 50),
        ),
        "predict": race(
            "Regression, predicting new rows",
            PLAIN,
            case(replace(regression, n=rows(20_000)), 100, task="predict", new_rows=rows(100_000)),
        ),
        "threads": Workload(
            "Survival, two threads against one",
            OURS,
            tuple(replace(case(survival, 100, threads=k), label=f"cores = {k}") for k in (2, 1)),
        ),
        "wheel": Workload(
            "A build from source against a wheel, which has the system's threads",
            (*OURS, "wheel"),
            (
                Case(Pbc(), replace(pbc_job, calls=9), label="pbc"),
                replace(case(survival, 100, calls=3), label="survival"),
                replace(case(replace(regression, n=rows(20_000)), 50, calls=3), label="regression"),
            ),
            by_case=True,
        ),
        "large": by_size("Survival, curves unread", [100_000, 1_000_000], read_curves=False),
        "one-row": by_size(
            "Survival, predicting one row",
            [1_000, 10_000, 100_000],
            task="predict",
            new_rows=1,
            calls=101,
        ),
    }


def _default_job(family: Family, p: int, ntree: int, threads: int) -> Job:
    """randomForestSRC's default mtry and nodesize for the family."""
    numeric = family in ("regression", "multivariate")
    mtry = math.ceil(p / 3 if numeric else math.sqrt(p))
    nodesize = 5 if numeric else 1 if family == "classification" else 15
    return Job(family, ntree, mtry, nodesize, threads=threads)
