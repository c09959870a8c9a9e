# %% [markdown]
# # On a cluster
#
# Trees are independent, so they can be grown anywhere. `executor=` takes any
# `concurrent.futures.Executor`, and gives the same forest as one machine would, to the last bit.
# This vignette needs the `cluster` extra.

# %%
import matplotlib.pyplot as plt
import numpy as np
from distributed import Client, LocalCluster

import rfsrc as rf

mgus = rf.datasets.load("mgus2").dropna()
mgus = mgus.assign(status=mgus["status"] > 0)
formula = "Surv(time, status) ~ ."

# %% [markdown]
# The outcome is the time to progression or death in monoclonal gammopathy. Two Dask workers inside
# this process stand in for a cluster, and get their work over the loopback interface. For a real
# one, write `Client("tcp://scheduler:8786")`; each worker needs rfsrc installed.

# %%
cluster = LocalCluster(
    n_workers=2,
    threads_per_worker=1,
    processes=False,
    protocol="tcp",
    host="127.0.0.1",
    dashboard_address=None,
)
client = Client(cluster)
executor = client.get_executor()

# %% [markdown]
# ## The same forest
#
# Each worker is sent the data once, and grows its share of the trees on `cores` threads. Every
# tree has its own random stream, fixed by the seed and its number, so it does not matter where it
# grows.

# %%
options = {"ntree": 100, "importance": True, "seed": 1}
spread = rf.rfsrc(formula, mgus, executor=executor, cores=1, **options)
local = rf.rfsrc(formula, mgus, **options)
print("Same curves:    ", spread.survival_oob.equals(local.survival_oob))
print("Same importance:", spread.importance.equals(local.importance))

# %% [markdown]
# ## Work that is worth sending
#
# A forest this small is quicker to grow at home. Confidence intervals need many forests, and
# `subsample` sends each to a worker as one task.

# %%
replicates = rf.subsample(spread, B=50, executor=executor)
client.close()
cluster.close()
rf.plot_subsample(replicates, alpha=0.05, jknife=True).show()

# %% [markdown]
# ## Without a scheduler
#
# Jobs in a batch queue can each grow a forest with a seed of their own, and `rf.save` it.
# `merge_forests` joins the pieces. The whole has a lower error than its average piece.

# %%
pieces = [rf.rfsrc(formula, mgus, ntree=10, seed=job) for job in range(10)]
merged = [rf.merge_forests(pieces[:count]) for count in range(2, 11)]

_, axes = plt.subplots(figsize=(6.5, 3.4), layout="constrained")
axes.plot([10] * len(pieces), [fit.error for fit in pieces], "x", label="each job")
axes.plot([fit.ntree for fit in merged], [fit.error for fit in merged], "o-", label="merged")
axes.set(xlabel="Trees", ylabel="Out-of-bag error")
axes.legend()
plt.show()
print(f"{np.mean([fit.error for fit in pieces]):.3f} apart, {merged[-1].error:.3f} merged")
