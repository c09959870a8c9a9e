# %% [markdown]
# # From R's file to a calculator
#
# A colleague grew a survival forest in R, and saved it with `saveRDS(fit, "trial-forest.rds")`. We
# open it without R, check it on new patients, and turn it into a calculator for the clinic. The
# patients are simulated, and both files are in the folder `docs/data` of the source.

# %%
import os
import tempfile
from pathlib import Path

import rfsrc as rf

folder = Path(os.environ.get("RFSRC_EXAMPLES", "docs/data"))
fit = rf.load(folder / "trial-forest.rds")
print(fit)

# %% [markdown]
# ## Validate it first
#
# The trees are R's, and so are the predictions. Before anyone relies on them, we score the
# three-year risks of patients whom the forest has not seen. The AUC is above a half, so the forest
# ranks them better than chance.

# %%
patients = rf.read_data(folder / "trial-patients.csv")
result = rf.validate(fit, patients, times=[1095])
print(result)

# %% [markdown]
# ## Write the calculator
#
# The form is made from the forest's variables. We give them the names and units that a clinician
# knows, and show the times in years. Here the page goes to a temporary folder; give it a lasting
# path, and open it in a browser.

# %%
with tempfile.TemporaryDirectory() as output:
    path = rf.export(
        fit,
        Path(output, "calculator.html"),
        times=[365, 1095],
        title="Risk of death after treatment",
        labels={name: name.capitalize() for name in fit.xvar_names},
        units={"age": "years", "marker": "ng/ml"},
        time_unit=("years", 365.25),
        cause_names={1: "death"},
    )
    page = path.read_text(encoding="utf-8")
print(f"The page takes {len(page) / 1000:.0f} kB.")

# %% [markdown]
# That one file is the whole calculator. It works offline, sends nothing anywhere, and holds none of
# the trial's rows. To check it, type in one of these patients: the page shows the same risks. It
# also takes the whole of `trial-patients.csv`, and returns it with the risks added.

# %%
risks = 1 - fit.predict(patients[:3], times=[365, 1095]).survival
print(patients[:3][fit.xvar_names].join(risks.map("{:.1%}".format)))

# %% [markdown]
# For the hospital's own software, `rf.export(fit, "trial.onnx", times=[365, 1095])` writes the same
# model as ONNX. The manual's page [on exporting](../docs/export.md) describes both files, and what
# they reveal about the patients.
