"""The contestants: the file that drives each, and where it cannot match randomForestSRC."""

from collections.abc import Callable
from dataclasses import dataclass

from benchmarks.job import Job


def always(job: Job) -> bool:
    return True


def has_curves(job: Job) -> bool:
    return job.family in ("survival", "competing")


def samples_cuts(job: Job) -> bool:
    return job.nsplit > 0


@dataclass(frozen=True)
class Peer:
    name: str
    package: str
    file: str
    differences: tuple[tuple[Callable[[Job], bool], str], ...] = ()

    def unmatched(self, job: Job) -> list[str]:
        return [difference for applies, difference in self.differences if applies(job)]


EVERY_CUT = (samples_cuts, "tries every cut point")
WITH_REPLACEMENT = (always, "samples with replacement")
NO_CURVES = (has_curves, "gives OOB risks but no OOB curves")
BINS = (always, "bins each column into 256 values")
BY_TREE = (lambda job: job.importance, "measures importance by tree, not by blocks of 10")

WHEEL = "wheel"  # this checkout, on the engine of one of `make wheels`
_PEERS = [
    Peer("rfsrc", "rfsrc", "ours.py"),
    Peer(WHEEL, "rfsrc", "ours.py"),
    Peer("randomForestSRC", "randomForestSRC", "randomforestsrc.R"),
    Peer(
        "ranger",
        "ranger",
        "ranger.R",
        (
            EVERY_CUT,
            (has_curves, "keeps curves at every distinct time"),
            (has_curves, "keeps every leaf at nodesize or more"),
            (lambda job: job.family == "classification", "gives votes, not probabilities"),
            BY_TREE,
        ),
    ),
    Peer(
        "grf",
        "grf",
        "grf.R",
        (
            EVERY_CUT,
            (
                lambda job: not job.generalized,
                "draws the number of variables to try from a Poisson law with mean mtry",
            ),
            (has_curves, "approximates the log-rank variance (fast.logrank)"),
        ),
    ),
    Peer(
        "comprisk",
        "comprisk",
        "comprisk.py",
        (
            BINS,
            (always, "scores splits on 10 time bins"),
            NO_CURVES,
            (lambda job: job.family == "competing", "ranks rows by hazard, not by incidence"),
            BY_TREE,
        ),
    ),
    Peer(
        "scikit-survival",
        "scikit-survival",
        "scikit_survival.py",
        (EVERY_CUT, WITH_REPLACEMENT, NO_CURVES),
    ),
    Peer("scikit-learn", "scikit-learn", "scikit_learn.py", (EVERY_CUT, WITH_REPLACEMENT)),
    Peer("pandas", "pandas", "pandas_csv.py"),
    Peer(
        "oneDAL",
        "scikit-learn-intelex",
        "onedal.py",
        (BINS, (samples_cuts, "tries every bin edge"), WITH_REPLACEMENT),
    ),
]
PEERS = {peer.name: peer for peer in _PEERS}
