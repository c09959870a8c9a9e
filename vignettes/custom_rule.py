# %% [markdown]
# # A split rule in C
#
# The usual regression rule looks for a difference in means, so it can hardly detect a variable that
# changes only the variance of the outcome. This vignette writes a rule that can. It needs a C
# compiler.

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import rfsrc as rf

rng = np.random.default_rng(1)
data = pd.DataFrame(rng.uniform(-1, 1, (1000, 20))).add_prefix("x")
true_sd = np.where(data["x0"] > 0, 3.0, 1.0)
data["y"] = rng.normal(0, true_sd)

# %% [markdown]
# ## The rule
#
# Suppose that the outcome in each daughter node is normal, with its own mean and variance. The
# likelihood ratio statistic, which is twice the gain in log-likelihood from splitting, is
#
# $$n_L \log \frac{s^2}{s_L^2} + n_R \log \frac{s^2}{s_R^2}.$$
#
# A rule is a function that scores one candidate split, and it has the same signature as in
# randomForestSRC. Its arrays are indexed from 1. The split with the highest score is chosen, and
# NaN rejects a split. Here we reject a split if a daughter is too small for its variance to be
# estimated reliably.

# %%
SOURCE = """
#include <math.h>
#include "splitCustom.h"

static double normal_likelihood(
    unsigned int n, char *membership, double *time, double *event, unsigned int eventTypeSize,
    unsigned int eventTimeSize, double *eventTime, double *response, double mean, double variance,
    unsigned int maxLevel, double **feature, unsigned int featureCount) {
    double size[2] = {0}, sum[2] = {0}, squares[2] = {0}, gain = 0;
    for (unsigned int i = 1; i <= n; i++) {
        int side = membership[i] == LEFT;
        double centred = response[i] - mean;
        size[side] += 1;
        sum[side] += centred;
        squares[side] += centred * centred;
    }
    for (int side = 0; side < 2; side++) {
        if (size[side] < 10) return NAN;
        double spread = (squares[side] - sum[side] * sum[side] / size[side]) / size[side];
        if (spread <= 0) return NAN;
        gain += size[side] * log(variance / spread);
    }
    return gain;
}

void registerCustomFunctions(void) { registerThis(&normal_likelihood, REGR_FAM, 2); }
"""

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "normal_likelihood.c")
    path.write_text(SOURCE)
    print(rf.compile_split_rules(path))

# %% [markdown]
# ## What the rule finds
#
# Of the twenty variables, only `x0` affects the outcome. How often does each rule choose it for the
# first split?

# %%
options = {"ntree": 200, "mtry": 20, "nodesize": 50, "forest_wt": "oob", "seed": 1}
fits = {rule: rf.rfsrc("y ~ .", data, splitrule=rule, **options) for rule in ["mse", "custom2"]}
at_root = {
    rule: (rf.max_subtree(fit, max_order=0).order.loc["x0"] == 0).mean()
    for rule, fit in fits.items()
}
print(pd.Series(at_root, name="share of trees"))

# %% [markdown]
# A forest's weights identify the training rows that are each row's neighbours. The weighted
# standard deviation of their outcomes estimates the conditional standard deviation at that row.

# %%
_, panels = plt.subplots(1, 2, figsize=(9, 3.4), sharey=True, layout="constrained")
misses = {}
for axes, (rule, fit) in zip(panels, fits.items(), strict=True):
    sd = np.sqrt(fit.forest_wt @ data["y"] ** 2 - (fit.forest_wt @ data["y"]) ** 2)
    misses[rule] = np.abs(sd - true_sd).mean()
    axes.scatter(data["x0"], sd, s=6)
    axes.plot([-1, 0, 0, 1], [1, 1, 3, 3], color="black", label="truth")
    axes.set(title=f"{rule}: off by {misses[rule]:.2f} on average", xlabel="x0", xticks=[-1, 0, 1])
panels[0].set_ylabel("Standard deviation of y")
panels[0].legend()
plt.show()

# %% [markdown]
# The new rule recovers the step in the standard deviation, which the usual rule blurs. Prediction
# never calls a split rule, so a saved forest works on a machine that does not have this one.
