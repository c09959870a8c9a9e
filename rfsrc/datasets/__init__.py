"""Example data sets. Their sources, licences and columns are in datasets/README.md."""

from rfsrc.datasets._catalogue import load, names
from rfsrc.datasets._synthetic import simulate_survival_tree

__all__ = ["load", "names", "simulate_survival_tree"]
