# %% [markdown]
# # Survival
#
# We use two trials, one in lung cancer and one in liver disease, to answer the usual questions
# about a prognostic model. How well does it discriminate between patients? Are its predicted
# probabilities well calibrated? How is each variable related to survival?

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from statsmodels.duration.hazard_regression import PHReg

import rfsrc as rf

# %% [markdown]
# ## Lung cancer: an effect that fades
#
# The Veterans' Administration trial followed 137 men with advanced lung cancer. The data code the
# four cell types as numbers. We make them a factor, so that a tree can divide them into any two
# groups.

# %%
veteran = rf.datasets.load("veteran")
cell_types = {1: "squamous", 2: "small cell", 3: "adeno", 4: "large"}
veteran["celltype"] = veteran["celltype"].map(cell_types).astype("category")
lung = rf.rfsrc("Surv(time, status) ~ .", veteran, ntime=0, importance=True, seed=1)
print(lung)

# %%
print(lung.importance.sort_values(ascending=False).round(3))

# %% [markdown]
# The Karnofsky performance score is the most important variable, followed by the cell type. The
# trial's treatment, `trt`, adds nothing to the prediction. To see the effect of the score we use
# partial dependence, which gives every patient the same score and averages their predicted curves.
# If the hazards were proportional, the ratio of two cumulative hazards would be constant.


# %%
def by_score(curve):
    """The mean curve of the first year, for each of four scores."""
    effects = rf.partial(lung, "karno", [30, 50, 70, 90], partial_type=curve)
    table = rf.get_partial_plot_data(effects).astype({"x": int})
    curves = table.pivot(index="partial_time", columns="x", values="yhat")
    return curves.loc[7:365].rename_axis(index="Days", columns="Karnofsky score")


hazards = by_score("chf")
hazard_ratio = hazards[30] / hazards[90]

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
by_score("surv").plot(ax=left, drawstyle="steps-post", ylabel="Survival", ylim=(0, 1))
hazard_ratio.plot(ax=right, color="black", ylabel="Cumulative hazard ratio, 30 to 90")
right.set_ylim(bottom=1)
plt.show()

# %% [markdown]
# The ratio is far from constant. A poor score predicts death in the first weeks much more strongly
# than in later months. The forest can show this because it does not assume proportional hazards.
#
# ## Liver disease: accuracy and calibration
#
# Of the Mayo Clinic's patients with primary biliary cirrhosis, 276 have every measurement. We
# compute the time-dependent area under the ROC curve (AUC) and the Brier score at 2, 5 and 8 years.
# Both allow for censoring by inverse-probability-of-censoring weights (IPCW).

# %%
pbc = rf.datasets.load("pbc").dropna()
pbc = pbc.assign(years=pbc["days"] / 365.25, age=pbc["age"] / 365.25).drop(columns="days")
liver = rf.rfsrc("Surv(years, status) ~ .", pbc, ntime=0, seed=1)

horizons = [2, 5, 8]
accuracy = rf.get_auc_survival(liver, horizons).merge(
    rf.get_brier_survival(liver, times=horizons).brier_score
)
print(accuracy.round(3).to_string(index=False))

# %% [markdown]
# These scores are out of bag, so each patient is predicted by the trees that did not see them. The
# AUC measures how well the forest ranks the patients. Calibration asks a further question: of the
# patients who were given a 30% risk of dying within five years, did 30% die?

# %%
calibration = rf.get_calibration(liver, 5, groups=5)
_, axes = plt.subplots(figsize=(4.2, 4), layout="constrained")
axes.axline((0, 0), slope=1, color="grey", linestyle="--")
axes.errorbar(calibration["predicted"], calibration["observed"], 2 * calibration["se"], fmt="o")
axes.set(xlabel="Predicted risk at five years", ylabel="Kaplan-Meier risk, with 2 standard errors")
plt.show()

# %% [markdown]
# Four of the five groups lie near the diagonal. The second had a predicted risk of about 11% but no
# deaths, so its observed risk has no standard error.
#
# ## Comparison with a Cox model
#
# The Mayo model is a Cox regression on five variables, three of them log-transformed, and it was
# developed on these same patients. We compare its C-index with the forest's on the same five
# cross-validation folds.

# %%
mayo = np.log(pbc[["bili", "albumin", "prothrombin"]]).join(pbc[["age", "edema"]])
fold = np.random.default_rng(1).permutation(len(pbc)) % 5
concordance = pd.DataFrame(index=range(5), columns=["forest", "Cox"], dtype=float)
for k in range(5):
    train, test = pbc[fold != k], pbc[fold == k]
    forest = rf.rfsrc("Surv(years, status) ~ .", train, seed=1)
    cox = PHReg(train["years"], mayo[fold != k], train["status"]).fit()
    risks = forest.predict(test).predicted, mayo[fold == k] @ cox.params
    concordance.loc[k] = [rf.harrell_c(test["years"], test["status"], risk) for risk in risks]
print(concordance.agg(["mean", "sem"]).round(3))

# %% [markdown]
# The two perform about equally well, although the forest was told neither which variables to use
# nor how to transform them. It estimates the shapes itself. Five-year survival falls steeply across
# the first few mg/dl of bilirubin and then levels off, which is what the logarithm in the Mayo
# model expresses.

# %%
shown = ["bili", "albumin", "age"]
rf.plot_variable(liver, shown, partial=True, surv_type="surv", time=5).show()
