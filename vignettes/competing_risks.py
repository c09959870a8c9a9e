# %% [markdown]
# # Competing risks
#
# Monoclonal gammopathy is harmless in itself, but it can progress to a plasma cell malignancy. Most
# patients are old, and die of another cause first, so death is a competing risk. We ask which
# patients are at risk of each event. The status is 1 for progression, 2 for death without
# progression, and 0 for censoring.

# %%
import os
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import rfsrc as rf

# %% [markdown]
# The measure of error needs care here. The default, Harrell's C-index, scores each cause without
# the patients who had the other one. For progression, that leaves out the many patients who died
# first, and the forest appears to be no better than random. Uno's C-index keeps them in the
# comparison, so we use that.

# %%
mgus = rf.datasets.load("mgus2").dropna()
fit = rf.rfsrc("Surv(time, status) ~ .", mgus, use_uno="corrected", importance=True, seed=1)
print(fit)

harrell = rf.get_cindex(mgus["time"], mgus["status"], fit.predicted_oob)
print("By Harrell's C-index the errors are", harrell.round(3).tolist())

# %% [markdown]
# Each cause has its own error and its own importance. Age is the most important variable for both.
# The size of the monoclonal spike is second for progression, but says almost nothing about death.

# %%
causes = {1: "progression", 2: "death"}
print(fit.importance.rename(columns=causes).round(3))

# %% [markdown]
# ## Hazard and incidence
#
# The cause-specific cumulative hazard describes the rate of an event among those who are still at
# risk. The cumulative incidence is the proportion of all patients who have had that event by a
# given time. The data's times are in months.

# %%
rf.plot_competing_risk(fit, time_unit=("years", 12), cause_names=causes).show()

# %% [markdown]
# A survival analysis that treats death as censoring assumes that patients who died could still
# progress, and so it overstates the risk. Here is the mean 20-year risk of progression by age
# group, computed in both ways.

# %%
censoring_death = rf.rfsrc("Surv(time, status == 1) ~ .", mgus, seed=1)
naive = 1 - censoring_death.predict(times=[240]).survival_oob[240]
incidence = fit.predict(times=[240]).cif_oob[:, 0, 0]  # row x time x cause
risk = pd.DataFrame({"death as censoring": naive, "death as a competing risk": incidence})
age_group = pd.cut(mgus["age"], [0, 60, 70, 80, 100])
by_age = risk.groupby(age_group, observed=True).mean()
print(by_age.round(3))

# %% [markdown]
# The difference is largest among the oldest patients, most of whom die first.
#
# ## Predictions for individual patients
#
# `cif` holds each patient's cumulative incidence functions. These four patients differ only in age
# and in the size of the spike.

# %%
typical = {"sex": "F", "dxyr": 1984, "hgb": 13.5, "creat": 1.1}
patients = pd.DataFrame({"age": [60, 60, 80, 80], "mspike": [0.5, 2, 0.5, 2], **typical})
prediction = fit.predict(patients, times=range(0, 241, 3))

_, panels = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
for position, (axes, cause) in enumerate(zip(panels, causes.values(), strict=True)):
    for patient in patients.itertuples():
        axes.plot(
            prediction.time_interest / 12,
            prediction.cif[patient.Index, :, position],
            color="C0" if patient.age == 60 else "C1",
            linestyle="-" if patient.mspike == 2 else "--",
            label=f"age {patient.age}, spike {patient.mspike}",
        )
    axes.set(xlabel="Years", ylabel=f"Cumulative incidence of {cause}")
panels[0].legend()
plt.show()

# %% [markdown]
# A large spike raises the incidence of progression at either age. In the long run the younger
# patients progress more often, because they live long enough to do so.
#
# ## The WIHS cohort
#
# In the Women's Interagency HIV Study, starting antiretroviral therapy (1) competes with AIDS or
# death (2). The default split rule, which approximates Gray's test, looks for differences in
# cumulative incidence. With `splitrule="logrank"` and a `cause`, the forest looks instead for
# variables that affect that cause-specific hazard.
#
# These data are not included in the package, and `rf.datasets.load("wihs")` would download them.
# This cell runs only if `RFSRC_DATA` names a folder that already holds `wihs.rda`.

# %%
folder = os.environ.get("RFSRC_DATA")
if folder and Path(folder, "wihs.rda").is_file():
    wihs = rf.datasets.load("wihs")
    drivers = {
        name: rf.rfsrc(
            "Surv(time, status) ~ .", wihs, splitrule="logrank", cause=code, importance=True, seed=1
        ).importance[code]
        for code, name in {1: "therapy", 2: "AIDS or death"}.items()
    }
    print(pd.DataFrame(drivers).round(3))
else:
    print("There is no wihs.rda in RFSRC_DATA, so this analysis is left out.")
