"""The cohorts of SurvSet that the study uses, their splits, and the scores of predicted curves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks.scoring import concordance

MOST_ROWS, N_TIMES = 3000, 20
FORMULA = "Surv(time, event) ~ ."

# The methods were designed on the first list and on simulations, and only then run on the second.
DEVELOPMENT = [
    "phpl04K8a",
    "cancer",
    "Dialysis",
    "d.oropha.rec",
    "actg",
    "rdata",
    "grace",
    "whas500",
    "nwtco",
    "colon",
    "mgus",
    "ova",
    "smarto",
    "support2",
    "UnempDur",
    "rott2",
    "hepatoCellular",
    "Framingham",
    "chop",
]
HELD_OUT = [
    "prostate",
    "LeukSurv",
    "Melanoma",
    "zinc",
    "rhc",
    "vlbw",
    "TRACE",
    "dataDIVAT1",
    "uis",
    "follic",
    "Aids2",
    "cost",
    "retinopathy",
    "pbc",
    "GBSG2",
    "dataOvarian1",
    "flchain",
    "DBCD",
    "DLBCL",
]


def prepared(table: pd.DataFrame) -> pd.DataFrame:
    """A missing value becomes the median, or a level of its own."""
    table = table[table["time"] > 0]
    table = table.sample(min(len(table), MOST_ROWS), random_state=0).reset_index(drop=True)
    numbers, factors = table.filter(regex="^num_"), table.filter(regex="^fac_")
    factors = factors.astype(object).fillna("missing").astype(str).astype("category")
    x = pd.concat([numbers.fillna(numbers.median()), factors], axis=1)
    x = x.loc[:, x.nunique() > 1]
    x.columns = [f"x{at}" for at in range(x.shape[1])]
    return pd.concat([table["time"].astype(float), (table["event"] > 0) * 1, x], axis=1)


@dataclass(frozen=True)
class Split:
    """Two thirds of the rows to train on, and the rest to score."""

    train: pd.DataFrame
    test: pd.DataFrame

    @classmethod
    def of(cls, table: pd.DataFrame, seed: int) -> "Split":
        order = np.random.default_rng(seed).permutation(len(table))
        train, test = np.split(order, [2 * len(table) // 3])
        return cls(table.iloc[train], table.iloc[test])

    @property
    def times(self) -> np.ndarray:
        """Over the middle half of the event times."""
        events = self.train.loc[self.train["event"] > 0, "time"]
        return np.linspace(*events.quantile([0.25, 0.75]), N_TIMES)

    def ipa(self, risks: np.ndarray) -> float:
        """Of risks of cause 1, row x time, against those of a model without predictors."""
        time, event = self.test["time"].to_numpy(), self.test["event"].to_numpy()
        is_past = time[:, None] <= self.times
        before, at = (
            _uncensored(self.test, *each) for each in ((time, "left"), (self.times, "right"))
        )
        weights = np.where(is_past, ((event > 0) / before)[:, None], 1 / at.clip(min=1e-9))
        is_case = is_past & (event == 1)[:, None]
        own, null = (
            (weights * (is_case - each) ** 2).sum() for each in (risks, self.marginal_risks)
        )
        return float(1 - own / null)

    def c_index(self, risks: np.ndarray) -> float:
        """Harrell's, for the mean risk over the times. Other causes count as censoring."""
        time, event = self.test["time"].to_numpy(), self.test["event"].to_numpy()
        return concordance(time, event == 1, risks.mean(axis=1))

    @property
    def marginal_risks(self) -> np.ndarray:
        """Aalen-Johansen's from the training rows, which for one cause is Kaplan-Meier's."""
        time, event = self.train["time"].to_numpy(), self.train["event"].to_numpy()
        weights = (event == 1) / _uncensored(self.train, time, "left")
        return weights @ (time[:, None] <= self.times) / len(time)


def _uncensored(rows: pd.DataFrame, times: np.ndarray, side: str) -> np.ndarray:
    order = rows.sort_values(["time", "event"], ascending=[True, False])
    factors = 1 - (order["event"].to_numpy() == 0) / np.arange(len(order), 0, -1)
    return np.append(1, factors.cumprod())[np.searchsorted(order["time"], times, side=side)]
