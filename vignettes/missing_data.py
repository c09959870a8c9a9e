# %% [markdown]
# # Missing data
#
# A third of the patients in the cirrhosis data lack some measurement. They can be dropped, kept
# as they are, or filled in. This vignette tries each, and measures how good the filling is.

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
# By default such rows are dropped. `"na.impute"` sends a missing value down the tree at random, as
# the node's observed values go. `"na.mia"` learns at each split which way is better. The errors
# below are all for the same complete patients, out of bag, so that they can be compared.

# %%
complete = pbc.dropna()
errors = {}
for na_action in ["na.omit", "na.impute", "na.mia"]:
    fit = rf.rfsrc("Surv(days, status) ~ .", pbc, na_action=na_action, seed=1)
    risk = fit.predicted_oob[complete.index]
    errors[na_action] = rf.get_cindex(complete["days"], complete["status"], risk)
    print(f"{na_action:10} {fit.n} rows, error {errors[na_action]:.3f}")

# %% [markdown]
# The incomplete rows have something to teach: either way of keeping them lowers the error a
# little, and gives a prediction for all 418 patients.
#
# ## When a gap is itself a sign
#
# Suppose that a test is skipped for most of those who would score high on it. Then a missing
# value says a good deal, and only `"na.mia"` listens.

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
# ## How good are the filled values?
#
# `rf.impute` returns a completed table. To score it, hide a fifth of the cells of a table that has
# no gaps, the iris measurements, and compare what comes back with what was there.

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
# Both forests beat the mean in every column, by the most for the petals, which the other columns
# nearly determine. A filled value is a best guess with no noise in it: a later analysis that
# treats it as observed will have standard errors that are too small.
