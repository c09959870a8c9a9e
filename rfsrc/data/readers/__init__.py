"""Data files become frames, and nothing in them is misread in silence."""

from rfsrc.data.readers.formats import read_data

__all__ = ["read_data"]
