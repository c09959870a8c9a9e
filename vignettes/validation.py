# %% [markdown]
# # From file to report
#
# We predict death within five years in primary biliary cholangitis, compare a forest with Cox's
# model, and write up the study for our co-authors. The Mayo Clinic's cohort has 312 patients from a
# trial, on whom we fit the models, and 106 who declined the trial, on whom we validate them.
#
# A study starts with a file, so we first write the bundled data to one. `read_data` also reads R,
# Excel, Stata, SPSS and SAS files.

# %%
import tempfile
from pathlib import Path

import rfsrc as rf

folder = tempfile.TemporaryDirectory()
rf.datasets.load("pbc").to_csv(Path(folder.name, "cohort.csv"), index=False)

cohort = rf.read_data(Path(folder.name, "cohort.csv"))
cohort["age"] /= 365.25
in_trial = cohort["treatment"].notna()
trial, others = cohort[in_trial], cohort[~in_trial]

# %% [markdown]
# ## The models
#
# Only basic measurements were made outside the trial, so we use those. Two patients there lack
# their prothrombin time, and `na_action="na.impute"` lets the models predict them. Cox's model
# needs us to choose the scale of each variable, and the forest does not.

# %%
forest = rf.rfsrc(
    "Surv(days, status) ~ age + bili + albumin + prothrombin + edema",
    trial,
    na_action="na.impute",
    seed=1,
)
cox = rf.cox(
    "Surv(days, status) ~ age + log(bili) + log(albumin) + log(prothrombin) + edema",
    trial,
    penalty=0,
    na_action="na.impute",
    seed=1,
)
models = {"Forest": forest, "Cox": cox}
print(cox)

# %% [markdown]
# ## Validation
#
# Both models separate those who die within five years from those who do not. The interval for the
# difference in AUC includes 0, so these patients give no reason to prefer either.

# %%
result = rf.validate(models, others, times=[1826])
print(result)

# %% [markdown]
# Calibration asks whether the risks are right, and not only in the right order. With so few
# patients, the intervals are wide. The outcome is named `days`, so the figures can convert it to
# years.

# %%
names = {"time_unit": "years", "cause_names": "death"}
result.plot("calibration", **names).show()

# %% [markdown]
# A decision curve asks whether acting on the model beats treating everyone, or no one, for a doctor
# who would treat above each threshold of risk.

# %%
result.plot("decision", **names).show()

# %% [markdown]
# Risk groups show what became of the patients whose predicted risk was low, middling or high.

# %%
groups = result.plot("risk_groups", models="Forest", groups=[0.15, 0.5], **names)
groups.show()

# %% [markdown]
# ## Two patients
#
# The bands show how much each predicted curve would vary if the forest were grown on another trial
# of the same size. They do not allow for the forest's bias.

# %%
patients = others.sort_values("bili").iloc[[10, -10]].set_axis(["Low bilirubin", "High bilirubin"])
rf.predict_interval(forest, patients, simultaneous=True, B=50).plot(**names).show()

# %% [markdown]
# ## The report
#
# One call writes the cohort table, the missing values, the settings, importance, effects and all of
# the validation to a single file, in the order of the TRIPOD+AI checklist. It holds no patient's
# row. Write it to a folder of your own, and open it in a browser.

# %%
path = rf.report(
    models,
    others,
    Path(folder.name, "report.html"),
    times=[1826],
    title="Liver disease: death within five years",
    **names,
)
page = path.read_text(encoding="utf-8")
print(f"{path.name} has {page.count('<table>')} tables and {page.count('<figure>')} figures.")
folder.cleanup()
