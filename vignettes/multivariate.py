# %% [markdown]
# # Multivariate and unsupervised forests
#
# One forest can predict several outcomes at once, whether they are numeric or factors. With no
# outcome at all, a forest can still measure which rows resemble one another.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import rfsrc as rf

# %% [markdown]
# ## Several outcomes
#
# How well do a liver patient's blood tests predict the clinical findings? The outcomes are the
# histologic stage, treated as a number, and two factors: ascites (fluid in the abdomen) and an
# enlarged liver.

# %%
pbc = rf.datasets.load("pbc").dropna().astype({"ascites": bool, "hepatom": bool})
tests = "bili + chol + albumin + copper + alk + sgot + trig + platelet + prothrombin"
formula = f"Multivar(stage, ascites, hepatom) ~ {tests}"
fit = rf.rfsrc(formula, pbc, importance=True, perf_type="brier", seed=1)
print(rf.get_mv_predicted(fit).head().round(2))

# %% [markdown]
# Every split is chosen for all three outcomes together. That loses little or no accuracy compared
# with a separate forest for each. The error is the mean squared error for stage, and the Brier
# score for the factors.

# %%
apart = {
    "stage": rf.rfsrc(f"stage ~ {tests}", pbc, seed=1),
    "ascites": rf.rfsrc(f"ascites ~ {tests}", pbc, perf_type="brier", seed=1),
    "hepatom": rf.rfsrc(f"hepatom ~ {tests}", pbc, perf_type="brier", seed=1),
}
errors = pd.DataFrame(
    {"together": rf.get_mv_error(fit), "apart": pd.concat(map(rf.get_mv_error, apart.values()))}
)
print(errors.round(3))

# %% [markdown]
# Each outcome has its own importance. Bilirubin, prothrombin time and albumin are the most
# important variables for all three.

# %%
importance = rf.get_mv_vimp(fit).sort_values("stage")
_, panels = plt.subplots(1, 3, figsize=(9, 3.2), sharey=True, layout="constrained")
for axes, outcome in zip(panels, importance, strict=True):
    axes.barh(importance.index, importance[outcome])
    axes.set(title=outcome, xlabel="Rise in error")
plt.show()

# %% [markdown]
# ## No outcome
#
# In an unsupervised forest, the variables take turns to serve as outcomes. The `distance` between
# two rows is small if their paths through the trees separate late. We use classical
# multidimensional scaling to plot those distances for the iris flowers. The forest is not given the
# species.

# %%
iris = rf.datasets.load("iris")
measurements = iris.drop(columns="Species")
forest = rf.rfsrc("Unsupervised() ~ .", measurements, distance="all", seed=1)

centring = np.eye(len(iris)) - 1 / len(iris)
values, vectors = np.linalg.eigh(-0.5 * centring @ forest.distance.to_numpy() ** 2 @ centring)
places = vectors[:, [-1, -2]] * np.sqrt(values[[-1, -2]])

_, axes = plt.subplots(figsize=(5.5, 4), layout="constrained")
for species, marker in zip(iris["Species"].cat.categories, "os^", strict=True):
    axes.scatter(*places[iris["Species"] == species].T, s=18, marker=marker, label=species)
axes.set(xlabel="First coordinate", ylabel="Second coordinate")
axes.legend()
plt.show()

# %% [markdown]
# Setosa is well separated, while the other two species adjoin. `sid_clustering` forms clusters from
# such distances. Asked for three clusters, it finds setosa but puts most of the other flowers
# together, which shows that clusters need not match known classes.

# %%
clusters = rf.sid_clustering(measurements, k=3, seed=1).clustering
agreement = pd.crosstab(iris["Species"], clusters, colnames=["cluster"])
print(agreement)
