# %% [markdown]
# # A split rule in C
#
# The usual regression rule looks for a difference in means. Where a variable changes the spread
# of the outcome and not its mean, that rule is nearly blind. This vignette writes one that sees
# it, and needs a C compiler.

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
# Give each daughter a normal distribution with its own mean and variance. Twice the gain in
# log-likelihood over the parent is
#
# $$n_L \log \frac{s^2}{s_L^2} + n_R \log \frac{s^2}{s_R^2}.$$
#
# A rule is a function that scores one candidate split, with the signature that randomForestSRC
# uses. Its arrays count from 1. The highest score wins, and NaN refuses a split: here, one whose
# daughter is too small to have a trustworthy variance.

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
# ## What it finds
#
# Only `x0` matters, of twenty variables. How often does each rule choose it at the root?

# %%
options = {"ntree": 200, "mtry": 20, "nodesize": 50, "forest_wt": "oob", "seed": 1}
fits = {rule: rf.rfsrc("y ~ .", data, splitrule=rule, **options) for rule in ["mse", "custom2"]}
at_root = {
    rule: (rf.max_subtree(fit, max_order=0).order.loc["x0"] == 0).mean()
    for rule, fit in fits.items()
}
print(pd.Series(at_root, name="share of trees"))

# %% [markdown]
# A forest's weights say which training rows count as each row's neighbours. The weighted standard
# deviation of their outcomes estimates the spread at that row.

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
# The new rule recovers the step, which the usual one blurs. Predicting never calls a rule, so a
# saved forest opens on a machine that lacks this one.
