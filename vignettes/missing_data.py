# %% [markdown]
# # Missing data
#
# A third of the patients in the cirrhosis data lack some measurement. We can drop them, keep them
# as they are, or impute the missing values. This vignette tries each approach, and measures the
# accuracy of the imputations.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import rfsrc as rf

pbc = rf.datasets.load("pbc")
print(pbc.isna().sum().loc[lambda count: count > 0].to_string())

# %% [markdown]
# ## Keeping incomplete rows
#
# By default, incomplete rows are dropped. With `"na.impute"`, a missing value goes left or right at
# random, in the same proportions as the node's observed values. With `"na.mia"` (missingness
# incorporated in attributes), each split learns which direction is better. To make the out-of-bag
# errors comparable, we compute them all for the same complete cases.

# %%
complete = pbc.dropna()
errors = {}
for na_action in ["na.omit", "na.impute", "na.mia"]:
    fit = rf.rfsrc("Surv(days, status) ~ .", pbc, na_action=na_action, seed=1)
    risk = fit.predicted_oob[complete.index]
    errors[na_action] = rf.get_cindex(complete["days"], complete["status"], risk)
    print(f"{na_action:10} {fit.n} rows, error {errors[na_action]:.3f}")

# %% [markdown]
# The incomplete rows carry useful information. Either way of keeping them lowers the error a
# little, and gives a prediction for all 418 patients.
#
# ## Informative missingness
#
# Suppose that a test is skipped for most of the people who would score high on it. The values are
# then missing not at random, and the fact that one is missing predicts the outcome. Only `"na.mia"`
# can use that information.

# %%
rng = np.random.default_rng(1)
score, other = rng.normal(size=(2, 1000))
skipped = (score > 0.5) & (rng.random(1000) < 0.9)
outcome = 2 * score + other + rng.normal(size=1000)
clinic = pd.DataFrame({"y": outcome, "score": np.where(skipped, np.nan, score), "other": other})
informative = {
    na_action: rf.rfsrc("y ~ .", clinic, ntree=200, na_action=na_action, seed=1).error
    for na_action in ["na.impute", "na.mia"]
}
print(pd.Series(informative, name="mean squared error").round(2))

# %% [markdown]
# ## How accurate are the imputed values?
#
# `rf.impute` returns a completed data frame. To evaluate it, we delete a fifth of the values in a
# complete data set, the iris measurements, and compare the imputed values with the true ones by
# their root mean squared error.

# %%
iris = rf.datasets.load("iris")
truth = iris.drop(columns="Species")
hidden = pd.DataFrame(rng.random(truth.shape) < 0.2, columns=truth.columns)
holed = truth.mask(hidden).join(iris["Species"])
filled = {
    "column mean": holed.fillna(holed.mean(numeric_only=True)),
    "unsupervised forest": rf.impute(holed, seed=1),
    "missForest": rf.impute(holed, mf_q=1, seed=1),
}
misses = {name: (table[truth.columns] - truth)[hidden] for name, table in filled.items()}
rmse = pd.DataFrame({name: np.sqrt((miss**2).mean()) for name, miss in misses.items()})
print(rmse.round(2))

# %%
_, panels = plt.subplots(1, 3, figsize=(9, 3.2), sharey=True, layout="constrained")
rows = hidden["Petal.Length"]
for axes, (name, table) in zip(panels, filled.items(), strict=True):
    axes.axline((4, 4), slope=1, color="grey", linestyle="--")
    axes.scatter(truth["Petal.Length"][rows], table["Petal.Length"][rows], s=16)
    axes.set(title=name, xlabel="Hidden petal length (cm)")
panels[0].set_ylabel("Filled value (cm)")
plt.show()

# %% [markdown]
# Both forest methods are more accurate than the mean in every column. They gain most for the
# petals, which the other columns almost determine. This is single imputation, however, and adds no
# random error to a value. A later analysis that treats imputed values as observed will have
# standard errors that are too small.
