# %% [markdown]
# # An optimal tree compared with a forest
#
# A forest predicts well, but it is hard to interpret. An optimal survival tree is the best single
# tree of its size, and is small enough to read. This vignette measures how much accuracy that
# simplicity costs.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import rfsrc as rf

pbc = rf.datasets.load("pbc")
pbc = pbc.assign(years=pbc["days"] / 365.25, age=pbc["age"] / 365.25)
pbc = pbc[["years", "status", "age", "bili", "albumin", "prothrombin", "edema"]].dropna()
formula = "Surv(years, status) ~ ."

# %% [markdown]
# We use the five variables of the Mayo model for primary biliary cirrhosis. The search considers
# every tree of depth 2 that has at least 20 patients in each leaf. A leaf's theta is its relative
# hazard, which multiplies the cumulative hazard of the whole sample.

# %%
tree = rf.optimal_survival_tree(formula, pbc, max_depth=2, min_leaf_size=20)
print(tree)
tree.plot().show()

# %% [markdown]
# ## Cross-validation
#
# The tree is optimal only for its training rows, so a fair comparison needs other rows. We score
# each model on the same five folds, by Harrell's C-index and by the proportional reduction in the
# integrated Brier score relative to the Kaplan-Meier curve. Higher is better for both.

# %%
fold = np.random.default_rng(1).permutation(len(pbc)) % 5
scores = []
for k in range(5):
    train, test = pbc[fold != k], pbc[fold == k]
    models = {
        f"depth {depth}": rf.optimal_survival_tree(formula, train, depth, min_leaf_size=20)
        for depth in (1, 2, 3)
    }
    models["forest"] = rf.rfsrc(formula, train, seed=1)
    for name, model in models.items():
        found = model.predict(test)
        concordance = rf.harrell_c(test["years"], test["status"], found.predicted)
        brier = rf.integrated_brier_score(test["years"], test["status"], found.survival)
        scores.append({"fold": k, "model": name, "concordance": concordance, "Brier gain": brier})
scores = pd.DataFrame(scores).set_index(["model", "fold"])
means = scores.groupby("model").mean()
print(means.round(3))

# %%
_, panels = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
for axes, measure in zip(panels, scores, strict=True):
    axes.plot(scores[measure].unstack(), color="lightgrey")
    axes.plot(means[measure], "o-", color="black")
    axes.set(title=f"{measure}: the folds and their mean")
plt.show()

# %% [markdown]
# A single split already achieves more than half of the forest's improvement on a C-index of 0.5.
# Depth 3 narrows the gap but does not close it, because a tree gives everyone in a leaf the same
# risk, while a forest's risk varies gradually. `tune=True` chooses the size of a tree by
# cross-validation.
