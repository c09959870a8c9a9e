# %% [markdown]
# # Getting started
#
# The Mayo Clinic trial in primary biliary cirrhosis followed 418 patients until death, transplant
# or the end of the study. Which measurements at entry predict survival, and how well?

# %%
import pandas as pd

import rfsrc as rf

pbc = rf.datasets.load("pbc")
test = pbc.dropna().sample(60, random_state=1)
train = pbc.drop(test.index)

# %% [markdown]
# A third of the patients lack some measurement. `na.impute` keeps them. Each tree leaves out about
# 37% of the rows, and the error is measured on those: one minus Harrell's concordance, so 0.5 is a
# coin toss.

# %%
fit = rf.rfsrc("Surv(days, status) ~ .", train, na_action="na.impute", importance="permute", seed=1)
print(fit)

# %% [markdown]
# A variable's importance is how much that error rises when its values are shuffled.

# %%
print(fit.importance.sort_values(ascending=False).head(6).round(4))

# %% [markdown]
# The 60 patients who were set aside test the forest on rows that it has never seen.

# %%
prediction = fit.predict(test, times=[365, 5 * 365, 10 * 365])
print(prediction)

# %% [markdown]
# `predicted` is mortality, a score that ranks risk. Split by it into thirds, the test patients have
# very different chances of being alive after one, five and ten years, and very different fates.

# %%
risk = pd.qcut(prediction.predicted, 3, labels=["low", "middle", "high"])
groups = prediction.survival.set_axis(["1 year", "5 years", "10 years"], axis=1)
groups["died"] = test["status"]
print(groups.groupby(risk, observed=True).mean().round(2))

# %% [markdown]
# The last figure shows the error settling as trees are added, and every variable's importance.
# A notebook displays the figure that ends a cell; in a script, add `.show()` or `.savefig(path)`.

# %%
fit.plot()
