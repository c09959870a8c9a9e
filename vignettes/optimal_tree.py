# %% [markdown]
# # An optimal tree beside a forest
#
# A forest predicts well, but nobody can read it. An optimal survival tree is the best single tree
# of its size, and fits on a card. How much accuracy does the card give up?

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
# These are the five variables of the Mayo model for primary biliary cirrhosis. The search weighs
# every tree of depth 2 whose leaves hold at least 20 patients. In each leaf, theta multiplies the
# cumulative hazard of the whole sample.

# %%
tree = rf.optimal_survival_tree(formula, pbc, max_depth=2, min_leaf_size=20)
print(tree)
tree.plot().show()

# %% [markdown]
# ## On patients that it has not seen
#
# Optimal means best on the training rows, so the comparison needs other rows. Each model is scored
# on the same five folds by Harrell's concordance, and by the share of the Kaplan-Meier curve's
# integrated Brier score that it removes. Higher is better for both.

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
# A single split already goes over half of the way from a coin toss to the forest. Depth 3
# narrows the gap but does not close it: a tree gives everyone in a leaf the same risk, while the
# forest grades it. `tune=True` chooses a tree's size by cross-validation.
