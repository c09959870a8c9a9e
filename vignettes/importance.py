# %% [markdown]
# # Importance, with confidence intervals
#
# A ranking of variables is an estimate, and another sample would give a different one. This
# vignette computes confidence intervals for variable importance, starting with a simulation in
# which the truth is known.

# %%
import numpy as np
import pandas as pd

import rfsrc as rf

# %% [markdown]
# ## A simulation
#
# In Friedman's first benchmark, the outcome depends on five of ten uniform variables:
#
# $$y = 10 \sin(\pi x_1 x_2) + 20 (x_3 - 0.5)^2 + 10 x_4 + 5 x_5 + \varepsilon.$$

# %%
rng = np.random.default_rng(1)
data = pd.DataFrame(rng.random((500, 10)), columns=[f"x{j}" for j in range(1, 11)])
signal = 10 * np.sin(np.pi * data.x1 * data.x2) + 20 * (data.x3 - 0.5) ** 2
data["y"] = signal + 10 * data.x4 + 5 * data.x5 + rng.normal(size=len(data))
fit = rf.rfsrc("y ~ .", data, ntree=100, importance=True, block_size=1, seed=1)

# %% [markdown]
# `subsample` grows the forest again on 100 small subsamples of the rows, and estimates a standard
# error from the variation in their importances (Ishwaran and Lu, 2019). We use its jackknife
# intervals, which have the best coverage. The values are divided by the variance of the outcome.

# %%
replicates = rf.subsample(fit, B=100)
intervals = rf.extract_subsample(replicates, alpha=0.05).var_jk_sel_Z
print(intervals.round(3))
rf.plot_subsample(replicates, alpha=0.05, jknife=True).show()

# %% [markdown]
# The intervals exclude zero for the five true predictors, and for none of the others. They also
# warn against reading much into the order. `x1` and `x2` have the same role in the formula, yet
# their estimates are far apart, and their intervals overlap.
#
# ## Correlated variables
#
# Importance measures what this particular forest relies on. If we add a near copy of `x4`, the
# trees use the two interchangeably, and each looks less important. Their joint importance, from
# perturbing both together, recovers the whole effect.

# %%
twinned = data.assign(twin=data.x4 + rng.normal(scale=0.02, size=len(data)))
refit = rf.rfsrc("y ~ .", twinned, ntree=100, seed=1)
groups = {"x4": ["x4"], "twin": ["twin"], "both": ["x4", "twin"]}
shared = rf.vimp(refit, groups, block_size=1).importance
print(f"Without the twin, x4 has {fit.importance['x4']:.1f}. With it:")
print(shared.round(1))

# %% [markdown]
# ## Survival in primary biliary cirrhosis
#
# In these 276 patients many variables have some importance, but only the interval for bilirubin
# excludes zero. The p-values are one-sided, so one can be below 0.05 even though its 95% interval
# includes zero.

# %%
pbc = rf.datasets.load("pbc").dropna()
liver = rf.rfsrc("Surv(days, status) ~ .", pbc, ntree=200, importance=True, seed=1)
liver_replicates = rf.subsample(liver, B=100)
liver_intervals = rf.extract_subsample(liver_replicates, alpha=0.05).var_jk_sel_Z
print(liver_intervals.sort_values("mean", ascending=False).head(6).round(3))
rf.plot_subsample(liver_replicates, alpha=0.05, jknife=True).show()

# %% [markdown]
# Minimal depth is another way to rank variables, and needs no measure of error. It uses the fact
# that strong variables split near the root. It also puts bilirubin first, but it selects more
# variables.

# %%
depths = rf.max_subtree(liver)
rf.plot_minimal_depth(depths).show()
