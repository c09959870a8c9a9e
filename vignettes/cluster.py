# %% [markdown]
# # On a cluster
#
# The trees of a forest are independent, so they can be grown on different machines. `executor=`
# takes any `concurrent.futures.Executor`, and gives a forest that is identical to the one grown on
# a single machine. This vignette needs the `cluster` extra.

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
# this process stand in for a cluster, and receive their work through the loopback interface. For a
# real cluster, write `Client("tcp://scheduler:8786")`, and install rfsrc on every worker.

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
# Each worker is sent the data once, and grows its part of the forest on `cores` threads. Every tree
# has its own stream of random numbers, which depends only on the seed and the tree's number, so it
# does not matter where the tree is grown.

# %%
options = {"ntree": 100, "importance": True, "seed": 1}
spread = rf.rfsrc(formula, mgus, executor=executor, cores=1, **options)
local = rf.rfsrc(formula, mgus, **options)
print("Same curves:    ", spread.survival_oob.equals(local.survival_oob))
print("Same importance:", spread.importance.equals(local.importance))

# %% [markdown]
# ## Work that is worth distributing
#
# A forest this small is quicker to grow locally. Confidence intervals need many forests, however,
# and `subsample` sends each one to a worker as a single task.

# %%
replicates = rf.subsample(spread, B=50, executor=executor)
client.close()
cluster.close()
rf.plot_subsample(replicates, alpha=0.05, jknife=True).show()

# %% [markdown]
# ## Without a scheduler
#
# Jobs in a batch queue can each grow a forest with a different seed, and store it with `rf.save`.
# `merge_forests` then combines them. The merged forest has a lower error than its parts have on
# average.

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
