# %% [markdown]
# # Boosting with pruned trees
#
# A forest averages deep trees. Boosting adds up small ones, each fitted to what the others have
# missed. `ptn_count` prunes a tree back to a given number of leaves and reports each row's leaf,
# which is all that a boosting loop needs.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import rfsrc as rf

rng = np.random.default_rng(1)
x = pd.DataFrame(rng.random((2000, 10)), columns=[f"x{j}" for j in range(1, 11)])
signal = 10 * np.sin(np.pi * x.x1 * x.x2) + 20 * (x.x3 - 0.5) ** 2 + 10 * x.x4 + 5 * x.x5
y = (signal + rng.normal(size=len(x))).to_numpy()
train = np.arange(len(x)) < 1000

# %% [markdown]
# The data are Friedman's first benchmark, half for training and half for testing. The noise has
# variance 1, so no method can expect a mean squared error below that.
#
# Each step grows one tree on the residuals, prunes it, and moves the prediction a fraction $\nu$ of
# the way to the mean residual in each leaf:
#
# $$F_m(x) = F_{m-1}(x) + \nu \, \bar r_{\mathrm{leaf}(x)}.$$


# %%
def boost(leaves, steps=150, rate=0.2):
    """The test error after each step."""
    prediction, errors = np.full(len(y), y[train].mean()), []
    for step in range(steps):
        residual = pd.Series(y - prediction)[train]
        rows = x[train].assign(residual=residual)
        tree = rf.rfsrc(
            "residual ~ .", rows, 1, mtry=10, nodedepth=3, bootstrap="none", seed=step, cores=1
        )
        leaf = tree.predict(x, ptn_count=leaves, cores=1).ptn_membership[:, 0]
        prediction += rate * residual.groupby(leaf[train]).mean()[leaf].to_numpy()
        errors.append(np.mean((y - prediction)[~train] ** 2))
    return pd.Series(errors, index=range(1, steps + 1))


errors = pd.DataFrame({f"{leaves} leaves": boost(leaves) for leaves in (2, 6)})
data = x.assign(y=y)
forest_error = rf.rfsrc("y ~ .", data[train], seed=1).predict(data[~train]).error
print(errors.assign(forest=forest_error).iloc[-1].round(2).to_string())

# %%
_, axes = plt.subplots(figsize=(6.5, 3.8), layout="constrained")
errors.plot(ax=axes, style=["--", "-"], xlabel="Steps", ylabel="Test error", ylim=(0, 12))
axes.axhline(forest_error, color="black", label="forest of 500 trees")
axes.axhline(1, color="grey", linestyle=":", label="noise")
axes.legend()
plt.show()

# %% [markdown]
# On this smooth function, boosting overtakes the forest. Trees of two leaves add up to an additive
# model, which cannot express the interaction of `x1` and `x2`; trees of six leaves can, and do
# better. The price is three settings to tune, where the forest needed none.
