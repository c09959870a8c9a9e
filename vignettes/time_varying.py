# %% [markdown]
# # Time-varying covariates
#
# Did heart transplants at Stanford prolong life? Patients joined a waiting list, and those who
# survived until a heart was found received one. The study is the classic example of immortal time
# bias.

# %%
import matplotlib.pyplot as plt
import pandas as pd

import rfsrc as rf

heart = rf.datasets.load("heart")
print(heart[heart["id"].isin([2, 4])].round(2))

# %% [markdown]
# Each row is an interval, in days, during which the covariates are constant. Patient 2 died while
# waiting. Patient 4 waited 36 days, had a transplant, and died on day 39. `age` is the age in years
# minus 48.
#
# ## Immortal time bias
#
# Suppose that we keep one row for each patient, with `transplant` recording whether they ever had
# one. It then appears to be by far the most important variable. But this credits the waiting time
# to the operation, although no patient who had a transplant could have died while waiting.

# %%
patients = heart.groupby("id").last().drop(columns="start")
naive = rf.rfsrc("Surv(stop, event) ~ .", patients, importance=True, seed=1)

# %% [markdown]
# The correct analysis uses `Surv(start, stop, event)`, which counts a row as at risk only during
# its interval. `id` keeps all of a patient's rows in or out of bag together.

# %%
fit = rf.rfsrc("Surv(start, stop, event) ~ .", heart, id="id", importance=True, seed=1)
importance = pd.DataFrame({"ever transplanted": naive.importance, "time-varying": fit.importance})
print(importance.round(3))

# %% [markdown]
# The importance of the transplant has disappeared.
#
# ## Survival along a covariate path
#
# `predict_path` predicts survival for covariates that change. Each row applies from its `start`
# until the subject's next row. Here a patient aged 48 either never has a transplant, or has one on
# day 30.

# %%
patient = {"age": 0, "year": 3.5, "surgery": 0}
paths = pd.DataFrame(
    {
        "plan": ["no transplant", "transplant", "transplant"],
        "start": [0, 0, 30],
        "transplant": [0, 0, 1],
        **patient,
    }
)
days = range(366)
along = rf.predict_path(fit, paths, "plan", times=days).survival
ever = pd.DataFrame({"transplant": [0, 1], **patient}, index=along.index)
fixed = naive.predict(ever, times=days).survival

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), sharey=True, layout="constrained")
look = {"style": ["--", "-"], "xlabel": "Days", "ylabel": "Survival", "ylim": (0, 1)}
fixed.T.plot(ax=left, title="Ever transplanted: biased", **look)
along.T.plot(ax=right, title="Transplant on day 30", legend=False, **look)
plt.show()

# %% [markdown]
# On the left the curves separate from the first day, before any operation. On the right they cannot
# separate before day 30, and they stay close afterwards. These 103 patients were not randomised, so
# this does not prove that transplants had no effect. It shows only that the large apparent benefit
# was an artefact.
#
# ## Updating a prognosis
#
# `landmark` makes a prediction conditional on being alive at a given time. The hazard is highest in
# the first months, so the probability of surviving the first year rises quickly for patients who
# get through them.

# %%
outlook = pd.DataFrame(
    {
        day: rf.predict_path(fit, paths, "plan", times=[365], landmark=day).survival[365]
        for day in (0, 30, 90, 180)
    }
).rename_axis(columns="alive on day")
print(outlook.round(2))
