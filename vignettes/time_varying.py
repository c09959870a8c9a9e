# %% [markdown]
# # Time-varying covariates
#
# Did heart transplants at Stanford prolong life? Patients joined a waiting list, and those who
# lived until a heart was found received one. That makes the question a famous trap.

# %%
import matplotlib.pyplot as plt
import pandas as pd

import rfsrc as rf

heart = rf.datasets.load("heart")
print(heart[heart["id"].isin([2, 4])].round(2))

# %% [markdown]
# Each row is a span of days over which the covariates hold. Patient 2 died waiting. Patient 4
# waited 36 days, had a transplant, and died on day 39. `age` is in years from 48.
#
# ## The trap
#
# Keep one row for each patient, with `transplant` saying whether they ever had one, and it looks
# like much the most important variable. But the days spent waiting are credited to the operation,
# and nobody who had it could have died in them.

# %%
patients = heart.groupby("id").last().drop(columns="start")
naive = rf.rfsrc("Surv(stop, event) ~ .", patients, importance=True, seed=1)

# %% [markdown]
# `Surv(start, stop, event)` counts a row as at risk only during its span. `id` keeps a patient's
# rows in or out of bag together.

# %%
fit = rf.rfsrc("Surv(start, stop, event) ~ .", heart, id="id", importance=True, seed=1)
importance = pd.DataFrame({"ever transplanted": naive.importance, "time-varying": fit.importance})
print(importance.round(3))

# %% [markdown]
# The importance of the transplant is gone.
#
# ## Curves along a path
#
# `predict_path` follows covariates that change. Each row holds from its `start` until the
# subject's next. Here a patient of 48 either waits for ever, or has a transplant on day 30.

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
# On the left the curves part from the first day, before any operation. On the right they cannot
# part before day 30, and stay close after it. These are 103 patients who were not randomised, so
# this is no proof that transplants did nothing: only that the large benefit was an artefact.
#
# ## Updating a prognosis
#
# `landmark` conditions on being alive at a given time. The first months are the most dangerous,
# so the chance of seeing the end of the first year rises quickly for those who get through them.

# %%
outlook = pd.DataFrame(
    {
        day: rf.predict_path(fit, paths, "plan", times=[365], landmark=day).survival[365]
        for day in (0, 30, 90, 180)
    }
).rename_axis(columns="alive on day")
print(outlook.round(2))
