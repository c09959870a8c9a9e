# %% [markdown]
# # Getting started
#
# The Mayo Clinic study of primary biliary cirrhosis followed 418 patients until death, transplant
# or the end of the study. We ask which baseline measurements predict survival, and how well. First
# we set aside 60 patients as a test set.

# %%
import pandas as pd

import rfsrc as rf

pbc = rf.datasets.load("pbc")
test = pbc.dropna().sample(60, random_state=1)
train = pbc.drop(test.index)

# %% [markdown]
# A third of the patients lack some measurement, and `na.impute` keeps them in the analysis. Each
# tree is grown without about 37% of the rows, which are called out of bag, and the error is
# measured on those. It is one minus Harrell's C-index, so 0 is perfect and 0.5 is no better than
# random. The summary also gives the continuous ranked probability score (CRPS), which is the Brier
# score integrated over time.

# %%
fit = rf.rfsrc("Surv(days, status) ~ .", train, na_action="na.impute", importance="permute", seed=1)
print(fit)

# %% [markdown]
# A variable's importance is the increase in that error when its values are permuted.

# %%
print(fit.importance.sort_values(ascending=False).head(6).round(4))

# %% [markdown]
# The 60 test patients show how the forest performs on rows that it has never seen.

# %%
prediction = fit.predict(test, times=[365, 5 * 365, 10 * 365])
print(prediction)

# %% [markdown]
# `predicted` is mortality, a risk score that is higher for a worse prognosis. We divide the test
# patients into three groups at its tertiles. The groups have very different predicted probabilities
# of surviving one, five and ten years, and very different proportions of them died.

# %%
risk = pd.qcut(prediction.predicted, 3, labels=["low", "middle", "high"])
groups = prediction.survival.set_axis(["1 year", "5 years", "10 years"], axis=1)
groups["died"] = test["status"]
print(groups.groupby(risk, observed=True).mean().round(2))

# %% [markdown]
# The last figure shows the error levelling off as trees are added, and the importance of every
# variable. A notebook displays a figure that ends a cell. In a script, add `.show()` or
# `.savefig(path)`.

# %%
fit.plot()
