"""Example data sets. Their sources, licences and columns are in datasets/README.md."""

from rfsrc.datasets._catalogue import load, names

__all__ = ["load", "names"]
