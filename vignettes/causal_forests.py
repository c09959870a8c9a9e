# %% [markdown]
# # Causal forests
#
# Which patients benefit from a treatment, and whom should we treat? A causal forest estimates the
# conditional average treatment effect, $\tau(x) = E[Y(1) - Y(0) \mid X = x]$, as a function of the
# covariates (Athey, Tibshirani and Wager, 2019). We simulate the data, so that we can check the
# estimates against the truth.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import rfsrc as rf
from rfsrc import grf

# %% [markdown]
# Severity is a confounder, because sicker patients have worse outcomes and are treated more often.
# The treatment helps patients with a high marker, and has no effect on those with a low one. Age
# and three other variables are noise.

# %%
rng = np.random.default_rng(1)
names = ["marker", "severity", "age", "noise1", "noise2", "noise3"]
X = pd.DataFrame(rng.uniform(-2, 2, (2000, 6)), columns=names)


def true_effect(rows):
    return 2 / (1 + np.exp(-3 * rows["marker"]))


W = rng.binomial(1, 0.5 + 0.15 * X["severity"])
Y = true_effect(X) * W - X["severity"] + rng.normal(size=len(X))

# %% [markdown]
# ## The average treatment effect
#
# A crude comparison of the two groups is biased against the treatment, because the treated patients
# are sicker. The forest first predicts both the outcome and the treatment from the covariates, and
# then works with the residuals. That removes the confounding, provided that every confounder is in
# `X`.

# %%
forest = grf.causal_forest(X, Y, W, seed=1)
average = grf.average_treatment_effect(forest)
difference = Y[W == 1].mean() - Y[W == 0].mean()
print(f"Truth:                {true_effect(X).mean():.2f}")
print(f"Difference of means:  {difference:.2f}")
print(f"Causal forest:        {average.estimate:.2f} (standard error {average.std_err:.2f})")

# %% [markdown]
# ## Is the effect heterogeneous?
#
# The calibration test regresses the outcome on the forest's out-of-bag predictions. Both
# coefficients should be near 1, and a second coefficient that is clearly above 0 is evidence that
# the effect varies. The best linear projection shows which covariates modify the effect. Here it is
# the marker.

# %%
calibration = grf.test_calibration(forest)
print(calibration)

# %%
projection = grf.best_linear_projection(forest, X[["marker", "severity", "age"]])
print(projection)

# %% [markdown]
# Permutation importance asks the same without assuming a straight line. Severity affects the
# outcome and the treatment, but not the effect, so it scores as low as age.

# %%
importance = rf.vimp(forest, ["marker", "severity", "age"]).importance
print(importance.round(3))

# %% [markdown]
# ## The effect at given covariates
#
# Each tree chooses its splits with some rows, and estimates the effects with others. This property,
# called honesty, is what makes confidence intervals possible. The intervals are pointwise, and do
# not allow for the bias from smoothing.

# %%
grid = pd.DataFrame(0.0, index=range(81), columns=names).assign(marker=np.linspace(-2, 2, 81))
prediction = forest.predict(grid, estimate_variance=True)
effect = prediction.predictions

_, axes = plt.subplots(figsize=(6.5, 3.8), layout="constrained")
axes.plot(grid["marker"], true_effect(grid), "--", color="black", label="truth")
axes.plot(grid["marker"], effect, label="causal forest")
axes.fill_between(
    grid["marker"], prediction.lower, prediction.upper, alpha=0.2, label="95% interval"
)
axes.set(xlabel="Marker", ylabel="Effect of treatment")
axes.legend()
plt.show()

# %% [markdown]
# The forest recovers the shape without being told its form. There is little benefit at low values
# of the marker, and a plateau at high values. Like most smoothers, it shrinks both extremes
# somewhat.

# %% [markdown]
# ## From effects to a policy
#
# Suppose that the treatment's burden is worth 1 unit of the outcome. It then pays only where the
# effect is above 1, which is where the marker is above 0. A policy tree is the rule of a given
# depth with the highest estimated value. It is short enough to be read, and to be argued with.

# %%
policy = grf.policy_tree(forest, depth=2, costs=1, min_node_size=100)
print(policy)

# %%
policy.plot()

# %% [markdown]
# Both branches treat the patients with a high marker. The question about severity fits noise, as
# a tree will when it is deeper than the truth.
#
# ## What is the policy worth?
#
# The tree was chosen because it does well on these patients, so its value must be estimated on
# others. We draw a second cohort, and grow a forest on it to adjust for confounding there.

# %%
X_new = pd.DataFrame(rng.uniform(-2, 2, (2000, 6)), columns=names)
W_new = rng.binomial(1, 0.5 + 0.15 * X_new["severity"])
Y_new = true_effect(X_new) * W_new - X_new["severity"] + rng.normal(size=len(X_new))
held_out = grf.causal_forest(X_new, Y_new, W_new, num_trees=500, seed=1)

value = policy.value(held_out)
true_gain = ((true_effect(X_new) - 1) * policy.predict(X_new)).mean()
print(value)
print(f"True gain over treating nobody: {true_gain:.2f}")

# %% [markdown]
# Net of its burden, treating everyone is worth about as much as treating nobody. The policy is
# clearly better than both.
#
# If only some of the patients can be treated, the Qini curve shows the gain from treating first
# those with the largest predicted effect. It is before the burden, and the spend is the fraction
# treated. Most of the benefit comes from the first half.

# %%
qini = grf.qini_curve(held_out, forest.predict(X_new))
qini.plot()
