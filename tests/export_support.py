"""Data and models on which both exported forms are compared with `predict`."""

import functools
import warnings

import numpy as np
import pandas as pd
from support import ROOT

import rfsrc as rf

TIMES = [0.9, 0.2, 1.5]
COLUMNS = "age + dose + site + grade + smoker + seen"
TERMS = (
    "log(dose) + log10(dose) + log(age, 3) + log1p(dose) + expm1(z) + exp(z) + sqrt(dose)"
    " + I(age^2) + I(dose^1.5) + I(1 / dose * age) + I(age %% 7) + I(z %/% 0.3) + round(z, 1)"
    " + ceiling(z) + trunc(z) + sign(z) + abs(-z) + sin(z) + cos(z) + tan(z) + tanh(z) + atan(z)"
    " + asin(z / 9) + acos(z / 9) + pmin(z, dose, 1) + pmax(z, 0) + clip(z, -1, 1) + scale(age)"
    " + I(age > 60 & !(z <= 0) | dose >= 3) + is.na(z) + factor(code) + as.numeric(grade)"
    " + I(grade < 'high') + I(arm == 'new') + I(site %in% c('s1', 's2')) + I(code != 2)"
    " + ifelse(z < 0, 'low', arm) + ifelse(smoker, dose, 0) + cut(age, c(0, 50, 60, Inf))"
    " + factor(code, levels = c(3, 2, 1), labels = c('c', 'b', 'a')) + I(seen > '2020-06-01')"
    " + bs(age, df = 5) + cr(dose, df = 4, constraints = 'center') + cc(z, df = 3) + poly(z, 3)"
    " + poly(dose, 3, raw = TRUE) + bs(z, df = 4, extrapolation = 'clip') + seen"
)


def cohort(n=160, seed=1, holes=False):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {
            "age": rng.integers(30, 90, n).astype(float),
            "dose": rng.lognormal(size=n).round(2) + 0.5,
            "z": rng.normal(size=n).round(2),
            "site": pd.Categorical([f"s{k}" for k in rng.integers(0, 40, n)]),
            "grade": pd.Categorical.from_codes(rng.integers(0, 3, n), ["low", "mid", "high"], True),
            "smoker": rng.random(n) < 0.4,
            "code": rng.integers(1, 4, n),
            "arm": rng.choice(["new", "old", "none"], n),
            "seen": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 365, n), "D"),
        }
    )
    y = (data["age"] - 60) / 20 + np.log(data["dose"]) * data["smoker"] + rng.normal(size=n)
    cause = rng.choice([0, 2, 5], n)
    data = data.assign(y=y, time=rng.exponential(np.exp(-y / 2)), cause=cause, dead=1 * (cause > 0))
    data = data.assign(kind=pd.qcut(y, 3, ["a", "b", "c"]).astype(str), rare=y > 1.5)
    if holes:
        for name in ("age", "dose", "z", "site", "grade"):
            data[name] = data[name].mask(rng.random(n) < 0.1)
    return data


def forest(left, right=COLUMNS, grow=rf.rfsrc, **options):
    def fit():
        data = cohort(holes="na_action" in options)
        return grow(f"{left} ~ {right}", data, **{"ntree": 8, "seed": 1} | options)

    return fit


SURVIVAL, RISKS = "Surv(time, dead)", "Surv(time, cause)"
MODELS = {
    "regression": forest("y"),
    "classes": forest("kind"),
    "rfq": forest("rare", rfq=True),
    "survival": forest(SURVIVAL),
    "competing": forest(RISKS),
    "mixed": forest("cbind(y, kind)"),
    "anonymous": forest(SURVIVAL, grow=rf.rfsrc_anonymous),
    "mia": forest(SURVIVAL, na_action="na.mia"),
    "oblique": forest(RISKS, oblique=True, na_action="na.mia"),
    "terms": forest("y", TERMS, nodesize=2, mtry=2, ntree=30),
    "cox": lambda: rf.cox(f"{SURVIVAL} ~ {TERMS}", cohort(), penalty=1),
    "cox competing": lambda: rf.cox(f"{RISKS} ~ {COLUMNS}", cohort(), penalty=1),
    "auto survival": forest(SURVIVAL, "age + dose + grade", rf.rfsrc_auto),
    "auto competing": forest(RISKS, "age + dose + grade", rf.rfsrc_auto),
    "auto regression": forest("y", "age + dose + grade", rf.rfsrc_auto),
    "auto classes": forest("kind", "age + dose + grade", rf.rfsrc_auto),
    "auto two classes": forest("rare", "age + dose + grade", rf.rfsrc_auto),
    "optimal": lambda: rf.optimal_survival_tree(
        f"{SURVIVAL} ~ age + log(dose) + arm", cohort(), max_depth=2, min_leaf_size=10
    ),
}
R_FOREST = ROOT / "docs/data/trial-forest.rds"
R_PATIENTS = ROOT / "docs/data/trial-patients.csv"


@functools.cache
def model_of(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return MODELS[name]()


def times_of(model):
    return TIMES if model._family.causes else None


def expected(model, data, times, **options):
    """What `predict` gives, by the names of the ONNX outputs."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        found = model.predict(data, **options, **({} if times is None else {"times": times}))
    names = ["predicted", *model._family.curves[:1]]
    return {name: np.asarray(getattr(found, name)) for name in names}
