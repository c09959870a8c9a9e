# %% [markdown]
# # Importance, with intervals
#
# A ranking of variables is an estimate, and another sample would give another. This vignette puts
# confidence intervals on importance, first where the truth is known.

# %%
import numpy as np
import pandas as pd

import rfsrc as rf

# %% [markdown]
# ## A known truth
#
# In Friedman's first benchmark, five of ten uniform variables matter:
#
# $$y = 10 \sin(\pi x_1 x_2) + 20 (x_3 - 0.5)^2 + 10 x_4 + 5 x_5 + \varepsilon.$$

# %%
rng = np.random.default_rng(1)
data = pd.DataFrame(rng.random((500, 10)), columns=[f"x{j}" for j in range(1, 11)])
signal = 10 * np.sin(np.pi * data.x1 * data.x2) + 20 * (data.x3 - 0.5) ** 2
data["y"] = signal + 10 * data.x4 + 5 * data.x5 + rng.normal(size=len(data))
fit = rf.rfsrc("y ~ .", data, ntree=100, importance=True, block_size=1, seed=1)

# %% [markdown]
# `subsample` grows the forest again on 100 small subsets of the rows. The spread of their
# importances gives a standard error (Ishwaran and Lu, 2019). Of its intervals, the jackknife's
# cover best. Values are shares of the outcome's variance.

# %%
replicates = rf.subsample(fit, B=100)
intervals = rf.extract_subsample(replicates, alpha=0.05).var_jk_sel_Z
print(intervals.round(3))
rf.plot_subsample(replicates, alpha=0.05, jknife=True).show()

# %% [markdown]
# The intervals exclude zero for the five real variables, and for none of the others. They also
# warn against reading much into the order: the formula treats `x1` and `x2` alike, yet their
# estimates are far apart, and their intervals overlap.
#
# ## A variable with a twin
#
# Importance measures what this forest relies on. Add a near copy of `x4`, and the trees use now
# one and now the other, so that each looks weaker. Perturbing the two together finds the whole
# effect again.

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
# In these 276 patients, many variables have some importance but only bilirubin's interval is clear
# of zero. The p-values are one-sided, so one can be under 0.05 when a 95% interval holds zero.

# %%
pbc = rf.datasets.load("pbc").dropna()
liver = rf.rfsrc("Surv(days, status) ~ .", pbc, ntree=200, importance=True, seed=1)
liver_replicates = rf.subsample(liver, B=100)
liver_intervals = rf.extract_subsample(liver_replicates, alpha=0.05).var_jk_sel_Z
print(liver_intervals.sort_values("mean", ascending=False).head(6).round(3))
rf.plot_subsample(liver_replicates, alpha=0.05, jknife=True).show()

# %% [markdown]
# Minimal depth is a second opinion that needs no measure of error: strong variables split near
# the root. It too puts bilirubin first, and it keeps a longer list.

# %%
depths = rf.max_subtree(liver)
rf.plot_minimal_depth(depths).show()
