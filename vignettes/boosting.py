# %% [markdown]
# # Boosting with pruned trees
#
# A forest averages deep trees, whereas boosting adds up small trees, each fitted to the residuals
# of those before it. `ptn_count` prunes a tree to a given number of leaves and reports each row's
# leaf, which is all that we need to write a boosting algorithm.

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
# The data are from Friedman's first benchmark, with half of the rows for training and half for
# testing. The noise has variance 1, so no method can have an expected mean squared error below 1.
#
# Each step grows one tree on the residuals and prunes it. It then adds to the prediction the mean
# residual in each leaf, multiplied by the learning rate $\nu$:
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
# For this smooth function, boosting is more accurate than the forest. Trees with two leaves give an
# additive model, which cannot represent the interaction of `x1` and `x2`. Trees with six leaves
# can, and do better. The cost is that boosting has three parameters to tune, whereas the forest
# used its defaults.
