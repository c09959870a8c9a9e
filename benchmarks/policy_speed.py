"""`grf.policy_tree` against R's policytree: python -m benchmarks.policy_speed.

Both search exactly, on one thread, and are timed by the CPU time of the call.
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from rfsrc import grf

# Rows, variables, distinct values of each (0 for all), arms, depth, and the strength of the signal.
CASES = [
    (2000, 5, 0, 2, 2, 1),
    (2000, 5, 0, 2, 2, 0),
    (2000, 5, 0, 4, 2, 1),
    (20_000, 10, 20, 2, 2, 1),
    (150, 4, 0, 2, 3, 1),
    (2000, 5, 10, 3, 3, 1),
]
IN_R = """
a <- commandArgs(TRUE); d <- as.matrix(read.csv(a[1], header = FALSE)); p <- 1:as.integer(a[2])
suppressMessages(library(policytree))
clock <- system.time(tree <- policy_tree(d[, p], d[, -p], as.integer(a[3]), verbose = FALSE))
chosen <- d[, -p][cbind(seq_len(nrow(d)), predict(tree, d[, p]))]
cat(clock[["user.self"]] + clock[["sys.self"]], format(mean(chosen), digits = 15))
"""


def compare(n: int, p: int, n_values: int, n_arms: int, depth: int, signal: float) -> str:
    random = np.random.default_rng(1)
    x = random.random((n, p))
    x = np.floor(x * n_values) / n_values if n_values else x
    means = (x[:, :n_arms] - 0.5) * np.sign(x[:, [-1]] - 0.3)
    rewards = 2 * signal * means + random.normal(0, 2, (n, n_arms))
    start = time.process_time()
    tree = grf.policy_tree(x, rewards, depth, num_threads=1, do_trace=False)
    seconds = time.process_time() - start
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "rows.csv"), np.hstack([x, rewards]), delimiter=",")
        command = ["Rscript", "-e", IN_R, *map(str, (path, p, depth))]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
    theirs, value = map(float, done.stdout.split())
    gap = abs(rewards[np.arange(n), tree.predict(x)].mean() - value)
    case = f"{n:,} | {p} | {n_values or 'All'} | {n_arms} | {depth} | {'Yes' if signal else 'No'}"
    return f"| {case} | {seconds:.3f} | {theirs / seconds:.0f}x | {gap:.0e} |"


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print("| Rows | Variables | Values | Arms | Depth | Signal | Seconds | policytree | Gap |")
    print("|--:|--:|--:|--:|--:|---|--:|--:|--:|")
    for case in CASES:
        print(compare(*case), flush=True)


if __name__ == "__main__":
    main()
